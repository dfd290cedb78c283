// What one view of a render pass does to its attachments, as touches.
#pragma once

#include <memory>

#include "checker/recorders/queue_recorder.hpp"
#include "devgroup/commands/rendering.hpp"
#include "rasterizer/tiles/coverage_recorder.hpp"

namespace tandem::group::check {

/// Loads, clears and stores reach the whole area, as the specification has it. Contents are needed
/// and made only where fragments fall.
class WatchedView {
 public:
  /// The probe's current command begins the pass. `pass` gets a survey, if draws are checked.
  WatchedView(Probe& probe, const Rendering& rendering, raster::PassDescription& pass,
              const VkRect2D& givenArea, DeviceMask party);

  DeviceMask party() const { return party_; }
  /// The pass was flushed, or with `last` finished.
  void noteFlush(bool last);

 private:
  const RenderTarget& targetOf(uint32_t attachment) const;
  void touchArea(Use use, Address image, const Surface& surface) const;
  void touchPixels(Use use, Address image, const Surface& surface,
                   const raster::Survey::Pixels& pixels) const;
  void noteAttachment(uint32_t number, bool last) const;
  void noteStrays() const;

  Probe& probe_;
  const Rendering& rendering_;
  raster::PassDescription pass_;
  VkRect2D givenArea_;
  DeviceMask party_;
  Site site_;
  std::unique_ptr<raster::Survey> survey_;
  bool first_ = true;
};

}  // namespace tandem::group::check
