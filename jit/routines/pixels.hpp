// What the routines that work on a tile share.
#pragma once

#include <array>

#include "jit/backend/value.hpp"
#include "jit/routines.hpp"

namespace tandem::jit {

/// Where a vector of pixels lies in each plane of a tile.
class PixelAccess {
 public:
  /// Pixels that follow each other.
  PixelAccess(Value offset, uint32_t lanes);
  /// Quads that lie anywhere, by their offsets. `adjacent` says whether they happen to follow.
  PixelAccess(Values offsets, Value adjacent);

  Value load(Value plane) const;
  /// Two quads may lie in one place, provided that their masks do not overlap.
  void store(Value plane, Value words, Value mask) const;

 private:
  Values offsets_;
  Value adjacent_;
  uint32_t lanes_;
};

/// The first plane of one sample of an attachment. `pointerOffset` is in `TileContext`.
Value tilePlane(Value tile, size_t pointerOffset, Value sample, uint32_t wordsPerTexel = 1);

/// A `PlaneEquation`'s value, at a distance in pixels from the triangle's first corner.
Value evaluatePlane(const std::array<Value, 3>& plane, Value dx, Value dy);

/// One sample of a vector of pixels.
struct TestedSample {
  Value context;
  Value tile;
  const PixelAccess& access;
  Value sample;
  Value depth;
  Value backFacing;
  Value covered;
};

/// Runs the bounds, stencil and depth tests with their writes, and yields the lanes that pass.
Value emitDepthStencil(const DepthStencilTests& tests, const TestedSample& sample);

}  // namespace tandem::jit
