// One description of each format. It drives sampling, blending, copies and reported features.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>

namespace tandem {

enum class Numeric : uint8_t { unorm, snorm, uscaled, sscaled, uint, sint, ufloat, sfloat, srgb };

/// A run of bits in a texel, counted from the lowest bit of its first byte.
struct Channel {
  uint8_t firstBit = 0;
  uint8_t bits = 0;
};

struct FormatInfo {
  VkFormat format = VK_FORMAT_UNDEFINED;
  /// Size of a texel, or of a block where the format is compressed.
  uint8_t bytes = 0;
  /// Texels along each side of a block.
  uint8_t blockSide = 1;
  Numeric numeric = Numeric::unorm;
  /// Red, green, blue, alpha. A depth or a stencil plane has its value in red. Compressed and
  /// combined depth-stencil formats have none.
  std::array<Channel, 4> channels{};
  VkImageAspectFlags aspects = 0;
  /// The number of planes of a multi-planar format, and how often its chroma is halved along x and
  /// y. Such a format has no channels, and its `bytes` are those of one component.
  uint8_t colorPlanes = 0;
  std::array<uint8_t, 2> chromaShift{};

  bool isCompressed() const { return blockSide > 1; }
  bool isInteger() const { return numeric == Numeric::uint || numeric == Numeric::sint; }
  /// How many 32-bit words hold a texel.
  uint32_t words() const { return (bytes + 3U) / 4U; }
};

/// A format that Tandem does not know yields a description with `bytes` of 0.
const FormatInfo& formatInfo(VkFormat format);

/// Depth and stencil lie in separate planes, each in a format with that aspect alone, and so
/// do the planes of a multi-planar format.
VkFormat planeFormat(VkFormat format, VkImageAspectFlags aspect);

/// Which plane an aspect names. Any but the second and third of a multi-planar format is the first.
constexpr uint32_t colorPlaneOf(VkImageAspectFlags aspect) {
  if (aspect == VK_IMAGE_ASPECT_PLANE_1_BIT) return 1;
  return aspect == VK_IMAGE_ASPECT_PLANE_2_BIT ? 2 : 0;
}

/// How many channels a format of 64-bit channels has, and 0 for any other. Those serve as vertex
/// data only, which needs no conversion, so `formatInfo` does not know them.
constexpr uint32_t wideChannels(VkFormat format) {
  const bool wide = format >= VK_FORMAT_R64_UINT && format <= VK_FORMAT_R64G64B64A64_SFLOAT;
  return wide ? (format - VK_FORMAT_R64_UINT) / 3 + 1 : 0;
}

/// What the rasterizer and the JIT can do with a format. Linear and optimal tiling are alike.
VkFormatFeatureFlags imageFeatures(VkFormat format);
VkFormatFeatureFlags bufferFeatures(VkFormat format);

}  // namespace tandem
