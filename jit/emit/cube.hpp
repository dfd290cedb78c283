// The geometry of cube maps.
#pragma once

#include <array>

#include "jit/emit/image_view.hpp"

namespace tandem::jit {

using Direction = std::array<Value, 3>;

/// The face that a direction points at.
class CubeFace {
 public:
  explicit CubeFace(const Direction& direction);

  /// 0 to 5.
  Value index() const;
  /// From 0 to 1 across the face.
  std::array<Value, 2> coordinates() const;
  /// How those change when the direction changes by `step`.
  std::array<Value, 2> change(const Direction& step) const;

 private:
  /// A vector's parts along the face's two axes and its outward normal.
  Direction onFace(const Direction& vector) const;

  Value alongX_;
  Value alongY_;
  Value alongZ_;
  Value negative_;
  Direction local_;
};

/// Moves a place that lies one texel beyond its face to the neighbouring face. The place's layer
/// is the face. Beyond a corner, one of the texels that meet there stands in.
TexelPlace wrapAroundCube(const TexelPlace& place, Value side);

}  // namespace tandem::jit
