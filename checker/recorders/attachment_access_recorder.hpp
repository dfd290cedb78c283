// Records the loads, stores, resolves and fragments of one view of a render pass as memory
// accesses.
#pragma once

#include <optional>

#include "checker/recorders/queue_recorder.hpp"
#include "devgroup/commands/rendering.hpp"
#include "rasterizer/tiles/coverage_recorder.hpp"

namespace tandem::check {

/// Loads, clears and stores access the whole render area ("Render Pass Load Operations" in the
/// specification). But contents need to be defined, and become defined, only where fragments fall.
class AttachmentAccessRecorder final : public group::PassObserver {
 public:
  /// `site` is the command that begins the pass. If hazards are looked for, `pass` is given a
  /// coverage recorder, which this object owns.
  AttachmentAccessRecorder(QueueRecorder& queue, CommandSite site,
                           const group::Rendering& rendering, raster::PassDescription& pass,
                           const VkRect2D& givenArea);

  void onFlush(bool last) override;

 private:
  using Pixels = raster::CoverageRecorder::Pixels;

  const group::RenderTarget& targetOf(uint32_t attachment) const;
  bool hasView(uint32_t views) const { return (views >> pass_.viewIndex & 1) != 0; }
  // In these two, null pixels stand for the render area.
  template <class Visit>
  void forEachRun(Address image, const Surface& surface, const Pixels* pixels,
                  const Visit& visit) const;
  void record(AccessKind kind, StageAccess access, PassRole role, Address image,
              const Surface& surface, const Pixels* pixels = nullptr) const;
  void recordLoad(uint32_t number) const;
  void recordDraws(uint32_t number, bool isStored) const;
  void recordResolve(uint32_t number) const;
  void recordAttachment(uint32_t number, bool last) const;
  /// Tells `SplitPasses` which pixels this device alone may have drawn.
  void recordShare() const;
  void reportOutsideRenderArea() const;

  QueueRecorder& queue_;
  GroupState& state_;
  SlotTable slots_;
  const group::Rendering& rendering_;
  raster::PassDescription pass_;
  VkRect2D givenArea_;
  CommandSite site_;
  /// The number of the command that begins the pass, and the devices that run that.
  uint64_t sequence_;
  DeviceMask devices_;
  std::optional<raster::CoverageRecorder> coverage_;
  bool first_ = true;
};

}  // namespace tandem::check
