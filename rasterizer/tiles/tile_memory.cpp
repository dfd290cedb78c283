#include "rasterizer/tiles/tile_memory.hpp"

#include <algorithm>
#include <cstring>
#include <type_traits>

#include "base/bits.hpp"
#include "platform/prefetch.hpp"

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

template <class Element>
using Four __attribute__((vector_size(4 * sizeof(Element)))) = Element;
using Words = Four<uint32_t>;

template <class Vector>
Vector read(const void* source) {
  Vector vector;
  std::memcpy(&vector, source, sizeof vector);
  return vector;
}

void write(void* target, auto vector) { std::memcpy(target, &vector, sizeof vector); }

/// Turns two quads into their two rows, and back.
std::array<Words, 2> swapHalves(Words a, Words b) {
  return {__builtin_shufflevector(a, b, 0, 1, 4, 5), __builtin_shufflevector(a, b, 2, 3, 6, 7)};
}

/// Deals the words of some vectors out in turn, or takes them back. Twice over makes four texels
/// of four words from four planes.
template <bool weaves, size_t count>
std::array<Words, count> regroup(std::array<Words, count> from) {
  for (size_t round = 1; round < count; round *= 2) {
    std::array<Words, count> to;
#pragma GCC unroll 2
    for (size_t pair = 0; pair < count / 2; ++pair) {
      const size_t other = pair + count / 2;
      if constexpr (weaves) {
        to[pair * 2] = __builtin_shufflevector(from[pair], from[other], 0, 4, 1, 5);
        to[pair * 2 + 1] = __builtin_shufflevector(from[pair], from[other], 2, 6, 3, 7);
      } else {
        to[pair] = __builtin_shufflevector(from[pair * 2], from[pair * 2 + 1], 0, 2, 4, 6);
        to[other] = __builtin_shufflevector(from[pair * 2], from[pair * 2 + 1], 1, 3, 5, 7);
      }
    }
    from = to;
  }
  return from;
}

/// Moves two quads that lie side by side: four texels of each of two rows.
template <uint32_t texelBytes, class Word>
[[gnu::flatten]] void moveQuads(Word* first, std::array<std::byte*, 2> rows) {
  constexpr size_t count = (texelBytes + 3) / 4;
  using Stored = Four<std::conditional_t<texelBytes == 1, uint8_t,
                                         std::conditional_t<texelBytes == 2, uint16_t, uint32_t>>>;
  std::array<Words, count> upper;
  std::array<Words, count> lower;
#pragma GCC unroll 4
  for (size_t word = 0; word < count; ++word) {
    if constexpr (std::is_const_v<Word>) {
      const auto halves = swapHalves(read<Words>(first + word * tilePixels),
                                     read<Words>(first + word * tilePixels + 4));
      upper[word] = halves[0];
      lower[word] = halves[1];
    } else {
      upper[word] = __builtin_convertvector(read<Stored>(rows[0] + word * sizeof(Stored)), Words);
      lower[word] = __builtin_convertvector(read<Stored>(rows[1] + word * sizeof(Stored)), Words);
    }
  }
  upper = regroup<std::is_const_v<Word>>(upper);
  lower = regroup<std::is_const_v<Word>>(lower);
#pragma GCC unroll 4
  for (size_t word = 0; word < count; ++word) {
    if constexpr (std::is_const_v<Word>) {
      write(rows[0] + word * sizeof(Stored), __builtin_convertvector(upper[word], Stored));
      write(rows[1] + word * sizeof(Stored), __builtin_convertvector(lower[word], Stored));
    } else {
      const auto halves = swapHalves(upper[word], lower[word]);
      write(first + word * tilePixels, halves[0]);
      write(first + word * tilePixels + 4, halves[1]);
    }
  }
}

// No page is smaller than a tile, so in any surface a tile's rows are runs of bytes at one pitch.
template <uint32_t texelBytes, class Word>
void moveRows(Word* planes, const Surface& surface, const TilePart& part) {
  const std::array<uint32_t, 2> low{static_cast<uint32_t>(part.pixels.low[0]),
                                    static_cast<uint32_t>(part.pixels.low[1])};
  const std::array<uint32_t, 2> end{static_cast<uint32_t>(part.pixels.high[0]) + 1,
                                    static_cast<uint32_t>(part.pixels.high[1]) + 1};
  const auto texel = [corner = surface.texel(low[0], low[1], part.layer, part.sample),
                      pitch = surface.rowPitch, low](uint32_t x, uint32_t y) {
    return corner + (y - low[1]) * pitch + size_t{x - low[0]} * texelBytes;
  };
  const auto moveSingly = [&](uint32_t from, uint32_t until, uint32_t y) {
    for (uint32_t x = from; x < until; ++x)
      moveTexel<texelBytes>(planes + rowPlace(y) + columnPlace(x), texel(x, y));
  };
  const uint32_t left = std::min(roundUp(low[0], 4), end[0]);
  const uint32_t right = std::max(end[0] & ~3U, left);

  for (uint32_t y = low[1]; y < end[1]; ++y) {
    if (y % 2 != 0 || y + 1 == end[1]) {
      moveSingly(low[0], end[0], y);
      continue;
    }
    Word* quads = planes + rowPlace(y) + columnPlace(left);
    for (uint32_t x = left; x < right; x += 4, quads += 16)
      moveQuads<texelBytes>(quads, {texel(x, y), texel(x, y + 1)});
    for (const uint32_t row : {y, ++y}) {
      moveSingly(low[0], left, row);
      moveSingly(right, end[0], row);
    }
  }
}

/// The CPU's own prefetcher does not follow rows this short.
void prefetchTile(const Surface& surface, const TilePart& part, PrefetchIntent use) {
  const auto [low, high] = part.pixels;
  const std::byte* row = surface.texel(low[0], low[1], part.layer, part.sample);
  const size_t bytes = size_t{surface.texelBytes} * (high[0] - low[0] + 1);
  for (int32_t y = low[1]; y <= high[1]; ++y, row += surface.rowPitch)
    prefetchBytes(row, bytes, use);
}

template <class Word>
void moveTile(Word* planes, const Surface& surface, const TilePart& part) {
  prefetchTile(surface, part, std::is_const_v<Word> ? PrefetchIntent::write : PrefetchIntent::read);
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
