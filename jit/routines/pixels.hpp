// Access to a tile's pixels, and the depth and stencil tests, for the coverage and fragment
// routines.
#pragma once

#include <array>

#include "jit/backend/value.hpp"
#include "jit/routines.hpp"

namespace tandem::jit {

/// Where a vector of pixels lies in each plane of a tile.
class PixelAccess {
 public:
  /// Consecutive pixels, from a byte offset on.
  PixelAccess(Value offset, uint32_t lanes);
  /// Quads at arbitrary byte offsets. `adjacent` says at run time whether they are consecutive.
  PixelAccess(Values offsets, Value adjacent);

  Value load(Value plane) const;
  /// Stores one word for each lane of `mask`. Two quads may have the same offset, provided that
  /// their masks do not overlap.
  void store(Value plane, Value words, Value mask) const;

 private:
  Values offsets_;
  Value adjacent_;
  uint32_t lanes_;
};

/// The first plane of one sample of an attachment. `pointerOffset` is the offset of the
/// attachment's pointer in `TileContext`.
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
