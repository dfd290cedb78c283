#include "checker/recorders/attachment_access_recorder.hpp"

#include <fmt/core.h>

namespace tandem::group::check {

AttachmentAccessRecorder::AttachmentAccessRecorder(QueueObserver& probe, const Rendering& rendering,
                                                   raster::PassDescription& pass,
                                                   const VkRect2D& givenArea,
                                                   DeviceMask executingDevices)
    : probe_{probe},
      rendering_{rendering},
      pass_{pass},
      givenArea_{givenArea},
      executingDevices_{executingDevices},
      site_{probe.site()} {
  if (probe.judges())
    pass.coverageRecorder =
        (coverageRecorder_ = std::make_unique<raster::CoverageRecorder>(pass)).get();
}

const RenderTarget& AttachmentAccessRecorder::targetOf(uint32_t attachment) const {
  if (attachment < rendering_.colors.size()) return rendering_.colors[attachment];
  return attachment == raster::depthAttachment ? rendering_.depth : rendering_.stencil;
}

void AttachmentAccessRecorder::touchArea(AccessKind accessKind, Address image,
                                         const Surface& surface) const {
  const auto [offset, extent] = pass_.area;
  probe_.touch(
      accessKind,
      {image, surface, {offset.x, offset.y, 0}, {extent.width, extent.height, pass_.layers}},
      site_);
}

void AttachmentAccessRecorder::touchPixels(AccessKind accessKind, Address image,
                                           const Surface& surface,
                                           const raster::CoverageRecorder::Pixels& pixels) const {
  const StringId site = pixels.site() != 0 ? pixels.site() : site_;
  pixels.forEachRun([&](VkOffset3D first, uint32_t count) {
    probe_.touch(accessKind, {image, surface, first, {count, 1, 1}}, site);
  });
}

void AttachmentAccessRecorder::noteAttachment(uint32_t number, bool last) const {
  const raster::Attachment& attachment = raster::attachmentOf(pass_, number);
  const RenderTarget& target = targetOf(number);
  const auto area = [&](AccessKind accessKind) {
    touchArea(accessKind, target.image.image, attachment.surface);
  };
  const bool blank = first_ && attachment.undefined;
  const bool cleared = first_ && attachment.clear && !blank;

  if (first_ && !blank) area(cleared ? AccessKind::write : AccessKind::load);
  if (blank) area(AccessKind::discard);
  if (blank || (last && !cleared && !target.leavesUndrawn)) area(AccessKind::store);
  if (coverageRecorder_) {
    if (!blank)
      touchPixels(AccessKind::fragmentRead, target.image.image, attachment.surface,
                  coverageRecorder_->needed(number));
    touchPixels(target.leavesUndrawn ? AccessKind::write : AccessKind::fragmentWrite,
                target.image.image, attachment.surface, coverageRecorder_->drawn(number));
  }
  if (last && !attachment.store) area(AccessKind::discard);

  if (!last || !attachment.resolveTarget) return;
  const Address resolved = target.resolveImage.image;
  if (!blank || !coverageRecorder_)
    return touchArea(AccessKind::write, resolved, attachment.resolveTarget);
  for (const AccessKind accessKind : {AccessKind::store, AccessKind::discard})
    touchArea(accessKind, resolved, attachment.resolveTarget);
  touchPixels(AccessKind::fragmentWrite, resolved, attachment.resolveTarget,
              coverageRecorder_->drawn(number));
}

void AttachmentAccessRecorder::reportOutsideRenderArea() const {
  TexelBox fragments;
  VkRect2D bounds{{}, {raster::maxFramebufferSide, raster::maxFramebufferSide}};
  for (uint32_t number = raster::attachmentCount; number-- > 0;) {
    const Surface& surface = raster::attachmentOf(pass_, number).surface;
    if (!surface) continue;
    fragments = {targetOf(number).image.image, surface};
    bounds = intersection(bounds, {{}, {surface.width, surface.height}});
  }
  // Programs for one GPU often let a scissor pass the edge of the image, which every GPU survives.
  for (const auto& [site, pixels] : coverageRecorder_->outsideRenderArea()) {
    const auto length = [&outsideRenderArea = pixels](size_t axis) {
      return static_cast<uint32_t>(outsideRenderArea.high[axis] - outsideRenderArea.low[axis] + 1);
    };
    const VkRect2D outside =
        intersection({{pixels.low[0], pixels.low[1]}, {length(0), length(1)}}, bounds);
    if (encloses(givenArea_, outside)) continue;
    fragments.offset = {outside.offset.x, outside.offset.y, 0};
    fragments.extent = {outside.extent.width, outside.extent.height, 1};
    const std::string view =
        rendering_.viewMask != 0 ? fmt::format(" for view {}", pass_.viewIndex) : "";
    probe_.reportOutsideRenderArea(
        site, fragments, fmt::format("its render area{}, {}", view, describe(givenArea_)));
  }
}

void AttachmentAccessRecorder::noteFlush(bool last) {
  for (uint32_t number = 0; number < raster::attachmentCount; ++number)
    if (raster::attachmentOf(pass_, number).surface) noteAttachment(number, last);
  first_ = false;
  if (!coverageRecorder_) return;
  reportOutsideRenderArea();
  if (!last) coverageRecorder_->clear();
}

}  // namespace tandem::group::check
