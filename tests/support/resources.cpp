#include "tests/support/resources.hpp"

#include <algorithm>
#include <bit>
#include <stdexcept>

#include "base/bits.hpp"
#include "base/texel.hpp"

namespace tandem::test {
namespace {

constexpr VkBufferUsageFlags coreBufferUsage =
    ((VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT << 1) - 1) & ~VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT;

VkImageUsageFlags allowedUsage(const Context& context, const ImageOptions& options) {
  const VkFormatFeatureFlags features =
      context.formatProperties(options.format).optimalTilingFeatures;
  VkImageUsageFlags usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  const auto allow = [&](VkFormatFeatureFlags feature, VkImageUsageFlags uses) {
    if ((features & feature) != 0) usage |= uses;
  };
  allow(VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT, VK_IMAGE_USAGE_SAMPLED_BIT);
  allow(VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT,
        VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT);
  allow(VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT,
        VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT);
  if (options.samples == VK_SAMPLE_COUNT_1_BIT)
    allow(VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT, VK_IMAGE_USAGE_STORAGE_BIT);
  return usage;
}

VkImageViewType naturalViewType(const ImageOptions& image) {
  if (image.type == VK_IMAGE_TYPE_3D) return VK_IMAGE_VIEW_TYPE_3D;
  if (image.type == VK_IMAGE_TYPE_1D)
    return image.layers > 1 ? VK_IMAGE_VIEW_TYPE_1D_ARRAY : VK_IMAGE_VIEW_TYPE_1D;
  return image.layers > 1 ? VK_IMAGE_VIEW_TYPE_2D_ARRAY : VK_IMAGE_VIEW_TYPE_2D;
}

VkImageAspectFlags aspectOf(const Image& image, const Subresource& part) {
  return part.aspect != 0 ? part.aspect : 1U << std::countr_zero(image.aspects());
}

VkFormat formatOf(const Image& image, const Subresource& part) {
  return planeFormat(image.options.format, aspectOf(image, part));
}

VkBufferImageCopy wholeLevel(const Image& image, const Subresource& part) {
  return {.imageSubresource = {aspectOf(image, part), part.level, 0, image.options.layers},
          .imageExtent = image.levelExtent(part.level)};
}

void copyBuffer(Context& context, const Buffer& from, const Buffer& to, uint32_t deviceMask) {
  const VkBufferCopy region{.size = std::min(from.bytes, to.bytes)};
  context.run(
      [&](VkCommandBuffer commands) {
        vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &region);
      },
      deviceMask);
}

Bytes mappedBytes(const Buffer& buffer) { return {buffer.mapped, buffer.mapped + buffer.bytes}; }

Buffer stage(Context& context, const Bytes& data) {
  const Buffer staging = makeBuffer(context, data.size());
  std::ranges::copy(data, staging.mapped);
  return staging;
}

}  // namespace

Buffer makeBuffer(Context& context, VkDeviceSize bytes, const BufferOptions& options) {
  const Buffer buffer =
      client::createBuffer(context, coreBufferUsage | options.extraUsage, bytes,
                           {options.memory, options.alias, options.deviceIndices});
  if (buffer.mapped != nullptr) std::fill_n(buffer.mapped, bytes, 0);
  return buffer;
}

void writeBuffer(Context& context, const Buffer& buffer, const Bytes& data, uint32_t deviceMask) {
  if (data.size() > buffer.bytes) throw std::invalid_argument{"the data overflows the buffer"};
  if (buffer.mapped != nullptr) {
    std::ranges::copy(data, buffer.mapped);
    return;
  }
  const Context::Scope scope{context};
  copyBuffer(context, stage(context, data), buffer, deviceMask);
}

Bytes readBytes(Context& context, const Buffer& buffer, uint32_t device) {
  if (buffer.mapped != nullptr) return mappedBytes(buffer);
  const Context::Scope scope{context};
  const Buffer staging = makeBuffer(context, buffer.bytes);
  copyBuffer(context, buffer, staging, 1U << device);
  return mappedBytes(staging);
}

VkBufferView makeBufferView(Context& context, const Buffer& buffer, VkFormat format,
                            VkDeviceSize offset, VkDeviceSize range) {
  return context.create(vkCreateBufferView, vkDestroyBufferView,
                        {.sType = VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO,
                         .buffer = buffer.handle,
                         .format = format,
                         .offset = offset,
                         .range = range});
}

VkImageAspectFlags Image::aspects() const { return formatInfo(options.format).aspects; }

VkExtent3D Image::levelExtent(uint32_t level) const {
  const auto [width, height, depth] = options.extent;
  return {std::max(width >> level, 1U), std::max(height >> level, 1U),
          std::max(depth >> level, 1U)};
}

VkImageSubresourceRange Image::wholeRange() const {
  return {aspects(), 0, options.levels, 0, options.layers};
}

Image makeImage(Context& context, const ImageOptions& options) {
  Image image{.options = options};
  image.handle = context.create(
      vkCreateImage, vkDestroyImage,
      {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
       .flags = options.flags,
       .imageType = options.type,
       .format = options.format,
       .extent = options.extent,
       .mipLevels = options.levels,
       .arrayLayers = options.layers,
       .samples = options.samples,
       .usage = options.usage != 0 ? options.usage : allowedUsage(context, options)});
  image.memory = client::bindMemory(
      context, image.handle,
      {options.memory, options.alias, options.deviceIndices, options.splitRegions});

  const bool plain = options.deviceIndices.empty() && options.splitRegions.empty();
  makeGeneral(context, image, VK_IMAGE_LAYOUT_UNDEFINED,
              plain ? options.memory.deviceMask : options.transitionMask);
  return image;
}

