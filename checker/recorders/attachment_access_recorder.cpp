#include "checker/recorders/attachment_access_recorder.hpp"

#include <fmt/core.h>

namespace tandem::check {

AttachmentAccessRecorder::AttachmentAccessRecorder(QueueRecorder& queue, CommandSite site,
                                                   const group::Rendering& rendering,
                                                   raster::PassDescription& pass,
                                                   const VkRect2D& givenArea, bool recordsCoverage)
    : queue_{queue}, rendering_{rendering}, pass_{pass}, givenArea_{givenArea}, site_{site} {
  if (!recordsCoverage) return;
  coverageRecorder_ = std::make_unique<raster::CoverageRecorder>(pass);
  pass.coverageRecorder = coverageRecorder_.get();
}

const group::RenderTarget& AttachmentAccessRecorder::targetOf(uint32_t attachment) const {
  if (attachment < rendering_.colors.size()) return rendering_.colors[attachment];
  return attachment == raster::depthAttachment ? rendering_.depth : rendering_.stencil;
}

void AttachmentAccessRecorder::recordArea(AccessKind accessKind, Address image,
                                          const Surface& surface) const {
  const auto [offset, extent] = pass_.area;
  queue_.addAccess(
      accessKind,
      {image, surface, {offset.x, offset.y, 0}, {extent.width, extent.height, pass_.layers}},
      site_);
}

void AttachmentAccessRecorder::recordPixels(AccessKind accessKind, Address image,
                                            const Surface& surface,
                                            const raster::CoverageRecorder::Pixels& pixels) const {
  const CommandSite site = pixels.site() != 0 ? pixels.site() : site_;
  pixels.forEachRun([&](VkOffset3D first, uint32_t count) {
    queue_.addAccess(accessKind, {image, surface, first, {count, 1, 1}}, site);
  });
}

void AttachmentAccessRecorder::recordAttachment(uint32_t number, bool last) const {
  const raster::Attachment& attachment = raster::attachmentOf(pass_, number);
  const group::RenderTarget& target = targetOf(number);
  const auto area = [&](AccessKind accessKind) {
    recordArea(accessKind, target.image.image, attachment.surface);
  };
  const bool blank = first_ && attachment.undefined;
  const bool cleared = first_ && attachment.clear && !blank;

  if (first_ && !blank) area(cleared ? AccessKind::write : AccessKind::load);
  if (blank) area(AccessKind::discard);
  if (blank || (last && !cleared && !target.leavesUndrawn)) area(AccessKind::store);
  if (coverageRecorder_) {
    if (!blank)
      recordPixels(AccessKind::fragmentRead, target.image.image, attachment.surface,
                   coverageRecorder_->needed(number));
    recordPixels(target.leavesUndrawn ? AccessKind::write : AccessKind::fragmentWrite,
                 target.image.image, attachment.surface, coverageRecorder_->drawn(number));
  }
  if (last && !attachment.store) area(AccessKind::discard);

  if (!last || !attachment.resolveTarget) return;
  const Address resolved = target.resolveImage.image;
  if (!blank || !coverageRecorder_)
    return recordArea(AccessKind::write, resolved, attachment.resolveTarget);
  for (const AccessKind accessKind : {AccessKind::store, AccessKind::discard})
    recordArea(accessKind, resolved, attachment.resolveTarget);
  recordPixels(AccessKind::fragmentWrite, resolved, attachment.resolveTarget,
               coverageRecorder_->drawn(number));
}

void AttachmentAccessRecorder::reportOutsideRenderArea() const {
  group::TexelBox fragments;
  VkRect2D bounds{{}, {raster::maxFramebufferSide, raster::maxFramebufferSide}};
  for (uint32_t number = raster::attachmentCount; number-- > 0;) {
    const Surface& surface = raster::attachmentOf(pass_, number).surface;
    if (!surface) continue;
    fragments = {targetOf(number).image.image, surface};
    bounds = group::intersection(bounds, {{}, {surface.width, surface.height}});
  }
  // Programs for one GPU often let a scissor pass the edge of the image, which every GPU survives.
  for (const auto& [site, pixels] : coverageRecorder_->outsideRenderArea()) {
    const auto length = [&box = pixels](size_t axis) {
      return static_cast<uint32_t>(box.high[axis] - box.low[axis] + 1);
    };
    const VkRect2D outside =
        group::intersection({{pixels.low[0], pixels.low[1]}, {length(0), length(1)}}, bounds);
    if (group::encloses(givenArea_, outside)) continue;
    fragments.offset = {outside.offset.x, outside.offset.y, 0};
    fragments.extent = {outside.extent.width, outside.extent.height, 1};
    const std::string view =
        rendering_.viewMask != 0 ? fmt::format(" for view {}", pass_.viewIndex) : "";
    queue_.reportOutsideRenderArea(
        site, fragments, fmt::format("its render area{}, {}", view, group::describe(givenArea_)));
  }
}

void AttachmentAccessRecorder::onFlush(bool last) {
  for (uint32_t number = 0; number < raster::attachmentCount; ++number)
    if (raster::attachmentOf(pass_, number).surface) recordAttachment(number, last);
  first_ = false;
  if (!coverageRecorder_) return;
  reportOutsideRenderArea();
  if (!last) coverageRecorder_->clear();
}

}  // namespace tandem::check
