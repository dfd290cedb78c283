// Keeps a transfer's regions inside its images and buffers. A region that leaves them is invalid
// usage, but GPUs survive it, and so some programs rely on that.
#pragma once

#include <vulkan/vulkan_core.h>

#include "base/image_layout.hpp"
#include "rasterizer/transfer/transfer.hpp"

namespace tandem::icd {

class Image;

/// The size in texel blocks of one aspect of a mip level, from the first of `layers` on. Depth
/// counts layers unless the image is 3D. Empty if the level or the layer does not exist.
VkExtent3D blocksOf(const Image& image, const VkImageSubresourceLayers& layers,
                    VkImageAspectFlags aspect);

/// The part of `region` that lies inside both a source and a target of these sizes.
raster::CopyRegion clipped(raster::CopyRegion region, VkExtent3D source, VkExtent3D target);

/// Whether the box between two opposite corners lies inside an image of this size.
bool contains(VkExtent3D size, const std::array<VkOffset3D, 2>& corners);

/// The bytes from the start of a buffer's `rows` to the end of the last texel of a box in them.
VkDeviceSize bytesReached(const Surface& rows, VkOffset3D offset, VkExtent3D extent);

inline bool isEmpty(VkExtent3D extent) {
  return extent.width == 0 || extent.height == 0 || extent.depth == 0;
}

}  // namespace tandem::icd
