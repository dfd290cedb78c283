// Records the loads, stores, resolves and fragments of one view of a render pass as memory
// accesses.
#pragma once

#include <memory>

#include "checker/recorders/queue_recorder.hpp"
#include "devgroup/commands/rendering.hpp"
#include "rasterizer/tiles/coverage_recorder.hpp"

namespace tandem::check {

/// Loads, clears and stores access the whole render area ("Render Pass Load Operations" in the
/// specification). But contents need to be defined, and become defined, only where fragments fall.
class AttachmentAccessRecorder final : public group::PassObserver {
 public:
  /// `site` is the command that begins the pass. With `recordsCoverage`, `pass` is given a coverage
  /// recorder, which this object owns.
  AttachmentAccessRecorder(QueueRecorder& queue, CommandSite site,
                           const group::Rendering& rendering, raster::PassDescription& pass,
                           const VkRect2D& givenArea, bool recordsCoverage);

  void onFlush(bool last) override;

 private:
  const group::RenderTarget& targetOf(uint32_t attachment) const;
  void recordArea(AccessKind accessKind, Address image, const Surface& surface) const;
  void recordPixels(AccessKind accessKind, Address image, const Surface& surface,
                    const raster::CoverageRecorder::Pixels& pixels) const;
  void recordAttachment(uint32_t number, bool last) const;
  void reportOutsideRenderArea() const;

  QueueRecorder& queue_;
  const group::Rendering& rendering_;
  raster::PassDescription pass_;
  VkRect2D givenArea_;
  CommandSite site_;
  std::unique_ptr<raster::CoverageRecorder> coverageRecorder_;
  bool first_ = true;
};

}  // namespace tandem::check
