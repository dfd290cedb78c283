// Recording of copies, blits, resolves and clears. The old and the new form of each region have the
// same members, so one template takes both.
#include <fmt/core.h>

#include <optional>

#include "base/format.hpp"
#include "devgroup/commands/transfer_commands.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/commands/transfer_bounds.hpp"
#include "icd/entry_points.hpp"
#include "icd/resources/buffer.hpp"
#include "icd/resources/image.hpp"

namespace tandem::icd {
namespace {

group::ImagePlane planeOf(const Image& image, const VkImageSubresourceLayers& layers,
                          VkImageAspectFlags aspect) {
  return {image.part(layers.mipLevel, layers.baseArrayLayer), aspect};
}

uint32_t blockSide(const Image& image) {
  return formatInfo(image.layout().shape().format).blockSide;
}

VkOffset3D inBlocks(VkOffset3D offset, const Image& image) {
  const auto side = static_cast<int32_t>(blockSide(image));
  return {offset.x / side, offset.y / side, offset.z};
}

uint32_t layerCount(const Image& image, const VkImageSubresourceLayers& layers) {
  return image.resolved({.baseArrayLayer = layers.baseArrayLayer, .layerCount = layers.layerCount})
      .layerCount;
}

/// Depth slices and layers are both slices to the rasterizer.
VkExtent3D inBlocks(VkExtent3D extent, const Image& image, const VkImageSubresourceLayers& layers) {
  const bool volume = image.layout().shape().type == VK_IMAGE_TYPE_3D;
  return {divideRoundingUp(extent.width, blockSide(image)),
          divideRoundingUp(extent.height, blockSide(image)),
          volume ? extent.depth : layerCount(image, layers)};
}

constexpr const char* regionId = "Tandem-transfer-region";

/// The part of `region` that lies inside a source and a target of these sizes, if there is one.
/// Reports a region that reaches beyond them.
std::optional<raster::CopyRegion> partInside(const CommandBuffer& commands,
                                             const raster::CopyRegion& region, VkExtent3D source,
                                             VkExtent3D target) {
  if (isEmpty(region.extent)) return std::nullopt;
  const raster::CopyRegion inside = clipped(region, source, target);
  const auto [width, height, depth] = region.extent;
  if (inside.extent.width != width || inside.extent.height != height ||
      inside.extent.depth != depth)
    commands.report(regionId, fmt::format("a region of {}x{}x{} texel blocks reaches beyond the "
                                          "image, and is cut off at its edge",
                                          width, height, depth));
  return isEmpty(inside.extent) ? std::nullopt : std::optional{inside};
}

void afterCopyTo(CommandBuffer& commands, const Image& image,
                 const VkImageSubresourceLayers& layers, const raster::CopyRegion& region) {
  if (image.layout().shape().keepsDecoded)
    commands.record(group::DecodeBlocks{image.part(layers.mipLevel, layers.baseArrayLayer),
                                        region.to, region.extent});
}

template <class Region>
void copyBuffer(CommandBuffer& commands, const Buffer& source, const Buffer& target,
                std::span<const Region> regions) {
  for (const Region& region : regions) {
    const group::BufferRange from = source.range(region.srcOffset, region.size);
    const group::BufferRange to = target.range(region.dstOffset, from.bytes);
    commands.record(group::CopyBuffer{to.address, from.address, to.bytes});
  }
}

/// `Command` copies or resolves.
template <class Command, class Region>
void betweenImages(CommandBuffer& commands, const Image& source, const Image& target,
                   std::span<const Region> regions) {
  for (const Region& region : regions) {
    for (const VkImageAspectFlags aspect : group::setBits(region.srcSubresource.aspectMask)) {
      // A plane of a multi-planar image may be copied to another aspect.
      const VkImageAspectFlags offered = region.dstSubresource.aspectMask;
      const VkImageAspectFlags targetAspect = (offered & aspect) != 0 ? aspect : offered;
      const auto inside =
          partInside(commands,
                     {inBlocks(region.srcOffset, source), inBlocks(region.dstOffset, target),
                      inBlocks(region.extent, source, region.srcSubresource)},
                     blocksOf(source, region.srcSubresource, aspect),
                     blocksOf(target, region.dstSubresource, targetAspect));
      if (!inside) continue;
      commands.record(Command{planeOf(target, region.dstSubresource, targetAspect),
                              planeOf(source, region.srcSubresource, aspect), *inside});
      afterCopyTo(commands, target, region.dstSubresource, *inside);
    }
  }
}
using CopyImage = group::CopyTexels<group::ImagePlane, group::ImagePlane>;

template <class Region>
group::BufferPlane bufferPlane(const Buffer& buffer, const Image& image, const Region& region) {
  const VkExtent3D texels{
      region.bufferRowLength != 0 ? region.bufferRowLength : region.imageExtent.width,
      region.bufferImageHeight != 0 ? region.bufferImageHeight : region.imageExtent.height,
      region.imageExtent.depth};
  const VkExtent3D blocks = inBlocks(texels, image, region.imageSubresource);
  Surface shape{
      .format = planeFormat(image.layout().shape().format, region.imageSubresource.aspectMask),
      .width = blocks.width,
      .height = blocks.height,
      .slices = blocks.depth};
  shape.texelBytes = formatInfo(shape.format).bytes;
  shape.rowPitch = size_t{shape.width} * shape.texelBytes;
  shape.slicePitch = shape.rowPitch * shape.height;
  shape.samplePitch = shape.slicePitch;
  return {buffer.address(region.bufferOffset), shape};
}

/// The part of a copy from `rows` to `image` that lies inside the image. A copy that would reach
/// beyond the buffer is reported, and has none.
template <class Region>
std::optional<raster::CopyRegion> partInside(const CommandBuffer& commands, const Buffer& buffer,
                                             const Surface& rows, const Image& image,
                                             const Region& region) {
  const VkImageSubresourceLayers& layers = region.imageSubresource;
  const VkExtent3D extent = inBlocks(region.imageExtent, image, layers);
  const auto inside =
      partInside(commands, {.to = inBlocks(region.imageOffset, image), .extent = extent}, extent,
                 blocksOf(image, layers, layers.aspectMask));
  if (!inside) return std::nullopt;
  const VkDeviceSize needed = bytesReached(rows, inside->from, inside->extent);
  if (needed <= buffer.range(region.bufferOffset).bytes) return inside;
  commands.report(regionId, fmt::format("a region of {} bytes at offset {} reaches beyond a "
                                        "buffer of {} bytes, and is left out",
                                        needed, region.bufferOffset, buffer.bytes()));
  return std::nullopt;
}

template <class Region>
void copyToImage(CommandBuffer& commands, const Buffer& buffer, const Image& image,
                 std::span<const Region> regions) {
  for (const Region& region : regions) {
    const VkImageSubresourceLayers& layers = region.imageSubresource;
    const group::BufferPlane rows = bufferPlane(buffer, image, region);
    const auto inside = partInside(commands, buffer, rows.shape, image, region);
    if (!inside) continue;
    commands.record(group::CopyTexels<group::ImagePlane, group::BufferPlane>{
        planeOf(image, layers, layers.aspectMask), rows, *inside});
    afterCopyTo(commands, image, layers, *inside);
  }
}

template <class Region>
void copyToBuffer(CommandBuffer& commands, const Image& image, const Buffer& buffer,
                  std::span<const Region> regions) {
  for (const Region& region : regions) {
    const VkImageSubresourceLayers& layers = region.imageSubresource;
    const group::BufferPlane rows = bufferPlane(buffer, image, region);
    if (const auto inside = partInside(commands, buffer, rows.shape, image, region))
      commands.record(group::CopyTexels<group::BufferPlane, group::ImagePlane>{
          rows,
          planeOf(image, layers, layers.aspectMask),
          {.from = inside->to, .to = inside->from, .extent = inside->extent}});
  }
}

/// Whether a blit's box lies inside the image, in each of `count` layers.
bool holds(const Image& image, const VkImageSubresourceLayers& layers, uint32_t count,
           const std::array<VkOffset3D, 2>& corners) {
  return count <= blocksOf(image, layers, layers.aspectMask).depth &&
         contains(image.layout().levelExtent(layers.mipLevel), corners);
}

template <class Region>
void blit(CommandBuffer& commands, const Image& source, const Image& target,
          std::span<const Region> regions, VkFilter filter) {
  for (const Region& region : regions) {
    const VkExtent3D level = source.layout().levelExtent(region.srcSubresource.mipLevel);
    const raster::BlitRegion corners{{region.srcOffsets[0], region.srcOffsets[1]},
                                     {region.dstOffsets[0], region.dstOffsets[1]},
                                     {level.width, level.height},
                                     filter};
    const uint32_t layers = layerCount(source, region.srcSubresource);
    // The source's corners need no test, as a blit samples it with clamp-to-edge.
    if (!holds(source, region.srcSubresource, layers, {}) ||
        !holds(target, region.dstSubresource, layers, corners.to)) {
      commands.report(regionId, "a blit's region reaches beyond the image, and is left out");
      continue;
    }
    // Layer by layer, since a filter must not reach from one into the next.
    for (uint32_t layer = 0; layer < layers; ++layer) {
      for (const VkImageAspectFlags aspect : group::setBits(region.srcSubresource.aspectMask)) {
        group::BlitImage command{planeOf(target, region.dstSubresource, aspect),
                                 planeOf(source, region.srcSubresource, aspect), corners};
        command.target.part.firstSlice += layer;
        command.source.part.firstSlice += layer;
        commands.record(command);
      }
    }
  }
}

void clearImage(CommandBuffer& commands, const Image& image, const VkClearValue& value,
                std::span<const VkImageSubresourceRange> ranges) {
  for (const VkImageSubresourceRange& given : ranges) {
    const VkImageSubresourceRange range = image.resolved(given);
    for (uint32_t level = range.baseMipLevel; level < range.baseMipLevel + range.levelCount;
         ++level) {
      const uint32_t slices = image.layout().levelExtent(level).depth * range.layerCount;
      for (const VkImageAspectFlags aspect : group::setBits(range.aspectMask))
        commands.record(
            group::ClearImage{{image.part(level, range.baseArrayLayer), aspect}, slices, value});
    }
  }
}

template <class Info>
auto regionsOf(const Info& info) {
  return std::span{info.pRegions, info.regionCount};
}

}  // namespace

void cmdCopyBuffer(CommandBuffer& commands, Buffer& source, Buffer& target,
                   std::span<const VkBufferCopy> regions) {
  copyBuffer(commands, source, target, regions);
}

void cmdCopyBuffer2(CommandBuffer& commands, const VkCopyBufferInfo2& info) {
  copyBuffer(commands, *fromHandle(info.srcBuffer), *fromHandle(info.dstBuffer), regionsOf(info));
}

void cmdCopyImage(CommandBuffer& commands, Image& source, VkImageLayout, Image& target,
                  VkImageLayout, std::span<const VkImageCopy> regions) {
  betweenImages<CopyImage>(commands, source, target, regions);
}

void cmdCopyImage2(CommandBuffer& commands, const VkCopyImageInfo2& info) {
  betweenImages<CopyImage>(commands, *fromHandle(info.srcImage), *fromHandle(info.dstImage),
                           regionsOf(info));
}

void cmdResolveImage(CommandBuffer& commands, Image& source, VkImageLayout, Image& target,
                     VkImageLayout, std::span<const VkImageResolve> regions) {
  betweenImages<group::ResolveImage>(commands, source, target, regions);
}

void cmdResolveImage2(CommandBuffer& commands, const VkResolveImageInfo2& info) {
  betweenImages<group::ResolveImage>(commands, *fromHandle(info.srcImage),
                                     *fromHandle(info.dstImage), regionsOf(info));
}

void cmdCopyBufferToImage(CommandBuffer& commands, Buffer& buffer, Image& image, VkImageLayout,
                          std::span<const VkBufferImageCopy> regions) {
  copyToImage(commands, buffer, image, regions);
}

void cmdCopyBufferToImage2(CommandBuffer& commands, const VkCopyBufferToImageInfo2& info) {
  copyToImage(commands, *fromHandle(info.srcBuffer), *fromHandle(info.dstImage), regionsOf(info));
}

void cmdCopyImageToBuffer(CommandBuffer& commands, Image& image, VkImageLayout, Buffer& buffer,
                          std::span<const VkBufferImageCopy> regions) {
  copyToBuffer(commands, image, buffer, regions);
}

void cmdCopyImageToBuffer2(CommandBuffer& commands, const VkCopyImageToBufferInfo2& info) {
  copyToBuffer(commands, *fromHandle(info.srcImage), *fromHandle(info.dstBuffer), regionsOf(info));
}

void cmdBlitImage(CommandBuffer& commands, Image& source, VkImageLayout, Image& target,
                  VkImageLayout, std::span<const VkImageBlit> regions, VkFilter filter) {
  blit(commands, source, target, regions, filter);
}

void cmdBlitImage2(CommandBuffer& commands, const VkBlitImageInfo2& info) {
  blit(commands, *fromHandle(info.srcImage), *fromHandle(info.dstImage), regionsOf(info),
       info.filter);
}

void cmdUpdateBuffer(CommandBuffer& commands, Buffer& buffer, VkDeviceSize offset,
                     std::span<const std::byte> data) {
  const group::BufferRange target = buffer.range(offset, data.size());
  commands.record(
      group::UpdateBuffer{target.address, commands.list().keepAll(data.first(target.bytes))});
}

void cmdFillBuffer(CommandBuffer& commands, Buffer& buffer, VkDeviceSize offset, VkDeviceSize bytes,
                   uint32_t word) {
  const group::BufferRange target = buffer.range(offset, bytes);
  commands.record(
      group::FillBuffer{target.address, target.bytes / sizeof word * sizeof word, word});
}

void cmdClearColorImage(CommandBuffer& commands, Image& image, VkImageLayout,
                        const VkClearColorValue& value,
                        std::span<const VkImageSubresourceRange> ranges) {
  clearImage(commands, image, {.color = value}, ranges);
}

void cmdClearDepthStencilImage(CommandBuffer& commands, Image& image, VkImageLayout,
                               const VkClearDepthStencilValue& value,
                               std::span<const VkImageSubresourceRange> ranges) {
  clearImage(commands, image, {.depthStencil = value}, ranges);
}

}  // namespace tandem::icd
