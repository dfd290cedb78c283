// BC1 to BC5 are "S3TC" and "RGTC" in the Khronos Data Format Specification.
#include "base/block_compression.hpp"

#include <algorithm>
#include <cstring>

#include "base/bits.hpp"
#include "base/block_compression_bptc.hpp"

namespace tandem {
namespace {

constexpr uint32_t alphaShift = 24;
constexpr uint64_t opaque = uint64_t{0xff} << alphaShift;

/// Blocks are made of one or two of these 64-bit halves.
uint64_t half(const std::byte* block, size_t index) {
  uint64_t bits = 0;
  std::memcpy(&bits, block + index * sizeof bits, sizeof bits);
  return bits;
}

template <size_t Size>
DecodedBlock lookUp(const std::array<uint64_t, Size>& palette, uint64_t indices) {
  DecodedBlock texels{};
  for (uint64_t& texel : texels) {
    texel = palette[indices % Size];
    indices /= Size;
  }
  return texels;
}

DecodedBlock merge(DecodedBlock low, const DecodedBlock& high, uint32_t shift) {
  for (size_t texel = 0; texel < low.size(); ++texel) low[texel] |= high[texel] << shift;
  return low;
}

/// The weighted mean of two 5:6:5 colours as 8:8:8, rounded once.
uint64_t mixColours(uint64_t first, uint64_t firstWeight, uint64_t second, uint64_t secondWeight) {
  const auto channel = [&](uint32_t firstBit, uint32_t bits) {
    const uint64_t most = lowBits(bits);
    const uint64_t sum =
        (first >> firstBit & most) * firstWeight + (second >> firstBit & most) * secondWeight;
    const uint64_t divisor = most * (firstWeight + secondWeight);
    return (sum * 255 + divisor / 2) / divisor;
  };
  return channel(11, 5) | channel(5, 6) << 8 | channel(0, 5) << 16;
}

std::array<uint64_t, 4> fourColours(uint64_t bits) {
  const uint64_t second = bits >> 16;
  return {mixColours(bits, 1, second, 0), mixColours(bits, 0, second, 1),
          mixColours(bits, 2, second, 1), mixColours(bits, 1, second, 2)};
}

/// The order of the endpoints chooses between four colours, and three with `black`.
DecodedBlock decodeBc1(uint64_t bits, uint64_t black) {
  std::array<uint64_t, 4> palette = fourColours(bits);
  for (uint64_t& colour : palette) colour |= opaque;
  if (static_cast<uint16_t>(bits) <= static_cast<uint16_t>(bits >> 16)) {
    palette[2] = mixColours(bits, 1, bits >> 16, 1) | opaque;
    palette[3] = black;
  }
  return lookUp(palette, bits >> 32);
}

/// The colours of BC2 and BC3, with an alpha of zero.
DecodedBlock decodeColours(uint64_t bits) { return lookUp(fourColours(bits), bits >> 32); }

DecodedBlock decodeExplicitAlpha(uint64_t bits) {
  std::array<uint64_t, 16> palette{};
  for (size_t index = 0; index < palette.size(); ++index) palette[index] = index * 17;
  return lookUp(palette, bits);
}

/// The range of a ramp's endpoints, and the decoded value that stands for the highest.
struct RampScale {
  int32_t lowest;
  int32_t highest;
  int32_t decodedHighest;
};
constexpr RampScale unorm8{0, 255, 255};
constexpr RampScale unorm16{0, 255, 65535};
constexpr RampScale snorm16{-127, 127, 32767};

/// One channel. The order of the endpoints chooses between eight steps, and six with the extremes.
DecodedBlock decodeRamp(uint64_t bits, const RampScale& scale) {
  const auto endpoint = [&](uint64_t byte) -> int32_t {
    return scale.lowest < 0 ? static_cast<int8_t>(byte) : static_cast<uint8_t>(byte);
  };
  const auto decoded = [&](int32_t sum, int32_t weights) -> uint64_t {
    const int32_t divisor = weights * scale.highest;
    const int32_t rounding = sum < 0 ? -divisor / 2 : divisor / 2;
    return static_cast<uint16_t>((sum * scale.decodedHighest + rounding) / divisor);
  };
  const int32_t steps = endpoint(bits) > endpoint(bits >> 8) ? 7 : 5;
  const int32_t first = std::max(endpoint(bits), scale.lowest);
  const int32_t second = std::max(endpoint(bits >> 8), scale.lowest);

  std::array<uint64_t, 8> palette{decoded(first, 1), decoded(second, 1)};
  palette[6] = decoded(scale.lowest, 1);
  palette[7] = decoded(scale.highest, 1);
  for (int32_t step = 1; step < steps; ++step) {
    palette[step + 1] = decoded((steps - step) * first + step * second, steps);
  }
  return lookUp(palette, bits >> 16);
}

DecodedBlock decodeBc5(const std::byte* block, const RampScale& scale) {
  return merge(decodeRamp(half(block, 0), scale), decodeRamp(half(block, 1), scale), 16);
}

}  // namespace

VkFormat decodedFormat(VkFormat compressed) {
  switch (compressed) {
    case VK_FORMAT_BC1_RGB_SRGB_BLOCK:
    case VK_FORMAT_BC1_RGBA_SRGB_BLOCK:
    case VK_FORMAT_BC2_SRGB_BLOCK:
    case VK_FORMAT_BC3_SRGB_BLOCK:
    case VK_FORMAT_BC7_SRGB_BLOCK: return VK_FORMAT_R8G8B8A8_SRGB;
    case VK_FORMAT_BC4_UNORM_BLOCK: return VK_FORMAT_R16_UNORM;
    case VK_FORMAT_BC4_SNORM_BLOCK: return VK_FORMAT_R16_SNORM;
    case VK_FORMAT_BC5_UNORM_BLOCK: return VK_FORMAT_R16G16_UNORM;
    case VK_FORMAT_BC5_SNORM_BLOCK: return VK_FORMAT_R16G16_SNORM;
    case VK_FORMAT_BC6H_UFLOAT_BLOCK:
    case VK_FORMAT_BC6H_SFLOAT_BLOCK: return VK_FORMAT_R16G16B16A16_SFLOAT;
    default: return VK_FORMAT_R8G8B8A8_UNORM;
  }
}

DecodedBlock decodeBlock(VkFormat compressed, const std::byte* block) {
  switch (compressed) {
    case VK_FORMAT_BC1_RGB_UNORM_BLOCK:
    case VK_FORMAT_BC1_RGB_SRGB_BLOCK: return decodeBc1(half(block, 0), opaque);
    case VK_FORMAT_BC1_RGBA_UNORM_BLOCK:
    case VK_FORMAT_BC1_RGBA_SRGB_BLOCK: return decodeBc1(half(block, 0), 0);
    case VK_FORMAT_BC2_UNORM_BLOCK:
    case VK_FORMAT_BC2_SRGB_BLOCK:
      return merge(decodeColours(half(block, 1)), decodeExplicitAlpha(half(block, 0)), alphaShift);
    case VK_FORMAT_BC3_UNORM_BLOCK:
    case VK_FORMAT_BC3_SRGB_BLOCK:
      return merge(decodeColours(half(block, 1)), decodeRamp(half(block, 0), unorm8), alphaShift);
    case VK_FORMAT_BC4_UNORM_BLOCK: return decodeRamp(half(block, 0), unorm16);
    case VK_FORMAT_BC4_SNORM_BLOCK: return decodeRamp(half(block, 0), snorm16);
    case VK_FORMAT_BC5_UNORM_BLOCK: return decodeBc5(block, unorm16);
    case VK_FORMAT_BC5_SNORM_BLOCK: return decodeBc5(block, snorm16);
    case VK_FORMAT_BC6H_UFLOAT_BLOCK: return decodeBc6h(block, false);
    case VK_FORMAT_BC6H_SFLOAT_BLOCK: return decodeBc6h(block, true);
    case VK_FORMAT_BC7_UNORM_BLOCK:
    case VK_FORMAT_BC7_SRGB_BLOCK: return decodeBc7(block);
    default: return {};
  }
}

}  // namespace tandem
