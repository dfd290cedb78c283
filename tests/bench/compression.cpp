#include "tests/bench/compression.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace tandem::bench {
namespace {

using namespace client;

using Block = std::array<Pixel, 16>;

class BitWriter {
 public:
  void put(uint32_t value, uint32_t bits) {
    for (uint32_t bit = 0; bit < bits; ++bit, ++count_) {
      if (count_ % 8 == 0) bytes.push_back(0);
      bytes.back() |= (value >> bit & 1) << count_ % 8;
    }
  }

  std::vector<uint8_t> bytes;

 private:
  size_t count_ = 0;
};

int brightness(Pixel pixel) { return pixel.red + pixel.green + pixel.blue; }

/// How many of `steps` a pixel lies along the way from `first` to `last`.
uint32_t stepOf(Pixel pixel, Pixel first, Pixel last, int steps) {
  const int span = brightness(last) - brightness(first);
  return span == 0 ? 0 : (2 * steps * (brightness(pixel) - brightness(first)) / span + 1) / 2;
}

void encode(BitWriter& out, const Block& block, VkFormat format) {
  auto [last, first] = std::ranges::minmax(block, {}, brightness);
  if (format == VK_FORMAT_BC1_RGB_UNORM_BLOCK) {
    const auto packed = [](Pixel end) {
      return end.red >> 3 << 11 | end.green >> 2 << 5 | end.blue >> 3;
    };
    out.put(packed(first) | packed(last) << 16, 32);
    // In the other order, the last index would stand for black.
    const int steps = packed(first) > packed(last) ? 3 : 0;
    for (const Pixel pixel : block)
      out.put(std::array{0, 2, 3, 1}[stepOf(pixel, first, last, steps)], 2);
  } else if (format == VK_FORMAT_BC4_UNORM_BLOCK) {
    out.put(first.red | last.red << 8, 16);
    for (const Pixel pixel : block)
      out.put(std::array{0, 2, 3, 4, 5, 6, 7, 1}[stepOf(pixel, first, last, 7)], 3);
  } else {
    // Mode 6: one pair of endpoints. The first index lacks its highest bit.
    if (stepOf(block[0], first, last, 15) >= 8) std::swap(first, last);
    out.put(1 << 6, 7);
    for (const auto channel : {&Pixel::red, &Pixel::green, &Pixel::blue, &Pixel::alpha})
      out.put(first.*channel >> 1 | last.*channel >> 1 << 7, 14);
    out.put(3, 2);
    out.put(std::min(stepOf(block[0], first, last, 15), 7U), 3);
    for (const Pixel pixel : std::span{block}.subspan(1))
      out.put(stepOf(pixel, first, last, 15), 4);
  }
}

Picture halved(const Picture& picture) {
  Picture half{picture.width / 2, picture.height / 2};
  for (uint32_t index = 0; index < half.pixels.size(); ++index) {
    const uint32_t x = index % half.width * 2;
    const uint32_t y = index / half.width * 2;
    for (const auto channel : {&Pixel::red, &Pixel::green, &Pixel::blue})
      half.pixels[index].*channel =
          (picture.at(x, y).*channel + picture.at(x + 1, y).*channel +
           picture.at(x, y + 1).*channel + picture.at(x + 1, y + 1).*channel + 2) /
          4;
  }
  return half;
}

}  // namespace

Image createCompressedTexture(Context& context, Picture picture, VkFormat format) {
  const uint32_t levels = std::bit_width(picture.width / 4);
  const Image image =
      createImage(context, {.size = {picture.width, picture.height},
                            .format = format,
                            .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                            .levels = levels});
  BitWriter out;
  std::vector<VkBufferImageCopy> regions;
  for (uint32_t level = 0; level < levels; ++level, picture = halved(picture)) {
    regions.push_back({.bufferOffset = out.bytes.size(),
                       .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1},
                       .imageExtent = {picture.width, picture.height, 1}});
    for (uint32_t top = 0; top < picture.height; top += 4) {
      for (uint32_t left = 0; left < picture.width; left += 4) {
        Block block;
        for (uint32_t texel = 0; texel < block.size(); ++texel)
          block[texel] = picture.at(left + texel % 4, top + texel / 4);
        encode(out, block, format);
      }
    }
  }

  const Context::Scope temporaries{context};
  const Buffer staging = createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_SRC_BIT,
                                          out.bytes.size(), out.bytes.data());
  context.execute([&](VkCommandBuffer commands) {
    constexpr VkImageLayout written = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    transition(commands, image.handle, VK_IMAGE_LAYOUT_UNDEFINED, written);
    vkCmdCopyBufferToImage(commands, staging.handle, image.handle, written, levels, regions.data());
    transition(commands, image.handle, written, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL);
  });
  return image;
}

}  // namespace tandem::bench
