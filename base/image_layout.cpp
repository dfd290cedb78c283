#include "base/image_layout.hpp"

#include "base/bits.hpp"
#include "base/format.hpp"

namespace tandem {
namespace {

constexpr uint64_t cacheLineBytes = 64;
constexpr VkImageAspectFlags depthAndStencil =
    VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;

}  // namespace

VkExtent2D pageExtent(uint32_t texelBytes) {
  const uint32_t texelsLog2 = exactLog2(pageBytes / texelBytes);
  return {1U << (texelsLog2 + 1) / 2, 1U << texelsLog2 / 2};
}

ImageLayout::ImageLayout(const ImageShape& shape) : shape_{shape} {
  const VkImageAspectFlags aspects = formatInfo(shape.format).aspects;
  const uint32_t planeCount = aspects == depthAndStencil ? 2 : 1;
  for (uint32_t index = 0; index < planeCount; ++index) {
    Plane& plane = planes_[index];
    plane.format = planeFormat(
        shape.format, index == 0 ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_STENCIL_BIT);
    plane.offset = bytes_;
    for (uint32_t level = 0; level < std::min(shape.levels, maxMipLevels); ++level) {
      const Surface surface = levelSurface(plane.format, level);
      plane.levelOffsets[level] = plane.layerPitch;
      plane.layerPitch += roundUp<uint64_t>(
          surface.samplePitch * shape.samples * levelExtent(level).depth, cacheLineBytes);
    }
    bytes_ += plane.layerPitch * shape.layers;
  }
}

VkExtent3D ImageLayout::levelExtent(uint32_t level) const {
  const auto shrink = [level](uint32_t size) { return std::max(size >> level, 1U); };
  return {shrink(shape_.extent.width), shrink(shape_.extent.height), shrink(shape_.extent.depth)};
}

VkSubresourceLayout ImageLayout::subresource(VkImageAspectFlags aspect, uint32_t level,
                                             uint32_t layer) const {
  const Plane& chosen = plane(aspect);
  const Surface surface = levelSurface(chosen.format, level);
  return {.offset = chosen.offset + layer * chosen.layerPitch + chosen.levelOffsets[level],
          .size = surface.samplePitch * shape_.samples * levelExtent(level).depth,
          .rowPitch = surface.rowPitch,
          .arrayPitch = chosen.layerPitch,
          .depthPitch = surface.samplePitch};
}

Surface ImageLayout::surface(std::byte* image, VkImageAspectFlags aspect, uint32_t level,
                             uint32_t firstSlice) const {
  const Plane& chosen = plane(aspect);
  Surface result = levelSurface(chosen.format, level);
  const bool volume = shape_.type == VK_IMAGE_TYPE_3D;
  result.slicePitch = volume ? result.samplePitch : chosen.layerPitch;
  result.slices = (volume ? levelExtent(level).depth : shape_.layers) - firstSlice;
  result.base = image + chosen.offset + chosen.levelOffsets[level] + firstSlice * result.slicePitch;
  return result;
}

const ImageLayout::Plane& ImageLayout::plane(VkImageAspectFlags aspect) const {
  const bool second =
      aspect == VK_IMAGE_ASPECT_STENCIL_BIT && planes_[1].format != VK_FORMAT_UNDEFINED;
  return planes_[second ? 1 : 0];
}

Surface ImageLayout::levelSurface(VkFormat format, uint32_t level) const {
  const FormatInfo& info = formatInfo(format);
  const VkExtent3D extent = levelExtent(level);
  Surface result{.format = format,
                 .texelBytes = info.bytes,
                 .width = divideRoundingUp(extent.width, info.blockSide),
                 .height = divideRoundingUp(extent.height, info.blockSide),
                 .samples = shape_.samples};
  if (shape_.paged) {
    result.page = pageExtent(info.bytes);
    result.rowPitch = size_t{result.page.width} * info.bytes;
    result.samplePitch = size_t{divideRoundingUp(result.width, result.page.width)} *
                         divideRoundingUp(result.height, result.page.height) * pageBytes;
  } else {
    result.rowPitch = size_t{result.width} * info.bytes;
    result.samplePitch = result.rowPitch * result.height;
  }
  return result;
}

}  // namespace tandem
