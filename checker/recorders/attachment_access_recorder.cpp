#include "checker/recorders/attachment_access_recorder.hpp"

#include <fmt/core.h>

#include "checker/recorders/texel_runs.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using Pixels = raster::CoverageRecorder::Pixels;

/// The stages and access types of one kind of attachment.
struct AttachmentAccesses {
  StageAccess loadRead;
  StageAccess loadWrite;
  StageAccess drawRead;
  StageAccess drawWrite;
  StageAccess store;
  StageAccess resolve;
};

const AttachmentAccesses& accessesOf(uint32_t attachment) {
  using enum StageAccess;
  static constexpr AttachmentAccesses color{colorRead,  colorWrite, colorRead,
                                            colorWrite, colorWrite, colorWrite};
  static constexpr AttachmentAccesses depth{depthLoadRead,  depthLoadWrite,  depthTestRead,
                                            depthTestWrite, depthStoreWrite, depthResolveWrite};
  return attachment < raster::depthAttachment ? color : depth;
}

bool isCleared(const raster::Attachment& attachment) {
  return attachment.clear && !attachment.undefined;
}

}  // namespace

AttachmentAccessRecorder::AttachmentAccessRecorder(QueueRecorder& queue, CommandSite site,
                                                   const group::Rendering& rendering,
                                                   raster::PassDescription& pass,
                                                   const VkRect2D& givenArea)
    : queue_{queue},
      state_{queue.detector().state()},
      slots_{state_.group.addresses().table(queue.device())},
      rendering_{rendering},
      pass_{pass},
      givenArea_{givenArea},
      site_{site},
      sequence_{queue.detector().command().sequence},
      devices_{queue.detector().command().executingDevices} {
  if (!state_.options.detectsHazards) return;
  // A cleared attachment is defined everywhere, so it does not matter where its fragments fall.
  uint32_t recorded = 0;
  for (uint32_t number = 0; number < raster::attachmentCount; ++number) {
    const raster::Attachment& attachment = raster::attachmentOf(pass, number);
    if (attachment.surface && !isCleared(attachment)) recorded |= 1U << number;
  }
  pass.coverageRecorder = &coverage_.emplace(pass, recorded, devices_.count() > 1);
}

const group::RenderTarget& AttachmentAccessRecorder::targetOf(uint32_t attachment) const {
  if (attachment < rendering_.colors.size()) return rendering_.colors[attachment];
  return attachment == raster::depthAttachment ? rendering_.depth : rendering_.stencil;
}

template <class Visit>
void AttachmentAccessRecorder::forEachRun(Address image, const Surface& surface,
                                          const Pixels* pixels, const Visit& visit) const {
  const auto [offset, extent] = pass_.area;
  if (pixels == nullptr) {
    return forEachTexelRun(
        slots_,
        {image, surface, {offset.x, offset.y, 0}, {extent.width, extent.height, pass_.layers}},
        visit);
  }
  ByteRange held;
  const auto join = [&](Address address, uint64_t bytes) {
    if (held.bytes != 0 && held.end() != static_cast<uint64_t>(address))
      visit(Address{held.offset}, std::exchange(held.bytes, 0));
    held = {static_cast<uint64_t>(address) - held.bytes, held.bytes + bytes};
  };
  pixels->forEachRun([&](VkOffset3D first, uint32_t count) {
    forEachTexelRun(slots_, {image, surface, first, {count, 1, 1}}, join);
  });
  if (held.bytes != 0) visit(Address{held.offset}, held.bytes);
}

void AttachmentAccessRecorder::record(AccessKind kind, StageAccess access, PassRole role,
                                      Address image, const Surface& surface,
                                      const Pixels* pixels) const {
  const CommandSite site = pixels != nullptr && pixels->site() != 0 ? pixels->site() : site_;
  forEachRun(image, surface, pixels, [&](Address address, uint64_t bytes) {
    queue_.addAccess({kind, access, queue_.device(), site, role}, address, bytes);
  });
}

void AttachmentAccessRecorder::recordLoad(uint32_t number) const {
  const raster::Attachment& attachment = raster::attachmentOf(pass_, number);
  const group::RenderTarget& target = targetOf(number);
  const AttachmentAccesses& accesses = accessesOf(number);
  const auto load = [&](AccessKind kind, StageAccess access) {
    record(kind, access, PassRole::load, target.image.image, attachment.surface);
  };
  if (attachment.undefined)
    load(AccessKind::discard, accesses.loadWrite);
  else if (attachment.clear)
    load(AccessKind::write, accesses.loadWrite);
  else if (hasView(target.loadedViews))
    load(AccessKind::load, accesses.loadRead);
}

void AttachmentAccessRecorder::recordDraws(uint32_t number, bool isStored) const {
  const raster::Attachment& attachment = raster::attachmentOf(pass_, number);
  const AttachmentAccesses& accesses = accessesOf(number);
  const auto draw = [&](AccessKind kind, StageAccess access, const Pixels* pixels) {
    record(kind, access, PassRole::attachment, targetOf(number).image.image, attachment.surface,
           pixels);
  };
  if (!isCleared(attachment)) {
    draw(AccessKind::fragmentRead, accesses.drawRead, &coverage_->needed(number));
    draw(AccessKind::fragmentWrite, accesses.drawWrite, &coverage_->drawn(number));
  } else if ((coverage_->written() >> number & 1) != 0 && !(isStored && first_)) {
    draw(AccessKind::fragmentWrite, accesses.drawWrite, nullptr);
  }
}

