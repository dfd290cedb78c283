#include "icd/commands/transfer_bounds.hpp"

#include <algorithm>

#include "icd/resources/image.hpp"

namespace tandem::icd {
namespace {

void clipAxis(int32_t& from, int32_t& to, uint32_t& length, int64_t sourceSize,
              int64_t targetSize) {
  const auto first = std::max<int64_t>({0, -int64_t{from}, -int64_t{to}});
  const auto end = std::min<int64_t>({length, sourceSize - from, targetSize - to});
  length = static_cast<uint32_t>(std::max<int64_t>(end - first, 0));
  if (length == 0) return;
  from = static_cast<int32_t>(from + first);
  to = static_cast<int32_t>(to + first);
}

}  // namespace

VkExtent3D blocksOf(const Image& image, const VkImageSubresourceLayers& layers,
                    VkImageAspectFlags aspect) {
  const ImageShape& shape = image.layout().shape();
  if (layers.mipLevel >= shape.levels || layers.baseArrayLayer >= shape.layers) return {};
  const VkExtent3D level = image.layout().levelBlocks(layers.mipLevel, aspect);
  return {level.width, level.height,
          shape.type == VK_IMAGE_TYPE_3D ? level.depth : shape.layers - layers.baseArrayLayer};
}

raster::CopyRegion clipped(raster::CopyRegion region, VkExtent3D source, VkExtent3D target) {
  clipAxis(region.from.x, region.to.x, region.extent.width, source.width, target.width);
  clipAxis(region.from.y, region.to.y, region.extent.height, source.height, target.height);
  clipAxis(region.from.z, region.to.z, region.extent.depth, source.depth, target.depth);
  return region;
}

bool contains(VkExtent3D size, const std::array<VkOffset3D, 2>& corners) {
  const auto within = [](int64_t position, int64_t end) {
    return position >= 0 && position <= end;
  };
  return std::ranges::all_of(corners, [&](VkOffset3D corner) {
    return within(corner.x, size.width) && within(corner.y, size.height) &&
           within(corner.z, size.depth);
  });
}

VkDeviceSize bytesReached(const Surface& rows, VkOffset3D offset, VkExtent3D extent) {
  return (offset.z + extent.depth - 1) * rows.slicePitch +
         (offset.y + extent.height - 1) * rows.rowPitch +
         VkDeviceSize{offset.x + extent.width} * rows.texelBytes;
}

}  // namespace tandem::icd
