// Makes the one picture that a window shows from the instances of a swapchain image.
//
// All four present modes are the same thing here: a list of regions, each the sum of some
// instances. LOCAL and REMOTE are one region with one input, SUM is one region with several, and
// LOCAL_MULTI_DEVICE is a region for each device.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <span>
#include <vector>

#include "base/image_layout.hpp"
#include "rasterizer/scheduling/worker_pool.hpp"

namespace tandem::wsi {

/// What every window takes: tight rows of 0xAARRGGBB words.
struct Picture {
  uint32_t* pixels = nullptr;
  VkExtent2D extent{};

  uint32_t* row(uint32_t y) const { return pixels + size_t{y} * extent.width; }
};

constexpr size_t pixelCount(VkExtent2D extent) { return size_t{extent.width} * extent.height; }

struct Region {
  VkRect2D area{};
  /// The instances to add up. They have one shape, in 8-bit RGBA or BGRA. With none, the area is
  /// black.
  std::vector<Surface> inputs;
};

struct CompositeOptions {
  /// Alpha is shown as 1, and its overflow does not count.
  bool opaque = true;
  /// Pixels that overflow are shown in magenta.
  bool markOverflow = false;
};

/// How many pixels of a sum went wrong, in each of two ways.
struct SumFindings {
  uint64_t overflowed = 0;
  /// Two inputs were both above zero in one colour channel.
  uint64_t overlapped = 0;
};

/// Fills `target` from the regions, which lie inside the target and do not overlap.
SumFindings composite(raster::WorkerPool& workers, const Picture& target,
                      std::span<const Region> regions, const CompositeOptions& options);

}  // namespace tandem::wsi
