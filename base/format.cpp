#include "base/format.hpp"

#include <algorithm>
#include <bit>

namespace tandem {
namespace {

constexpr auto knownFormats = std::to_array<FormatInfo>({
#include "base/format_table.inc"
});
constexpr FormatInfo unknownFormat;

// Core formats have small values, and are looked up by index.
constexpr auto coreFormats = [] {
  std::array<FormatInfo, VK_FORMAT_BC7_SRGB_BLOCK + 1> table{};
  for (const FormatInfo& info : knownFormats)
    if (static_cast<size_t>(info.format) < table.size()) table[info.format] = info;
  return table;
}();

bool isScaled(const FormatInfo& info) {
  return info.numeric == Numeric::uscaled || info.numeric == Numeric::sscaled;
}

bool isStorable(const FormatInfo& info) {
  return info.aspects == VK_IMAGE_ASPECT_COLOR_BIT && std::has_single_bit(info.bytes) &&
         !info.isCompressed() && !isScaled(info) && info.numeric != Numeric::srgb &&
         info.format != VK_FORMAT_E5B9G9R9_UFLOAT_PACK32;
}

bool hasAtomics(const FormatInfo& info) {
  return info.format == VK_FORMAT_R32_UINT || info.format == VK_FORMAT_R32_SINT;
}

}  // namespace

const FormatInfo& formatInfo(VkFormat format) {
  if (static_cast<size_t>(format) < coreFormats.size()) return coreFormats[format];
  const auto* found = std::ranges::find(knownFormats, format, &FormatInfo::format);
  return found == knownFormats.end() ? unknownFormat : *found;
}

VkFormat planeFormat(VkFormat format, VkImageAspectFlags aspect) {
  if (const FormatInfo& info = formatInfo(format);
      info.colorPlanes != 0 && aspect >= VK_IMAGE_ASPECT_PLANE_0_BIT) {
    const bool both = info.colorPlanes == 2 && colorPlaneOf(aspect) != 0;
    if (info.bytes == 1) return both ? VK_FORMAT_R8G8_UNORM : VK_FORMAT_R8_UNORM;
    return both ? VK_FORMAT_R16G16_UNORM : VK_FORMAT_R16_UNORM;
  }
  const bool stencil = aspect == VK_IMAGE_ASPECT_STENCIL_BIT;
  switch (format) {
    case VK_FORMAT_D16_UNORM_S8_UINT: return stencil ? VK_FORMAT_S8_UINT : VK_FORMAT_D16_UNORM;
    case VK_FORMAT_D24_UNORM_S8_UINT:
      return stencil ? VK_FORMAT_S8_UINT : VK_FORMAT_X8_D24_UNORM_PACK32;
    case VK_FORMAT_D32_SFLOAT_S8_UINT: return stencil ? VK_FORMAT_S8_UINT : VK_FORMAT_D32_SFLOAT;
    default: return format;
  }
}

VkFormatFeatureFlags imageFeatures(VkFormat format) {
  const FormatInfo& info = formatInfo(format);
  const bool color = info.aspects == VK_IMAGE_ASPECT_COLOR_BIT;
  // Three-channel texels of 3, 6 or 12 bytes straddle pages; they serve as vertex data only.
  if (info.bytes == 0 || isScaled(info) || (color && !std::has_single_bit(info.bytes))) return 0;

  VkFormatFeatureFlags features = VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT |
                                  VK_FORMAT_FEATURE_TRANSFER_SRC_BIT |
                                  VK_FORMAT_FEATURE_TRANSFER_DST_BIT;
  if (!info.isInteger()) features |= VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT;
  if (info.colorPlanes != 0)
    return features | VK_FORMAT_FEATURE_MIDPOINT_CHROMA_SAMPLES_BIT |
           VK_FORMAT_FEATURE_COSITED_CHROMA_SAMPLES_BIT |
           VK_FORMAT_FEATURE_SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER_BIT;

  features |= VK_FORMAT_FEATURE_BLIT_SRC_BIT;
  if (info.isCompressed() || format == VK_FORMAT_E5B9G9R9_UFLOAT_PACK32) return features;

  features |= VK_FORMAT_FEATURE_BLIT_DST_BIT;
  if (!color) return features | VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT;

  features |= VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT;
  if (!info.isInteger()) features |= VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT;
  if (isStorable(info)) features |= VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT;
  if (hasAtomics(info)) features |= VK_FORMAT_FEATURE_STORAGE_IMAGE_ATOMIC_BIT;
  return features;
}

VkFormatFeatureFlags bufferFeatures(VkFormat format) {
  if (wideChannels(format) != 0) return VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT;
  const FormatInfo& info = formatInfo(format);
  if (info.aspects != VK_IMAGE_ASPECT_COLOR_BIT || info.isCompressed() || info.colorPlanes != 0 ||
      info.numeric == Numeric::srgb || format == VK_FORMAT_E5B9G9R9_UFLOAT_PACK32)
    return 0;

  VkFormatFeatureFlags features = VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT;
  if (!isScaled(info)) features |= VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT;
  if (isStorable(info)) features |= VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_BIT;
  if (hasAtomics(info)) features |= VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_ATOMIC_BIT;
  return features;
}

}  // namespace tandem
