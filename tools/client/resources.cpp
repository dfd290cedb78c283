#include "tools/client/resources.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace tandem::client {

Buffer createBuffer(Context& context, VkBufferUsageFlags usage, VkDeviceSize bytes,
                    const Placement& placement) {
  Buffer buffer{.bytes = bytes};
  buffer.handle = context.create(
      vkCreateBuffer, vkDestroyBuffer,
      {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = bytes, .usage = usage});
  buffer.memory = bindMemory(context, buffer.handle, placement);
  if (placement.alias == VK_NULL_HANDLE && !placement.memory.deviceLocal) {
    void* mapped = nullptr;
    check(vkMapMemory(context.device(), buffer.memory, 0, VK_WHOLE_SIZE, 0, &mapped), "map memory");
    buffer.mapped = static_cast<uint8_t*>(mapped);
  }
  return buffer;
}

Buffer createHostBuffer(Context& context, VkBufferUsageFlags usage, size_t bytes,
                        const void* contents) {
  const Buffer buffer = createBuffer(context, usage, bytes, {});
  if (contents != nullptr) std::memcpy(buffer.mapped, contents, bytes);
  return buffer;
}

Buffer createDeviceBuffer(Context& context, VkBufferUsageFlags usage, size_t bytes,
                          const void* contents) {
  const Buffer buffer = createBuffer(context, usage | VK_BUFFER_USAGE_TRANSFER_DST_BIT, bytes,
                                     {.memory = {.deviceLocal = true}});
  if (contents == nullptr) return buffer;

  const Context::Scope temporaries{context};
  const Buffer staging =
      createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_SRC_BIT, bytes, contents);
  context.execute([&](VkCommandBuffer commands) {
    const VkBufferCopy region{.size = bytes};
    vkCmdCopyBuffer(commands, staging.handle, buffer.handle, 1, &region);
  });
  return buffer;
}

VkImage createUnboundImage(Context& context, const ImageDescription& description,
                           const void* next) {
  return context.create(vkCreateImage, vkDestroyImage,
                        {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                         .pNext = next,
                         .flags = description.flags,
                         .imageType = VK_IMAGE_TYPE_2D,
                         .format = description.format,
                         .extent = {description.size.width, description.size.height, 1},
                         .mipLevels = description.levels,
                         .arrayLayers = description.layers,
                         .samples = description.samples,
                         .usage = description.usage});
}

Image createImage(Context& context, const ImageDescription& description) {
  Image image{.description = description, .handle = createUnboundImage(context, description)};
  image.memory = bindMemory(context, image.handle, {.memory = {.deviceLocal = true}});

  const VkImageAspectFlags aspect =
      (description.usage & VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT) != 0
          ? VK_IMAGE_ASPECT_DEPTH_BIT
          : VK_IMAGE_ASPECT_COLOR_BIT;
  image.view = context.create(
      vkCreateImageView, vkDestroyImageView,
      {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
       .image = image.handle,
       .viewType = description.layers > 1 ? VK_IMAGE_VIEW_TYPE_2D_ARRAY : VK_IMAGE_VIEW_TYPE_2D,
       .format = description.format,
       .subresourceRange = {aspect, 0, description.levels, 0, description.layers}});
  return image;
}

VkImage createPeerAlias(Context& context, const Image& image, uint32_t owner) {
  const VkImage alias = createUnboundImage(context, image.description);
  const std::vector<uint32_t> instances(context.deviceCount(), owner);
  bindMemory(context, alias, {.alias = image.memory, .deviceIndices = instances});
  return alias;
}

void generateMipmaps(VkCommandBuffer commands, const Image& image) {
  const auto corner = [size = image.description.size](uint32_t level) {
    return VkOffset3D{static_cast<int32_t>(std::max(size.width >> level, 1U)),
                      static_cast<int32_t>(std::max(size.height >> level, 1U)), 1};
  };
  for (uint32_t level = 0; level < image.description.levels; ++level) {
    if (level > 0) {
      const VkImageBlit blit{.srcSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level - 1, 0, 1},
                             .srcOffsets = {{}, corner(level - 1)},
                             .dstSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1},
                             .dstOffsets = {{}, corner(level)}};
      vkCmdBlitImage(commands, image.handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, image.handle,
                     VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &blit, VK_FILTER_LINEAR);
    }
    transition(commands, image.handle, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
               VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, {VK_IMAGE_ASPECT_COLOR_BIT, level, 1, 0, 1});
  }
}

