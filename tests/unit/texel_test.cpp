#include "base/texel.hpp"

#include <bit>
#include <cfenv>
#include <cmath>
#include <limits>

#include "base/bits.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/formats.hpp"
#include "tests/support/random.hpp"

namespace tandem::test {
namespace {

constexpr float infinity = std::numeric_limits<float>::infinity();
constexpr float notANumber = std::numeric_limits<float>::quiet_NaN();

uint32_t pack(VkFormat format, float red, float green = 0, float blue = 0, float alpha = 0) {
  return packTexel(formatInfo(format), {.float32 = {red, green, blue, alpha}})[0];
}

std::array<float, 4> unpack(VkFormat format, uint32_t word) {
  return std::to_array(unpackTexel(formatInfo(format), {word}).float32);
}

/// Whether another bit pattern stands for the same value: a NaN, or the lower of the two -1s.
bool hasSynonym(const FormatInfo& format, uint32_t channel, uint32_t field, float value) {
  if (format.isInteger() || format.channels[channel].bits == 0) return false;
  return std::isnan(value) ||
         (format.numeric == Numeric::snorm && field == 1U << (format.channels[channel].bits - 1));
}

TEST_CASE("packed formats put each channel where its name says") {
  CHECK(pack(VK_FORMAT_R8G8B8A8_UNORM, 1, 0.2F, 0, 0.6F) == 0x990033FF);
  CHECK(pack(VK_FORMAT_B8G8R8A8_UNORM, 1, 0.2F, 0, 0.6F) == 0x99FF3300);
  CHECK(pack(VK_FORMAT_A8B8G8R8_UNORM_PACK32, 1, 0.2F, 0, 0.6F) == 0x990033FF);
  CHECK(pack(VK_FORMAT_R5G6B5_UNORM_PACK16, 1, 0, 0) == 0xF800);
  CHECK(pack(VK_FORMAT_A1R5G5B5_UNORM_PACK16, 0, 0, 1, 1) == 0x801F);
  CHECK(pack(VK_FORMAT_B4G4R4A4_UNORM_PACK16, 0.2F, 0.4F, 0.6F, 0.8F) == 0x963C);
  CHECK(pack(VK_FORMAT_A2B10G10R10_UNORM_PACK32, 1, 0, 0, 1) == 0xC00003FF);
  CHECK(pack(VK_FORMAT_B10G11R11_UFLOAT_PACK32, 1, 2, 0.5F) == (0x3C0 | 0x400 << 11 | 0x1C0 << 22));
  CHECK(pack(VK_FORMAT_X8_D24_UNORM_PACK32, 1) == 0x00FFFFFF);
  CHECK(packTexel(formatInfo(VK_FORMAT_R16G16B16_UINT), {.uint32 = {1, 2, 3, 4}}) ==
        TexelWords{0x00020001, 3});
}

TEST_CASE("normalized values clamp and round to nearest even, whatever the rounding mode") {
  const int mode = GENERATE(FE_TONEAREST, FE_UPWARD, FE_TOWARDZERO);
  std::fesetround(mode);
  const std::array packed{pack(VK_FORMAT_R8G8B8A8_UNORM, 0.5F, -3, 7, notANumber),
                          pack(VK_FORMAT_R8G8B8A8_SNORM, -0.5F, -3, 7, notANumber),
                          pack(VK_FORMAT_A1R5G5B5_UNORM_PACK16, 0, 0, 0, 0.5F),
                          pack(VK_FORMAT_R8G8B8A8_USCALED, 0.5F, 1.5F, 2.5F, 300)};
  std::fesetround(FE_TONEAREST);
  CHECK(packed == std::array<uint32_t, 4>{0x00FF0080, 0x007F81C0, 0, 0xFF020200});
  CHECK(unpack(VK_FORMAT_R8G8_SNORM, 0x8180) == std::array<float, 4>{-1, -1, 0, 1});
}

TEST_CASE("integers clamp to their channel") {
  CHECK(packTexel(formatInfo(VK_FORMAT_A2B10G10R10_UINT_PACK32),
                  {.uint32 = {5000, 1, 0, ~0U}})[0] == 0xC00007FF);
  CHECK(packTexel(formatInfo(VK_FORMAT_R8G8B8A8_SINT), {.int32 = {-500, 500, -1, 1}})[0] ==
        0x01FF7F80);
  CHECK(std::to_array(unpackTexel(formatInfo(VK_FORMAT_R8_SINT), {0xFE}).int32) ==
        std::array{-2, 0, 0, 1});
}

TEST_CASE("sRGB curves the colour but not alpha") {
  CHECK(pack(VK_FORMAT_R8G8B8A8_SRGB, 0.5F, 0.002F, 1, 0.5F) == 0x80FF07BC);
  const auto color = unpack(VK_FORMAT_R8G8B8A8_SRGB, 0x33FF0A80);
  CHECK(std::abs(color[0] - 0.2158605F) < 1e-7F);
  CHECK(std::abs(color[1] - 0.00303527F) < 1e-8F);
  CHECK(color[2] == 1);
  CHECK(color[3] == 0.2F);
}

TEST_CASE("halves keep their special values") {
  const auto half = [](float value) { return pack(VK_FORMAT_R16_SFLOAT, value); };
  CHECK(half(1) == 0x3C00);
  CHECK(half(-0.0F) == 0x8000);
  CHECK(half(0x1p-24F) == 1);
  CHECK(half(65519) == 0x7BFF);
  CHECK(half(65520) == 0x7C00);
  CHECK(half(-1e30F) == 0xFC00);
  CHECK(half(infinity) == 0x7C00);
  CHECK(std::isnan(unpack(VK_FORMAT_R16_SFLOAT, half(notANumber))[0]));
}

TEST_CASE("small floats round to the nearest neighbour, and ties to the even one") {
  const auto [format, largest] = GENERATE(std::pair{VK_FORMAT_R16_SFLOAT, 0x7BFFU},
                                          std::pair{VK_FORMAT_B10G11R11_UFLOAT_PACK32, 0x7BFU});
  for (uint32_t below = 0; below < largest; ++below) {
    const float middle = (unpack(format, below)[0] + unpack(format, below + 1)[0]) / 2;
    const std::array packed{pack(format, std::nextafter(middle, 0.0F)), pack(format, middle),
                            pack(format, std::nextafter(middle, infinity))};
    if (packed != std::array{below, below + below % 2, below + 1}) FAIL("above " << below);
  }
  SUCCEED();
}

TEST_CASE("unsigned floats have no negative values and do not overflow") {
  const VkFormat format = VK_FORMAT_B10G11R11_UFLOAT_PACK32;
  CHECK(unpack(format, pack(format, -1, 1e9F, 1e9F)) == std::array<float, 4>{0, 65024, 64512, 1});
  const auto special = unpack(format, pack(format, infinity, -infinity, notANumber));
  CHECK(special[0] == infinity);
  CHECK(special[1] == 0);
  CHECK(std::isnan(special[2]));
}

TEST_CASE("the shared exponent follows the brightest channel") {
  const VkFormat format = VK_FORMAT_E5B9G9R9_UFLOAT_PACK32;
  CHECK(pack(format, 0, 0, 0) == 0);
  CHECK(pack(format, 1, 0.5F, 0.001F) == (16U << 27 | 128 << 9 | 256));
  // The mantissa rounds up to 512, so the exponent has to grow.
  CHECK(pack(format, 1.999F) == (17U << 27 | 256));
  CHECK(unpack(format, pack(format, infinity, -1, notANumber)) ==
        std::array<float, 4>{65408, 0, 0, 1});

  Random random{1};
  for (int trial = 0; trial < 1000; ++trial) {
    const auto color = unpack(format, random.word());
    REQUIRE(unpack(format, pack(format, color[0], color[1], color[2])) == color);
  }
}

TEST_CASE("every channel of every format survives unpacking and packing") {
  Random random{2};
  for (const FormatInfo& format : formatsWhere(hasChannels)) {
    if (format.format == VK_FORMAT_E5B9G9R9_UFLOAT_PACK32) continue;
    uint32_t changed = 0;
    for (uint32_t trial = 0; trial < 4096; ++trial) {
      const uint32_t channel = trial % 4;
      const auto [firstBit, bits] = format.channels[channel];
      const auto field =
          static_cast<uint32_t>((bits <= 10 ? trial / 4 : random.word()) & lowBits(bits));
      TexelWords words{};
      words[firstBit / 32] = field << firstBit % 32;
      const VkClearColorValue value = unpackTexel(format, words);
      if (!hasSynonym(format, channel, field, value.float32[channel]) &&
          packTexel(format, value) != words)
        ++changed;
    }
    CAPTURE(format.format);
    CHECK(changed == 0);
  }
}

}  // namespace
}  // namespace tandem::test
