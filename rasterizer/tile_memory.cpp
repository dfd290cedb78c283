#include "rasterizer/tile_memory.hpp"

#include <algorithm>
#include <cstring>
#include <type_traits>

namespace tandem::raster {
namespace {

using jit::tilePixels;
using jit::tileSide;

/// A pixel's place in a plane is the sum of these two.
constexpr uint32_t rowPlace(uint32_t y) {
  return (y % tileSide & ~3U) * tileSide + (y & 2) * 4 + (y & 1) * 2;
}
constexpr uint32_t columnPlace(uint32_t x) {
  return (x % tileSide & ~3U) * 4 + (x & 2) * 2 + (x & 1);
}

/// Moves one texel, either way: the constant side is the source.
template <uint32_t texelBytes, class Word, class Byte>
void moveTexel(Word* first, Byte* texel) {
  constexpr size_t wordBytes = std::min<size_t>(texelBytes, 4);
  for (size_t index = 0; index < texelBytes / wordBytes; ++index) {
    Word& word = first[index * tilePixels];
    if constexpr (std::is_const_v<Word>) {
      std::memcpy(texel + index * wordBytes, &word, wordBytes);
    } else {
      uint32_t loaded = 0;
      std::memcpy(&loaded, texel + index * wordBytes, wordBytes);
      word = loaded;
    }
  }
}

/// Four texels of four bytes: the same row of two quads.
void moveFour(const uint32_t* first, std::byte* texels) {
  using Pairs = uint64_t __attribute__((vector_size(16)));
  std::array<uint64_t, 2> halves{};
  std::memcpy(halves.data(), first, 8);
  std::memcpy(halves.data() + 1, first + 4, 8);
  const Pairs row{halves[0], halves[1]};
  std::memcpy(texels, &row, sizeof row);
}

void moveFour(uint32_t* first, std::byte* texels) {
  std::memcpy(first, texels, 8);
  std::memcpy(first + 4, texels + 8, 8);
}

// No page is narrower than a tile, so a tile's row is one run of bytes in any surface.
template <uint32_t texelBytes, class Word>
void moveRows(Word* planes, const Surface& surface, const TilePart& part) {
  const auto left = static_cast<uint32_t>(part.pixels.low[0]);
  const auto end = static_cast<uint32_t>(part.pixels.high[0]) + 1;
  for (int32_t y = part.pixels.low[1]; y <= part.pixels.high[1]; ++y) {
    Word* row = planes + rowPlace(y);
    std::byte* texel = surface.texel(left, y, part.layer, part.sample);
    uint32_t x = left;
    const auto moveSingly = [&](uint32_t until) {
      for (; x < until; ++x, texel += texelBytes)
        moveTexel<texelBytes>(row + columnPlace(x), texel);
    };
    if constexpr (texelBytes == 4) {
      moveSingly(std::min(end, (left + 3) & ~3U));
      for (Word* block = row + columnPlace(x); x + 4 <= end; x += 4, texel += 16, block += 16)
        moveFour(block, texel);
    }
    moveSingly(end);
  }
}

template <class Word>
void moveTile(Word* planes, const Surface& surface, const TilePart& part) {
  switch (surface.texelBytes) {
    case 1: return moveRows<1>(planes, surface, part);
    case 2: return moveRows<2>(planes, surface, part);
    case 4: return moveRows<4>(planes, surface, part);
    case 8: return moveRows<8>(planes, surface, part);
    default: return moveRows<16>(planes, surface, part);
  }
}

}  // namespace

void loadTile(uint32_t* planes, const Surface& surface, const TilePart& part) {
  moveTile(planes, surface, part);
}

void storeTile(const Surface& surface, const TilePart& part, const uint32_t* planes) {
  moveTile(planes, surface, part);
}

void fillPlane(uint32_t* plane, const Bounds& pixels, uint32_t word) {
  constexpr int32_t last = tileSide - 1;
  if (pixels.high[0] - pixels.low[0] == last && pixels.high[1] - pixels.low[1] == last) {
    std::fill_n(plane, tilePixels, word);
    return;
  }
  for (int32_t y = pixels.low[1]; y <= pixels.high[1]; ++y)
    for (int32_t x = pixels.low[0]; x <= pixels.high[0]; ++x)
      plane[rowPlace(y) + columnPlace(x)] = word;
}

}  // namespace tandem::raster
