#include "jit/abi/descriptors.hpp"

#include <algorithm>
#include <bit>

#include "base/block_compression.hpp"
#include "base/format.hpp"

namespace tandem::jit {
namespace {

uint16_t packSwizzle(const VkComponentMapping& mapping) {
  const std::array choices{mapping.r, mapping.g, mapping.b, mapping.a};
  uint32_t packed = 0;
  for (uint32_t channel = 0; channel < choices.size(); ++channel) {
    const uint32_t choice = choices[channel] == VK_COMPONENT_SWIZZLE_IDENTITY
                                ? VK_COMPONENT_SWIZZLE_R + channel
                                : uint32_t{choices[channel]};
    packed |= choice << (channel * 3);
  }
  return static_cast<uint16_t>(packed);
}

std::array<uint32_t, 4> borderColor(VkBorderColor color) {
  constexpr auto one = std::bit_cast<uint32_t>(1.0F);
  switch (color) {
    case VK_BORDER_COLOR_FLOAT_OPAQUE_BLACK: return {0, 0, 0, one};
    case VK_BORDER_COLOR_INT_OPAQUE_BLACK: return {0, 0, 0, 1};
    case VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE: return {one, one, one, one};
    case VK_BORDER_COLOR_INT_OPAQUE_WHITE: return {1, 1, 1, 1};
    default: return {};
  }
}

Coordinates coordinatesOf(const VkSamplerCreateInfo& info) {
  if (info.unnormalizedCoordinates != VK_FALSE) return Coordinates::unnormalized;
  const bool seamless = (info.flags & VK_SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT) == 0;
  return seamless ? Coordinates::normalized : Coordinates::nonSeamless;
}

}  // namespace

ImageKey plainImageKey(VkFormat format) { return {.format = format, .swizzle = packSwizzle({})}; }

ImageDescriptor describeImage(Address image, const ImageLayout& layout, VkImageViewType type,
                              VkFormat format, const VkComponentMapping& swizzle,
                              VkImageSubresourceRange range) {
  const ImageShape& shape = layout.shape();
  // Views that are signed where the image is not, or the reverse, decode the blocks another way.
  const auto isSigned = [](VkFormat any) {
    const Numeric numeric = formatInfo(any).numeric;
    return numeric == Numeric::snorm || numeric == Numeric::sfloat;
  };
  PlaneId viewed = range.aspectMask;
  if (shape.keepsDecoded && isSigned(format) == isSigned(shape.format)) {
    viewed = decodedPlane;
    format = decodedFormat(format);
  }
  const bool sliceView = shape.type == VK_IMAGE_TYPE_3D && type != VK_IMAGE_VIEW_TYPE_3D;
  const auto place = [&](uint32_t level) {
    return layout.subresource(viewed, range.baseMipLevel + level, 0);
  };
  const VkSubresourceLayout first = place(0);
  const uint64_t layerPitch = sliceView ? first.depthPitch : first.arrayPitch;

  VkExtent3D extent = layout.levelExtent(range.baseMipLevel, range.aspectMask);
  // An uncompressed view of a compressed image has a texel for each block.
  if (const uint32_t side = formatInfo(shape.format).blockSide;
      !formatInfo(format).isCompressed() && !viewed.decoded)
    extent = {(extent.width + side - 1) / side, (extent.height + side - 1) / side, extent.depth};

  ImageDescriptor descriptor{.address = image + (first.offset + range.baseArrayLayer * layerPitch),
                             .width = extent.width,
                             .height = extent.height,
                             .depth = sliceView ? 1 : extent.depth,
                             .layers = range.layerCount,
                             .levels = std::min(range.levelCount, maxMipLevels),
                             .samples = shape.samples,
                             .layerPitch = static_cast<uint32_t>(layerPitch),
                             .samplePitch = static_cast<uint32_t>(first.depthPitch),
                             .key = {.format = planeFormat(format, range.aspectMask),
                                     .swizzle = packSwizzle(swizzle),
                                     .paged = shape.paged,
                                     .mipmapped = range.levelCount > 1}};
  for (uint32_t level = 0; level < descriptor.levels; ++level)
    descriptor.levelOffsets[level] = static_cast<uint32_t>(place(level).offset - first.offset);
  for (uint32_t plane = 0; plane < formatInfo(descriptor.key.format).colorPlanes; ++plane)
    descriptor.planeOffsets[plane] = static_cast<uint32_t>(
        layout.subresource(VK_IMAGE_ASPECT_PLANE_0_BIT << plane, 0, 0).offset);
  return descriptor;
}

ImageDescriptor describeTexelBuffer(Address first, uint64_t bytes, VkFormat format) {
  const uint64_t texelBytes = std::max<uint64_t>(formatInfo(format).bytes, 1);
  return {.address = first,
          .width = static_cast<uint32_t>(std::min(bytes, maxImageBytes - 1) / texelBytes),
          .key = plainImageKey(format)};
}

SamplerDescriptor describeSampler(const VkSamplerCreateInfo& info) {
  return {.lodBias = info.mipLodBias,
          .minLod = info.minLod,
          .maxLod = info.maxLod,
          .maxAnisotropy = info.maxAnisotropy,
          .border = borderColor(info.borderColor),
          .key = {.addressModes = {static_cast<uint8_t>(info.addressModeU),
                                   static_cast<uint8_t>(info.addressModeV),
                                   static_cast<uint8_t>(info.addressModeW)},
                  .magnifyLinear = info.magFilter == VK_FILTER_LINEAR,
                  .minifyLinear = info.minFilter == VK_FILTER_LINEAR,
                  .mipmapLinear = info.mipmapMode == VK_SAMPLER_MIPMAP_MODE_LINEAR,
                  .coordinates = coordinatesOf(info),
                  .compareOp = static_cast<uint8_t>(
                      info.compareEnable != VK_FALSE ? info.compareOp : VK_COMPARE_OP_NEVER),
                  .anisotropic = info.anisotropyEnable != VK_FALSE && info.maxAnisotropy > 1}};
}

void addConversion(SamplerDescriptor& sampler,
                   const VkSamplerYcbcrConversionCreateInfo& conversion) {
  sampler.key.colorModel = static_cast<uint8_t>(conversion.ycbcrModel);
  sampler.key.narrowRange = conversion.ycbcrRange == VK_SAMPLER_YCBCR_RANGE_ITU_NARROW;
  sampler.key.cositedAxes = (conversion.xChromaOffset == VK_CHROMA_LOCATION_COSITED_EVEN ? 1 : 0) |
                            (conversion.yChromaOffset == VK_CHROMA_LOCATION_COSITED_EVEN ? 2 : 0);
}

}  // namespace tandem::jit
