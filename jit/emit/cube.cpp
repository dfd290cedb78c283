#include "jit/emit/cube.hpp"

namespace tandem::jit {

CubeFace::CubeFace(const Direction& direction) {
  const auto [x, y, z] = direction;
  // The specification breaks ties towards z, and then towards y.
  alongZ_ = abs(z) >= max(abs(x), abs(y));
  alongY_ = ~alongZ_ & (abs(y) >= abs(x));
  alongX_ = ~(alongY_ | alongZ_);
  negative_ = select(alongX_, x, select(alongY_, y, z)) < 0;
  local_ = onFace(direction);
}

Value CubeFace::index() const {
  return select(alongX_, 0, select(alongY_, 2, 4)) + convertUnsigned(Type::i32, negative_);
}

Direction CubeFace::onFace(const Direction& vector) const {
  const auto [x, y, z] = vector;
  const auto outward = [&](Value value) { return select(negative_, -value, value); };
  return {select(alongX_, outward(-z), select(alongY_, x, outward(x))),
          select(alongY_, outward(z), -y), outward(select(alongX_, x, select(alongY_, y, z)))};
}

std::array<Value, 2> CubeFace::coordinates() const {
  const Value scale = 0.5 / local_[2];
  return {multiplyAdd(local_[0], scale, 0.5), multiplyAdd(local_[1], scale, 0.5)};
}

std::array<Value, 2> CubeFace::change(const Direction& step) const {
  const Direction moved = onFace(step);
  const Value scale = 0.5 / local_[2];
  const Value approach = moved[2] * scale * 2;
  return {(moved[0] - local_[0] * approach) * scale, (moved[1] - local_[1] * approach) * scale};
}

// The texel's centre, on the face's plane extended, points at the wanted texel of the neighbour.
TexelPlace wrapAroundCube(const TexelPlace& place, Value side) {
  const Value reach = toFloat(side);
  const Value s = toFloat(place.coordinates[0] * 2 + 1 - side);
  const Value t = toFloat(place.coordinates[1] * 2 + 1 - side);
  const Value alongX = place.layer < 2;
  const Value alongY = equal(place.layer >> 1, 1);
  const auto outward = [&](Value value) { return select(nonZero(place.layer & 1), -value, value); };
  const CubeFace face{{select(alongX, outward(reach), select(alongY, s, outward(s))),
                       select(alongY, outward(reach), -t),
                       select(alongX, outward(-s), outward(select(alongY, t, reach)))}};

  const auto texel = [&](Value coordinate) {
    return clamp(toInteger(coordinate * reach), 0, side - 1);
  };
  const auto [u, v] = face.coordinates();
  return {.coordinates = {texel(u), texel(v)}, .layer = face.index()};
}

}  // namespace tandem::jit
