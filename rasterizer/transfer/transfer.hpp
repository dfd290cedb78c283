// Copies, fills, clears, blits and resolves on one device. In every offset and extent, z counts
// the surface's slices, which are layers unless the image is 3D.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/image_layout.hpp"
#include "rasterizer/scheduling/worker_pool.hpp"

namespace tandem::raster {

void copyBytes(WorkerPool& workers, std::byte* target, std::span<const std::byte> source);
void fillWords(WorkerPool& workers, std::span<std::byte> target, uint32_t word);

/// The box of a copy or a resolve, in blocks where a format is compressed.
struct CopyRegion {
  VkOffset3D from{};
  VkOffset3D to{};
  VkExtent3D extent{};
};

/// Copies every sample. The texel sizes are equal.
void copyTexels(WorkerPool& workers, const Surface& target, const Surface& source,
                const CopyRegion& region);

/// Averages the samples, or takes the first where the format is an integer one.
void resolveTexels(WorkerPool& workers, const Surface& target, const Surface& source,
                   const CopyRegion& region);

/// Sets every sample. The surface's format says which member of `value` is meant.
void clearTexels(WorkerPool& workers, const Surface& target, VkOffset3D offset, VkExtent3D extent,
                 const VkClearValue& value);

/// The opposite corners of a blit's two boxes, in texels also where the source is compressed.
struct BlitRegion {
  std::array<VkOffset3D, 2> from{};
  std::array<VkOffset3D, 2> to{};
  /// The size of the source level in texels.
  VkExtent2D sourceExtent{};
  VkFilter filter = VK_FILTER_NEAREST;
};

void blitTexels(WorkerPool& workers, const Surface& target, const Surface& source,
                const BlitRegion& region);

/// Brings the decoded copy of a box of compressed blocks up to date.
void decodeBlocks(WorkerPool& workers, const Surface& target, const Surface& source,
                  VkOffset3D offset, VkExtent3D extent);

}  // namespace tandem::raster
