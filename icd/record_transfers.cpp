// Recording of copies, blits, resolves and clears. The old and the new form of each region have the
// same members, so one template takes both.
#include "base/format.hpp"
#include "devgroup/transfer_commands.hpp"
#include "icd/buffer.hpp"
#include "icd/command_buffer.hpp"
#include "icd/entry_points.hpp"
#include "icd/image.hpp"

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

void afterCopyTo(CommandBuffer& commands, const Image& image,
                 const VkImageSubresourceLayers& layers, VkOffset3D offset, VkExtent3D blocks) {
  if (image.layout().shape().keepsDecoded)
    commands.record(group::DecodeBlocks{image.part(layers.mipLevel, layers.baseArrayLayer),
                                        inBlocks(offset, image), blocks});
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
      commands.record(Command{
          planeOf(target, region.dstSubresource, (offered & aspect) != 0 ? aspect : offered),
          planeOf(source, region.srcSubresource, aspect),
          {inBlocks(region.srcOffset, source), inBlocks(region.dstOffset, target),
           inBlocks(region.extent, source, region.srcSubresource)}});
    }
    afterCopyTo(commands, target, region.dstSubresource, region.dstOffset,
                inBlocks(region.extent, source, region.srcSubresource));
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

template <class Region>
void copyToImage(CommandBuffer& commands, const Buffer& buffer, const Image& image,
                 std::span<const Region> regions) {
  for (const Region& region : regions) {
    const VkImageSubresourceLayers& layers = region.imageSubresource;
    commands.record(group::CopyTexels<group::ImagePlane, group::BufferPlane>{
        planeOf(image, layers, layers.aspectMask),
        bufferPlane(buffer, image, region),
        {.to = inBlocks(region.imageOffset, image),
         .extent = inBlocks(region.imageExtent, image, layers)}});
    afterCopyTo(commands, image, layers, region.imageOffset,
                inBlocks(region.imageExtent, image, layers));
  }
}

template <class Region>
void copyToBuffer(CommandBuffer& commands, const Image& image, const Buffer& buffer,
                  std::span<const Region> regions) {
  for (const Region& region : regions) {
    const VkImageSubresourceLayers& layers = region.imageSubresource;
    commands.record(group::CopyTexels<group::BufferPlane, group::ImagePlane>{
        bufferPlane(buffer, image, region),
        planeOf(image, layers, layers.aspectMask),
        {.from = inBlocks(region.imageOffset, image),
         .extent = inBlocks(region.imageExtent, image, layers)}});
  }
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
    // Layer by layer, since a filter must not reach from one into the next.
    for (uint32_t layer = 0; layer < layerCount(source, region.srcSubresource); ++layer) {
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