void AttachmentAccessRecorder::recordResolve(uint32_t number) const {
  const raster::Attachment& attachment = raster::attachmentOf(pass_, number);
  const auto resolve = [&](AccessKind kind, const Pixels* pixels) {
    record(kind, accessesOf(number).resolve, PassRole::store, targetOf(number).resolveImage.image,
           attachment.resolveTarget, pixels);
  };
  if (!first_ || !attachment.undefined || !coverage_) return resolve(AccessKind::write, nullptr);
  resolve(AccessKind::discard, nullptr);
  resolve(AccessKind::fragmentWrite, &coverage_->drawn(number));
}

void AttachmentAccessRecorder::recordAttachment(uint32_t number, bool last) const {
  const raster::Attachment& attachment = raster::attachmentOf(pass_, number);
  const group::RenderTarget& target = targetOf(number);
  const bool stores = last && (!attachment.store || hasView(target.storedViews));
  if (coverage_) recordDraws(number, stores);
  if (stores) {
    record(attachment.store ? AccessKind::store : AccessKind::discard, accessesOf(number).store,
           PassRole::store, target.image.image, attachment.surface);
  }
  if (last && attachment.resolveTarget) recordResolve(number);
}

void AttachmentAccessRecorder::recordShare() const {
  const std::span<const VkRect2D> areas = rendering_.areas.byDevice;
  bool byArea = false;
  for (const DeviceIndex other : areas.empty() ? DeviceMask{} : devices_)
    byArea = byArea || !group::encloses(areas[number(other)], pass_.area);

  const Pixels* pixels = byArea ? nullptr : &coverage_->drawnPerDevice();
  DrawnShare share{queue_.device(), byArea || pixels->site() == 0 ? site_ : pixels->site()};
  const auto add = [&share](Address address, uint64_t bytes) {
    share.runs.push_back({static_cast<uint64_t>(address), bytes});
  };
  const uint32_t written = byArea ? coverage_->written() : coverage_->writtenPerDevice();
  for (const uint32_t number : group::setPositions(written)) {
    const raster::Attachment& attachment = raster::attachmentOf(pass_, number);
    const group::RenderTarget& target = targetOf(number);
    if (attachment.surface && attachment.store)
      forEachRun(target.image.image, attachment.surface, pixels, add);
    if (attachment.resolveTarget)
      forEachRun(target.resolveImage.image, attachment.resolveTarget, pixels, add);
  }
  state_.splitPasses.finish(state_.shadows, sequence_, pass_.viewIndex, devices_, std::move(share));
}

void AttachmentAccessRecorder::reportOutsideRenderArea() const {
  if (coverage_->outsideRenderArea().empty()) return;
  Address image{};
  const std::byte* start = nullptr;
  VkRect2D bounds{{}, {raster::maxFramebufferSide, raster::maxFramebufferSide}};
  for (uint32_t number = raster::attachmentCount; number-- > 0;) {
    const Surface& surface = raster::attachmentOf(pass_, number).surface;
    if (!surface) continue;
    image = targetOf(number).image.image;
    start = surface.base;
    bounds = group::intersection(bounds, {{}, {surface.width, surface.height}});
  }
  // Programs for one GPU often let a scissor pass the edge of the image, which every GPU survives.
  for (const auto& [site, pixels] : coverage_->outsideRenderArea()) {
    const auto length = [&box = pixels](size_t axis) {
      return static_cast<uint32_t>(box.high[axis] - box.low[axis] + 1);
    };
    const VkRect2D outside =
        group::intersection({{pixels.low[0], pixels.low[1]}, {length(0), length(1)}}, bounds);
    if (group::encloses(givenArea_, outside)) continue;
    const std::string view =
        rendering_.viewMask != 0 ? fmt::format(" for view {}", pass_.viewIndex) : "";
    const std::string area =
        fmt::format("its render area{}, {}", view, group::describe(givenArea_));
    group::TexelRegion region{outside};
    if (const ImageLayout* layout = state_.group.addresses().resourceAt(image).layout) {
      const TexelPosition first = layout->locate(start - resolve(slots_, image));
      region = {outside, first.plane, first.level, first.slice};
    }
    queue_.detector().hazards().add({.kind = Hazard::Kind::outsideArea,
                                     .slot = slotOf(image),
                                     .device = queue_.device(),
                                     .accessKind = AccessKind::fragmentWrite,
                                     .site = site,
                                     .renderArea = state_.process.strings.intern(area)},
                                    region);
  }
}

void AttachmentAccessRecorder::onFlush(bool last) {
  const auto forEachAttachment = [this](const auto& visit) {
    for (uint32_t number = 0; number < raster::attachmentCount; ++number)
      if (raster::attachmentOf(pass_, number).surface) visit(number);
  };
  const auto lock = queue_.detector().lock();
  if (first_) forEachAttachment([this](uint32_t number) { recordLoad(number); });
  queue_.checkShaders();
  forEachAttachment([this, last](uint32_t number) { recordAttachment(number, last); });
  first_ = false;
  if (!coverage_) return;
  reportOutsideRenderArea();
  if (last && devices_.count() > 1) recordShare();
  if (!last) coverage_->clear();
}

}  // namespace tandem::check
