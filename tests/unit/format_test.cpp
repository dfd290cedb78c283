#include "base/format.hpp"

#include <bitset>

#include "tests/support/catch.hpp"
#include "tests/support/formats.hpp"

namespace tandem::test {
namespace {

TEST_CASE("channels lie inside the texel, apart, and each within one word") {
  for (const FormatInfo& format : formatsWhere(hasChannels)) {
    CAPTURE(format.format);
    std::bitset<128> used;
    size_t total = 0;
    for (const auto [firstBit, bits] : format.channels) {
      for (size_t bit = firstBit; bit < size_t{firstBit} + bits; ++bit) used.set(bit);
      total += bits;
      CHECK(firstBit % 32 + bits <= 32);
    }
    CHECK(used.count() == total);
    CHECK((used >> (size_t{format.bytes} * 8)).none());
  }
}

TEST_CASE("formats are described as their names say") {
  const FormatInfo& bgra = formatInfo(VK_FORMAT_B8G8R8A8_SRGB);
  CHECK(bgra.bytes == 4);
  CHECK(bgra.numeric == Numeric::srgb);
  CHECK(bgra.channels[0].firstBit == 16);
  CHECK(formatInfo(VK_FORMAT_R32G32B32_SINT).words() == 3);
  CHECK(formatInfo(VK_FORMAT_BC1_RGB_UNORM_BLOCK).bytes == 8);
  CHECK(formatInfo(VK_FORMAT_BC7_UNORM_BLOCK).isCompressed());
  CHECK(formatInfo(VK_FORMAT_A4R4G4B4_UNORM_PACK16).channels[3].firstBit == 12);
}

TEST_CASE("an unknown format has no size and no features") {
  const VkFormat format =
      GENERATE(VK_FORMAT_UNDEFINED, VK_FORMAT_ASTC_4x4_UNORM_BLOCK, VK_FORMAT_MAX_ENUM);
  CHECK(formatInfo(format).bytes == 0);
  CHECK(imageFeatures(format) == 0);
  CHECK(bufferFeatures(format) == 0);
}

TEST_CASE("a format of 64-bit channels serves as vertex data alone") {
  CHECK(imageFeatures(VK_FORMAT_R64_SFLOAT) == 0);
  CHECK(bufferFeatures(VK_FORMAT_R64_SFLOAT) == VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT);
}

TEST_CASE("each plane of a depth-stencil format has a format with that aspect alone") {
  for (const FormatInfo& format : formatsWhere([](const FormatInfo&) { return true; })) {
    for (const VkImageAspectFlags aspect :
         {VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_ASPECT_DEPTH_BIT, VK_IMAGE_ASPECT_STENCIL_BIT}) {
      CAPTURE(format.format, aspect);
      if ((format.aspects & aspect) != 0)
        CHECK(formatInfo(planeFormat(format.format, aspect)).aspects == aspect);
    }
  }
  CHECK(planeFormat(VK_FORMAT_D24_UNORM_S8_UINT, VK_IMAGE_ASPECT_DEPTH_BIT) ==
        VK_FORMAT_X8_D24_UNORM_PACK32);
}

TEST_CASE("integer formats are neither filtered nor blended") {
  for (const FormatInfo& format :
       formatsWhere([](const FormatInfo& info) { return info.isInteger(); })) {
    CAPTURE(format.format);
    CHECK((imageFeatures(format.format) & (VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT |
                                           VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT)) == 0);
  }
}

}  // namespace
}  // namespace tandem::test
