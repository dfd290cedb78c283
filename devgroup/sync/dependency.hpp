// Execution and memory dependencies ("Synchronization and Cache Control" in the specification).
// Barriers, events and subpass dependencies, in their old and new forms, all become lists of these.
#pragma once

#include <vulkan/vulkan_core.h>

#include <algorithm>
#include <cstdint>
#include <span>

#include "base/address.hpp"

namespace tandem::group {

/// One side of a dependency, as the program gave it. Logically earlier or later stages are not
/// added, since they widen the synchronization scope but not the access scope.
struct StagesAndAccesses {
  VkPipelineStageFlags2 stages = VK_PIPELINE_STAGE_2_NONE;
  VkAccessFlags2 accesses = VK_ACCESS_2_NONE;
};

/// One entry of a barrier. Entries are never merged: the union of two would order more than they
/// do. In a list, the global entries come first.
struct Dependency {
  StagesAndAccesses source;
  StagesAndAccesses destination;
  VkDependencyFlags flags = 0;

  /// The bytes of the buffer range, or of the whole image, that the entry is limited to. Null for a
  /// global barrier.
  Address resource{};
  uint64_t bytes = 0;
  /// For an image, without VK_REMAINING_* values. Its aspect mask is 0 for anything else.
  VkImageSubresourceRange subresources{};
  VkImageLayout oldLayout = VK_IMAGE_LAYOUT_UNDEFINED;
  VkImageLayout newLayout = VK_IMAGE_LAYOUT_UNDEFINED;
  uint32_t sourceQueueFamily = VK_QUEUE_FAMILY_IGNORED;
  uint32_t destinationQueueFamily = VK_QUEUE_FAMILY_IGNORED;
  /// Whether it is a render pass's automatic layout transition. The global entries of its list are
  /// then the subpass dependencies that it belongs to, besides its own masks.
  bool automatic = false;

  bool changesLayout() const { return oldLayout != newLayout; }
  bool transfersOwnership() const { return sourceQueueFamily != destinationQueueFamily; }
  /// Whether it counts as a write to its range.
  bool accessesMemory() const { return changesLayout() || transfersOwnership(); }
};

/// Whether an entry has VK_DEPENDENCY_DEVICE_GROUP_BIT, and so orders devices with each other.
inline bool spansDevices(std::span<const Dependency> dependencies) {
  return std::ranges::any_of(dependencies, [](const Dependency& dependency) {
    return (dependency.flags & VK_DEPENDENCY_DEVICE_GROUP_BIT) != 0;
  });
}

}  // namespace tandem::group
