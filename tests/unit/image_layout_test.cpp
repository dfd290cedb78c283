#include "base/image_layout.hpp"

#include <vector>

#include "base/format.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/random.hpp"

namespace tandem::test {
namespace {

ImageShape randomShape(Random& random) {
  ImageShape shape{.format = random.pick({VK_FORMAT_R8_UNORM, VK_FORMAT_R16G16B16A16_SFLOAT,
                                          VK_FORMAT_D24_UNORM_S8_UINT, VK_FORMAT_S8_UINT,
                                          VK_FORMAT_BC1_RGB_UNORM_BLOCK}),
                   .extent = {8 + random.below(30), 1 + random.below(30), 1},
                   .levels = 1 + random.below(4)};
  if (random.oneIn(3)) {
    shape.type = VK_IMAGE_TYPE_3D;
    shape.extent.depth = 1 + random.below(6);
  } else {
    shape.layers = 1 + random.below(3);
    if (shape.levels == 1) shape.samples = 4;
  }
  return shape;
}

/// Adds one to each byte of each texel.
void markTexels(const Surface& surface) {
  for (uint32_t plane = 0; plane < surface.slices * surface.samples; ++plane)
    for (uint32_t y = 0; y < surface.height; ++y)
      for (uint32_t x = 0; x < surface.width; ++x) {
        std::byte* texel = surface.texel(x, y, plane / surface.samples, plane % surface.samples);
        for (uint32_t byte = 0; byte < surface.texelBytes; ++byte)
          texel[byte] = static_cast<std::byte>(static_cast<int>(texel[byte]) + 1);
      }
}

TEST_CASE("the texels of an image lie apart and inside its memory") {
  Random random{1};
  for (int trial = 0; trial < 200; ++trial) {
    const ImageShape shape = randomShape(random);
    const ImageLayout layout{shape};
    std::vector<std::byte> memory(layout.bytes() * 2);
    for (VkImageAspectFlags aspect = 1; aspect <= VK_IMAGE_ASPECT_STENCIL_BIT; aspect *= 2) {
      if ((formatInfo(shape.format).aspects & aspect) == 0) continue;
      for (uint32_t level = 0; level < shape.levels; ++level) {
        markTexels(layout.surface(memory.data(), aspect, level, 0));
        const uint32_t layer = shape.layers - 1;
        REQUIRE(layout.surface(memory.data(), aspect, level, layer).base - memory.data() ==
                static_cast<ptrdiff_t>(layout.subresource(aspect, level, layer).offset));
      }
    }
    CAPTURE(trial);
    const auto end = memory.begin() + static_cast<ptrdiff_t>(layout.bytes());
    REQUIRE(*std::max_element(memory.begin(), end) == std::byte{1});
    REQUIRE(*std::max_element(end, memory.end()) == std::byte{0});
  }
}

TEST_CASE("levels halve down to one texel, and compressed ones round up to blocks") {
  const ImageLayout layout{
      {.format = VK_FORMAT_BC3_UNORM_BLOCK, .extent = {21, 6, 1}, .levels = 5}};
  CHECK(layout.levelExtent(1).width == 10);
  CHECK(layout.levelExtent(4).height == 1);
  CHECK(layout.subresource(VK_IMAGE_ASPECT_COLOR_BIT, 0, 0).size == 6 * 2 * 16);
  CHECK(layout.subresource(VK_IMAGE_ASPECT_COLOR_BIT, 1, 0).rowPitch == 3 * 16);
  CHECK(layout.subresource(VK_IMAGE_ASPECT_COLOR_BIT, 4, 0).size == 16);
}

TEST_CASE("pages have the standard sparse block shapes") {
  const auto [bytes, width, height] = GENERATE(table<uint32_t, uint32_t, uint32_t>(
      {{1, 256, 256}, {2, 256, 128}, {4, 128, 128}, {8, 128, 64}, {16, 64, 64}}));
  CHECK(pageExtent(bytes).width == width);
  CHECK(pageExtent(bytes).height == height);
}

TEST_CASE("a paged image keeps each block in a page, row by row") {
  const ImageLayout layout{
      {.format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {300, 130, 1}, .paged = true}};
  REQUIRE(layout.bytes() == 6 * pageBytes);
  std::vector<std::byte> memory(layout.bytes());
  const Surface surface = layout.surface(memory.data(), VK_IMAGE_ASPECT_COLOR_BIT, 0, 0);
  CHECK(surface.texel(127, 127) - surface.base == pageBytes - 4);
  CHECK(surface.texel(128, 0) - surface.base == pageBytes);
  CHECK(surface.texel(257, 129) - surface.base == 5 * pageBytes + 128 * 4 + 4);
  CHECK(surface.runLength(120, 100) == 8);
  CHECK(surface.runLength(128, 100) == 100);
}

}  // namespace
}  // namespace tandem::test
