// The geometry of cube maps.
#pragma once

#include <array>

#include "jit/emit/image_view.hpp"

namespace tandem::jit {

using Direction = std::array<Value, 3>;

/// The face that a direction selects ("Cube Map Face Selection" in the specification).
class CubeFace {
 public:
  explicit CubeFace(const Direction& direction);

  /// The face's layer, from 0 to 5.
  Value index() const;
  /// The coordinates on the face, from 0 to 1.
  std::array<Value, 2> coordinates() const;
  /// The derivative of `coordinates`, given the derivative `step` of the direction.
  std::array<Value, 2> change(const Direction& step) const;

 private:
  /// A vector's components along the face's two axes and its outward normal.
  Direction onFace(const Direction& vector) const;

  Value alongX_;
  Value alongY_;
  Value alongZ_;
  Value negative_;
  Direction local_;
};

/// Moves a texel position that lies one texel beyond its face to the neighbouring face.
/// `place.layer` is the face, and `side` its size. Beyond a corner, one of the texels that meet
/// there is used.
TexelPlace wrapAroundCube(const TexelPlace& place, Value side);

}  // namespace tandem::jit