void makeGeneral(Context& context, const Image& image, VkImageLayout from, uint32_t deviceMask) {
  context.run(
      [&](VkCommandBuffer commands) {
        client::transition(commands, image.handle, from, VK_IMAGE_LAYOUT_GENERAL,
                           image.wholeRange());
      },
      deviceMask);
}

VkImageView makeView(Context& context, const Image& image, const ViewOptions& options) {
  return context.create(
      vkCreateImageView, vkDestroyImageView,
      {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
       .pNext = options.next,
       .image = image.handle,
       .viewType = options.type != VK_IMAGE_VIEW_TYPE_MAX_ENUM ? options.type
                                                               : naturalViewType(image.options),
       .format = options.format != VK_FORMAT_UNDEFINED ? options.format : image.options.format,
       .components = options.swizzle,
       .subresourceRange = {options.aspects != 0 ? options.aspects : image.aspects(),
                            options.firstLevel, options.levels, options.firstLayer,
                            options.layers}});
}

VkSampler makeSampler(Context& context, VkSamplerCreateInfo info) {
  info.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO;
  return context.create(vkCreateSampler, vkDestroySampler, info);
}

size_t byteSize(const Image& image, const Subresource& part) {
  const FormatInfo& format = formatInfo(formatOf(image, part));
  const auto [width, height, depth] = image.levelExtent(part.level);
  return size_t{format.bytes} * divideRoundingUp(width, format.blockSide) *
         divideRoundingUp(height, format.blockSide) * depth * image.options.layers;
}

void writeImage(Context& context, const Image& image, const Bytes& data, const Subresource& part,
                uint32_t deviceMask) {
  const Context::Scope scope{context};
  const Buffer staging = stage(context, data);
  const VkBufferImageCopy region = wholeLevel(image, part);
  context.run(
      [&](VkCommandBuffer commands) {
        vkCmdCopyBufferToImage(commands, staging.handle, image.handle, VK_IMAGE_LAYOUT_GENERAL, 1,
                               &region);
      },
      deviceMask);
}

Bytes readImage(Context& context, const Image& image, const Subresource& part) {
  const Context::Scope scope{context};
  const Buffer staging = makeBuffer(context, byteSize(image, part));
  const VkBufferImageCopy region = wholeLevel(image, part);
  context.run(
      [&](VkCommandBuffer commands) {
        vkCmdCopyImageToBuffer(commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, staging.handle, 1,
                               &region);
      },
      1U << part.device);
  return mappedBytes(staging);
}

Color decodeTexel(VkFormat format, const uint8_t* texel) {
  const FormatInfo& info = formatInfo(format);
  TexelWords words{};
  std::memcpy(words.data(), texel, info.bytes);
  const VkClearColorValue value = unpackTexel(info, words);
  Color color{};
  if (info.numeric == Numeric::uint)
    std::ranges::copy(value.uint32, color.begin());
  else if (info.numeric == Numeric::sint)
    std::ranges::copy(value.int32, color.begin());
  else
    std::ranges::copy(value.float32, color.begin());
  return color;
}

VkClearColorValue clearColor(VkFormat format, const Color& color) {
  const bool integer = formatInfo(format).isInteger();
  std::array<uint32_t, 4> words{};
  std::ranges::transform(color, words.begin(), [integer](double channel) {
    return integer ? static_cast<uint32_t>(static_cast<int64_t>(channel))
                   : std::bit_cast<uint32_t>(static_cast<float>(channel));
  });
  return std::bit_cast<VkClearColorValue>(words);
}

Bytes encodeTexel(VkFormat format, const Color& color) {
  const FormatInfo& info = formatInfo(format);
  Bytes bytes(info.bytes);
  std::memcpy(bytes.data(), packTexel(info, clearColor(format, color)).data(), info.bytes);
  return bytes;
}

void writePicture(Context& context, const Image& image, const Picture& picture,
                  const Subresource& part) {
  const VkFormat format = formatOf(image, part);
  Bytes data;
  for (const Color& color : picture.texels) {
    const Bytes texel = encodeTexel(format, color);
    data.insert(data.end(), texel.begin(), texel.end());
  }
  writeImage(context, image, data, part);
}

Picture readPicture(Context& context, const Image& image, const Subresource& part) {
  const VkFormat format = formatOf(image, part);
  const size_t texelBytes = formatInfo(format).bytes;
  const Bytes data = readImage(context, image, part);
  const auto [width, height, depth] = image.levelExtent(part.level);
  Picture picture{{width, height, depth * image.options.layers}};
  for (size_t index = 0; index < picture.texels.size(); ++index)
    picture.texels[index] = decodeTexel(format, &data[index * texelBytes]);
  return picture;
}

VkQueryPool makeQueries(Context& context, VkQueryType type, uint32_t count,
                        VkQueryPipelineStatisticFlags statistics) {
  VkQueryPool pool = context.create(vkCreateQueryPool, vkDestroyQueryPool,
                                    {.sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
                                     .queryType = type,
                                     .queryCount = count,
                                     .pipelineStatistics = statistics});
  context.run([&](VkCommandBuffer commands) { vkCmdResetQueryPool(commands, pool, 0, count); }, 1);
  return pool;
}

std::vector<uint64_t> awaitResults(const Context& context, VkQueryPool pool, uint32_t count,
                                   uint32_t valuesEach) {
  std::vector<uint64_t> results(size_t{count} * valuesEach);
  require(vkGetQueryPoolResults(context.device(), pool, 0, count, results.size() * sizeof(uint64_t),
                                results.data(), valuesEach * sizeof(uint64_t),
                                VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
  return results;
}

}  // namespace tandem::test
