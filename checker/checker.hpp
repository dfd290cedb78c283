// The checker: it finds a program's multi-GPU hazards, and writes the trace of a report. The
// VkInstance owns it, and the rest of the driver reaches it only through devgroup/observer.hpp.
#pragma once

#include <vulkan/vulkan_core.h>

#include <memory>

#include "devgroup/observer.hpp"

namespace tandem {
class ReportFolder;
}

namespace tandem::check {

struct CheckerOptions {
  /// False where there is only a trace to write. If true, shaders must be instrumented.
  bool detectsHazards = false;
  /// Whether to add the checks of `--thorough`.
  bool thorough = false;
  /// Where the trace goes. Null for none.
  ReportFolder* report = nullptr;
  /// What a device may do with its peers' local memory.
  VkPeerMemoryFeatureFlags peerFeatures = 0;
};

std::unique_ptr<group::Observer> makeChecker(const CheckerOptions& options);

}  // namespace tandem::check