Image createTexture(Context& context, const Picture& picture, VkFormat format, Mipmaps mipmaps) {
  const uint32_t allLevels = std::bit_width(std::max(picture.width, picture.height));
  const Image image =
      createImage(context, {.size = {picture.width, picture.height},
                            .format = format,
                            .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                     VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                            .levels = mipmaps == Mipmaps::yes ? allLevels : 1});

  const Context::Scope temporaries{context};
  const Buffer staging =
      createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_SRC_BIT,
                       picture.pixels.size() * sizeof(Pixel), picture.pixels.data());
  context.execute([&](VkCommandBuffer commands) {
    transition(commands, image.handle, VK_IMAGE_LAYOUT_UNDEFINED,
               VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    const VkBufferImageCopy region{.imageSubresource = firstColorLevel,
                                   .imageExtent = {picture.width, picture.height, 1}};
    vkCmdCopyBufferToImage(commands, staging.handle, image.handle,
                           VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
    generateMipmaps(commands, image);
    transition(commands, image.handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
               VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL);
  });
  return image;
}

VkSampler createSampler(Context& context, VkSamplerAddressMode edges, bool compareDepth,
                        float anisotropy) {
  return context.create(vkCreateSampler, vkDestroySampler,
                        {.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                         .magFilter = VK_FILTER_LINEAR,
                         .minFilter = VK_FILTER_LINEAR,
                         .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                         .addressModeU = edges,
                         .addressModeV = edges,
                         .addressModeW = edges,
                         .anisotropyEnable = anisotropy > 1,
                         .maxAnisotropy = anisotropy,
                         .compareEnable = compareDepth,
                         .compareOp = VK_COMPARE_OP_LESS_OR_EQUAL,
                         .maxLod = VK_LOD_CLAMP_NONE,
                         .borderColor = VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE});
}

void transition(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to,
                const VkImageSubresourceRange& range, VkDependencyFlags flags) {
  const VkImageMemoryBarrier change{
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
      .oldLayout = from,
      .newLayout = to,
      .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .image = image,
      .subresourceRange = range};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, flags, 0, nullptr, 0, nullptr, 1,
                       &change);
}

void fill(VkCommandBuffer commands, VkImage image, VkClearColorValue color, VkImageLayout layout) {
  const VkImageSubresourceRange range{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
  transition(commands, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
  vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, &color, 1, &range);
  transition(commands, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, layout);
}

void copyArea(VkCommandBuffer commands, VkImage from, VkImage to, VkRect2D area,
              VkImageLayout fromLayout, VkImageLayout toLayout) {
  const VkOffset3D corner{area.offset.x, area.offset.y, 0};
  const VkImageCopy region{
      firstColorLevel, corner, firstColorLevel, corner, {area.extent.width, area.extent.height, 1}};
  vkCmdCopyImage(commands, from, fromLayout, to, toLayout, 1, &region);
}

Picture download(Context& context, const Image& image, std::span<const VkRect2D> areas) {
  Picture picture{image.description.size.width, image.description.size.height};
  const size_t bytes = picture.pixels.size() * sizeof(Pixel);
  const Context::Scope temporaries{context};
  const Buffer buffer =
      createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_DST_BIT, bytes, picture.pixels.data());
  context.execute([&](VkCommandBuffer commands) {
    for (uint32_t device = 0; device < areas.size(); ++device) {
      const auto [corner, size] = areas[device];
      if (size.width == 0 || size.height == 0) continue;
      const VkBufferImageCopy region{
          .bufferOffset = (VkDeviceSize{picture.width} * corner.y + corner.x) * sizeof(Pixel),
          .bufferRowLength = picture.width,
          .imageSubresource = firstColorLevel,
          .imageOffset = {corner.x, corner.y, 0},
          .imageExtent = {size.width, size.height, 1}};
      vkCmdSetDeviceMask(commands, 1U << device);
      vkCmdCopyImageToBuffer(commands, image.handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                             buffer.handle, 1, &region);
    }
  });
  std::memcpy(picture.pixels.data(), buffer.mapped, bytes);
  return picture;
}

Picture downloadInstance(Context& context, const Image& image, uint32_t device) {
  std::vector<VkRect2D> areas(context.deviceCount());
  areas[device].extent = image.description.size;
  return download(context, image, areas);
}

}  // namespace tandem::client
