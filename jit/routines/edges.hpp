// Computes the bounds and edge functions of a vector of triangles, relative to one tile.
#pragma once

#include <array>
#include <cstdint>

#include "jit/routines.hpp"

namespace tandem::jit {

/// One value for each of the three edges, padded to a vector. An edge function is scaled so that it
/// steps by whole numbers from pixel to pixel, and a sample is inside where none is negative.
using EdgeValues = std::array<int32_t, 4>;

/// A triangle in the coordinates of one tile.
struct PlacedTriangle {
  /// The pixels of the tile that the triangle may cover, both ends included.
  std::array<int32_t, 2> low;
  std::array<int32_t, 2> high;
  /// How each edge function changes from one pixel to the next. Generated code accesses `perX` and
  /// `perY` as vectors of four, each together with the member after it.
  std::array<int32_t, 3> perX;
  /// The offset of the `Triangle` from `TileContext::geometry`.
  uint32_t triangle;
  std::array<int32_t, 3> perY;
  /// `Placement` flags.
  uint32_t placement;
  /// The largest value of each edge function in the tile's first block.
  EdgeValues best;
  /// The edge functions at each sample of the tile's first pixel.
  std::array<EdgeValues, maxSamples> atOrigin;
};

/// Flags that say how a triangle lies on a tile.
struct Placement {
  static constexpr uint32_t missesTile = 1;
  static constexpr uint32_t fillsTile = 2;
  /// The triangle's bounds span so many blocks that it pays to skip those that it misses.
  static constexpr uint32_t large = 4;
  /// The triangle's edges alone may admit pixels beyond its bounds.
  static constexpr uint32_t scissored = 8;
};

constexpr uint32_t blockSide = 4;

/// Fills a `PlacedTriangle` at `placed` for each lane, given the offset of each lane's triangle.
void placeTriangles(const CoverageState& state, Value context, Value tile, const Values& offsets,
                    Value placed);

}  // namespace tandem::jit
