#include "base/image_layout.hpp"

#include "base/bits.hpp"
#include "base/block_compression.hpp"
#include "base/format.hpp"

namespace tandem {
namespace {

constexpr uint64_t cacheLineBytes = 64;

}  // namespace

VkExtent2D pageExtent(uint32_t texelBytes) {
  const uint32_t texelsLog2 = exactLog2(pageBytes / texelBytes);
  return {1U << (texelsLog2 + 1) / 2, 1U << texelsLog2 / 2};
}

ImageLayout::ImageLayout(const ImageShape& shape) : shape_{shape} {
  const FormatInfo& info = formatInfo(shape.format);
  auto aspects = static_cast<VkImageAspectFlags>(
      info.colorPlanes != 0 ? lowBits(info.colorPlanes) * VK_IMAGE_ASPECT_PLANE_0_BIT
                            : info.aspects);
  for (size_t index = 0; aspects != 0; ++index, aspects &= aspects - 1)
    addPlane(planes_.at(index), aspects & -aspects, planeFormat(shape.format, aspects & -aspects));
  if (shape.padded) bytes_ += cacheLineBytes;
  if (!shape.keepsDecoded) return;
  // A larger image must never need less memory, so one that has no room for the copy takes all.
  const uint64_t withoutCopy = bytes_;
  addPlane(planes_[1], decodedPlane, decodedFormat(shape.format));
  shape_.keepsDecoded = bytes_ <= maxImageBytes;
  if (!shape_.keepsDecoded) bytes_ = std::max(withoutCopy, maxImageBytes);
}

void ImageLayout::addPlane(Plane& plane, PlaneId id, VkFormat format) {
  plane = {.id = id, .format = format, .offset = bytes_};
  for (uint32_t level = 0; level < std::min(shape_.levels, maxMipLevels); ++level) {
    const Surface surface = levelSurface(plane, level);
    plane.levelOffsets[level] = plane.layerPitch;
    plane.layerPitch += roundUp<uint64_t>(
        surface.samplePitch * shape_.samples * levelExtent(level).depth, cacheLineBytes);
  }
  bytes_ += plane.layerPitch * shape_.layers;
}

VkExtent3D ImageLayout::levelExtent(uint32_t level, VkImageAspectFlags aspect) const {
  if (colorPlaneOf(aspect) != 0) {
    const auto [x, y] = formatInfo(shape_.format).chromaShift;
    return {divideRoundingUp(shape_.extent.width, 1U << x),
            divideRoundingUp(shape_.extent.height, 1U << y), 1};
  }
  const auto shrink = [level](uint32_t size) { return std::max(size >> level, 1U); };
  return {shrink(shape_.extent.width), shrink(shape_.extent.height), shrink(shape_.extent.depth)};
}

VkExtent3D ImageLayout::levelBlocks(uint32_t level, VkImageAspectFlags aspect) const {
  const Surface surface = levelSurface(plane(aspect), level);
  return {surface.width, surface.height, levelExtent(level).depth};
}

VkSubresourceLayout ImageLayout::subresource(PlaneId id, uint32_t level, uint32_t layer) const {
  const Plane& chosen = plane(id);
  const Surface surface = levelSurface(chosen, level);
  return {.offset = chosen.offset + layer * chosen.layerPitch + chosen.levelOffsets[level],
          .size = surface.samplePitch * shape_.samples * levelExtent(level).depth,
          .rowPitch = surface.rowPitch,
          .arrayPitch = chosen.layerPitch,
          .depthPitch = surface.samplePitch};
}

Surface ImageLayout::surface(std::byte* image, PlaneId id, uint32_t level,
                             uint32_t firstSlice) const {
  const Plane& chosen = plane(id);
  Surface result = levelSurface(chosen, level);
  const bool volume = shape_.type == VK_IMAGE_TYPE_3D;
  result.slicePitch = volume ? result.samplePitch : chosen.layerPitch;
  result.slices = (volume ? levelExtent(level).depth : shape_.layers) - firstSlice;
  result.base = image + chosen.offset + chosen.levelOffsets[level] + firstSlice * result.slicePitch;
  return result;
}

TexelPosition ImageLayout::locate(uint64_t offset) const {
  const Plane* chosen = planes_.data();
  for (const Plane& candidate : planes_)
    if (candidate.id.aspect != 0 && candidate.offset <= offset) chosen = &candidate;
  const uint64_t layer =
      std::min<uint64_t>((offset - chosen->offset) / chosen->layerPitch, shape_.layers - 1);
  uint64_t rest = offset - chosen->offset - layer * chosen->layerPitch;
  uint32_t level = 0;
  while (level + 1 < shape_.levels && chosen->levelOffsets[level + 1] <= rest) ++level;
  rest -= chosen->levelOffsets[level];

  const Surface shape = levelSurface(*chosen, level);
  const uint64_t sheet =
      std::min<uint64_t>(rest / shape.samplePitch, shape_.samples * levelExtent(level).depth - 1);
  rest -= sheet * shape.samplePitch;
  const uint64_t sliceStart = offset - rest;
  uint64_t x = 0;
  uint64_t y = 0;
  if (shape.page.width != 0) {
    const uint32_t pagesAcross = divideRoundingUp(shape.width, shape.page.width);
    x = rest / pageBytes % pagesAcross * shape.page.width;
    y = rest / pageBytes / pagesAcross * shape.page.height;
    rest %= pageBytes;
  }
  return {
      .plane = chosen->id,
      .level = level,
      .slice = static_cast<uint32_t>(shape_.type == VK_IMAGE_TYPE_3D ? sheet : layer),
      .x = static_cast<uint32_t>(
          std::min<uint64_t>(x + rest % shape.rowPitch / shape.texelBytes, shape.width - 1)),
      .y = static_cast<uint32_t>(std::min<uint64_t>(y + rest / shape.rowPitch, shape.height - 1)),
      .sliceStart = sliceStart,
      .shape = shape};
}

const ImageLayout::Plane& ImageLayout::plane(PlaneId id) const {
  const auto* found = std::ranges::find(planes_, id, &Plane::id);
  return found != planes_.end() ? *found : planes_[0];
}

Surface ImageLayout::levelSurface(const Plane& plane, uint32_t level) const {
  const FormatInfo& info = formatInfo(plane.format);
  const VkExtent3D extent = levelExtent(level, plane.id.aspect);
  Surface result{.format = plane.format,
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
