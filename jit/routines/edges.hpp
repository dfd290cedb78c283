// Places a vector of triangles on a tile: their bounds in it, and their edge functions.
#pragma once

#include <array>
#include <cstdint>

#include "jit/routines.hpp"

namespace tandem::jit {

/// One value for each edge. An edge function is scaled so that it steps by whole numbers from pixel
/// to pixel, and a sample is inside where none is negative.
using EdgeValues = std::array<int32_t, 4>;

struct PlacedTriangle {
  /// The pixels of the tile that it may cover, both ends included.
  std::array<int32_t, 2> low;
  std::array<int32_t, 2> high;
  /// Its fourth word is the triangle's offset.
  EdgeValues perX;
  /// Its fourth word is a `Placement`.
  EdgeValues perY;
  /// The most that each reaches in the tile's first block.
  EdgeValues best;
  /// For each sample of the tile's first pixel.
  std::array<EdgeValues, maxSamples> atOrigin;
};

struct Placement {
  static constexpr uint32_t missesTile = 1;
  static constexpr uint32_t fillsTile = 2;
  /// Its bounds span so many blocks that it pays to skip those that it misses.
  static constexpr uint32_t large = 4;
  /// Its edges alone may let through pixels beyond its bounds.
  static constexpr uint32_t scissored = 8;
};

constexpr uint32_t blockSide = 4;

/// Fills a `PlacedTriangle` at `placed` for each lane, given the offset of each lane's triangle.
void placeTriangles(const CoverageState& state, Value context, Value tile, const Values& offsets,
                    Value placed);

}  // namespace tandem::jit
