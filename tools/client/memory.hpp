// Device memory: allocating it, and binding buffers and images to the instances of a device group.
#pragma once

#include <span>

#include "tools/client/context.hpp"

namespace tandem::client {

struct MemoryOptions {
  /// Device-local memory has an instance on each device; host memory has one, and can be mapped.
  bool deviceLocal = false;
  /// The devices that get an instance. 0 leaves it to the default.
  uint32_t deviceMask = 0;
  VkMemoryAllocateFlags flags = 0;
};

/// Allocates from the first memory type that fits.
VkDeviceMemory allocateMemory(Context& context, const VkMemoryRequirements& requirements,
                              const MemoryOptions& options);

/// The memory that a buffer or an image is bound to.
struct Placement {
  MemoryOptions memory;
  /// An allocation to share. By default the resource gets its own, as `memory` describes it.
  VkDeviceMemory alias = VK_NULL_HANDLE;
  /// The instance that each device is bound to. By default each has its own.
  std::span<const uint32_t> deviceIndices;
  /// For an image: the rectangle that device i finds in instance j, at i * deviceCount + j.
  std::span<const VkRect2D> splitRegions;
};

/// Binds the resource at offset 0, and returns the allocation.
VkDeviceMemory bindMemory(Context& context, VkBuffer buffer, const Placement& placement);
VkDeviceMemory bindMemory(Context& context, VkImage image, const Placement& placement);

}  // namespace tandem::client
