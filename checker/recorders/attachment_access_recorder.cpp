#include "checker/recorders/attachment_access_recorder.hpp"

#include <fmt/core.h>

namespace tandem::group::check {

WatchedView::WatchedView(Probe& probe, const Rendering& rendering, raster::PassDescription& pass,
                         const VkRect2D& givenArea, DeviceMask party)
    : probe_{probe},
      rendering_{rendering},
      pass_{pass},
      givenArea_{givenArea},
      party_{party},
      site_{probe.site()} {
  if (probe.judges()) pass.survey = (survey_ = std::make_unique<raster::Survey>(pass)).get();
}

const RenderTarget& WatchedView::targetOf(uint32_t attachment) const {
  if (attachment < rendering_.colors.size()) return rendering_.colors[attachment];
  return attachment == raster::depthAttachment ? rendering_.depth : rendering_.stencil;
}

void WatchedView::touchArea(Use use, Address image, const Surface& surface) const {
  const auto [offset, extent] = pass_.area;
  probe_.touch(
      use, {image, surface, {offset.x, offset.y, 0}, {extent.width, extent.height, pass_.layers}},
      site_);
}

void WatchedView::touchPixels(Use use, Address image, const Surface& surface,
                              const raster::Survey::Pixels& pixels) const {
  const Site site = pixels.site() != 0 ? pixels.site() : site_;
  pixels.forEachRun([&](VkOffset3D first, uint32_t count) {
    probe_.touch(use, {image, surface, first, {count, 1, 1}}, site);
  });
}

void WatchedView::noteAttachment(uint32_t number, bool last) const {
  const raster::Attachment& attachment = raster::attachmentOf(pass_, number);
  const RenderTarget& target = targetOf(number);
  const auto area = [&](Use use) { touchArea(use, target.image.image, attachment.surface); };
  const bool blank = first_ && attachment.undefined;
  const bool cleared = first_ && attachment.clear && !blank;

  if (first_ && !blank) area(cleared ? Use::write : Use::load);
  if (blank) area(Use::discard);
  if (blank || (last && !cleared && !target.leavesUndrawn)) area(Use::store);
  if (survey_) {
    if (!blank)
      touchPixels(Use::blend, target.image.image, attachment.surface, survey_->needed(number));
    touchPixels(target.leavesUndrawn ? Use::write : Use::paint, target.image.image,
                attachment.surface, survey_->drawn(number));
  }
  if (last && !attachment.store) area(Use::discard);

  if (!last || !attachment.resolveTarget) return;
  const Address resolved = target.resolveImage.image;
  if (!blank || !survey_) return touchArea(Use::write, resolved, attachment.resolveTarget);
  for (const Use use : {Use::store, Use::discard})
    touchArea(use, resolved, attachment.resolveTarget);
  touchPixels(Use::paint, resolved, attachment.resolveTarget, survey_->drawn(number));
}

void WatchedView::noteStrays() const {
  Texels fragments;
  VkRect2D bounds{{}, {raster::maxFramebufferSide, raster::maxFramebufferSide}};
  for (uint32_t number = raster::attachmentCount; number-- > 0;) {
    const Surface& surface = raster::attachmentOf(pass_, number).surface;
    if (!surface) continue;
    fragments = {targetOf(number).image.image, surface};
    bounds = intersection(bounds, {{}, {surface.width, surface.height}});
  }
  // Programs for one GPU often let a scissor pass the edge of the image, which every GPU survives.
  for (const auto& [site, pixels] : survey_->strays()) {
    const auto length = [&strays = pixels](size_t axis) {
      return static_cast<uint32_t>(strays.high[axis] - strays.low[axis] + 1);
    };
    const VkRect2D outside =
        intersection({{pixels.low[0], pixels.low[1]}, {length(0), length(1)}}, bounds);
    if (encloses(givenArea_, outside)) continue;
    fragments.offset = {outside.offset.x, outside.offset.y, 0};
    fragments.extent = {outside.extent.width, outside.extent.height, 1};
    const std::string view =
        rendering_.viewMask != 0 ? fmt::format(" for view {}", pass_.viewIndex) : "";
    probe_.strayed(site, fragments,
                   fmt::format("its render area{}, {}", view, describe(givenArea_)));
  }
}

void WatchedView::noteFlush(bool last) {
  for (uint32_t number = 0; number < raster::attachmentCount; ++number)
    if (raster::attachmentOf(pass_, number).surface) noteAttachment(number, last);
  first_ = false;
  if (!survey_) return;
  noteStrays();
  if (!last) survey_->clear();
}

}  // namespace tandem::group::check
