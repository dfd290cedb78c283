// What one view of a render pass does to its attachments, as touches.
#pragma once

#include <memory>

#include "checker/recorders/queue_recorder.hpp"
#include "devgroup/commands/rendering.hpp"
#include "rasterizer/tiles/coverage_recorder.hpp"

namespace tandem::group::check {

/// Loads, clears and stores reach the whole area, as the specification has it. Contents are needed
/// and made only where fragments fall.
class AttachmentAccessRecorder {
 public:
  /// The probe's current command begins the pass. `pass` gets a survey, if draws are checked.
  AttachmentAccessRecorder(QueueObserver& probe, const Rendering& rendering,
                           raster::PassDescription& pass, const VkRect2D& givenArea,
                           DeviceMask executingDevices);

  DeviceMask executingDevices() const { return executingDevices_; }
  /// The pass was flushed, or with `last` finished.
  void noteFlush(bool last);

 private:
  const RenderTarget& targetOf(uint32_t attachment) const;
  void touchArea(AccessKind accessKind, Address image, const Surface& surface) const;
  void touchPixels(AccessKind accessKind, Address image, const Surface& surface,
                   const raster::CoverageRecorder::Pixels& pixels) const;
  void noteAttachment(uint32_t number, bool last) const;
  void reportOutsideRenderArea() const;

  QueueObserver& probe_;
  const Rendering& rendering_;
  raster::PassDescription pass_;
  VkRect2D givenArea_;
  DeviceMask executingDevices_;
  StringId site_;
  std::unique_ptr<raster::CoverageRecorder> coverageRecorder_;
  bool first_ = true;
};

}  // namespace tandem::group::check
