#include "rasterizer/geometry/clipper.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

namespace tandem::raster {

using jit::ClipCode;
using jit::StageIoLayout;

double Clipper::varying(const Corner& corner, uint32_t word) const {
  const auto of = [&](size_t vertex) {
    float value = 0;
    std::memcpy(&value,
                vertices_.varyings + size_t{primitive_.vertices[vertex]} * vertices_.varyingBytes +
                    varyings_.offsetOf(word / 4) + word % 4 * sizeof value,
                sizeof value);
    return value;
  };
  const auto& at = corner.values;
  return of(0) * (1 - at[Corner::u] - at[Corner::v]) + of(1) * at[Corner::u] +
         of(2) * at[Corner::v];
}

double Clipper::distance(const Corner& corner, uint32_t plane) const {
  const auto& at = corner.values;
  if (plane >= ClipCode::firstClipDistance)
    return varying(corner, StageIoLayout::clipDistances + plane - ClipCode::firstClipDistance);
  if (1U << plane == ClipCode::near) return at[2];
  if (1U << plane == ClipCode::far) return at[Corner::w] - at[2];
  const double beyond = at[plane / 2] - context_.sides[plane] * at[Corner::w];
  return plane % 2 == 0 ? beyond : -beyond;
}

std::span<Corner> Clipper::clip(const jit::Primitive& primitive, uint32_t planes) {
  primitive_ = primitive;
  Polygon* polygon = &polygons_.front();
  Polygon* spare = &polygons_.back();
  polygon->clear();
  for (uint32_t index = 0; index < verticesEach_; ++index) {
    const uint32_t vertex = primitive_.vertices[index];
    const jit::ClipPosition& at = vertices_.clip[vertex];
    if (!std::isfinite(at[0] * 0 + at[1] * 0 + at[2] * 0 + at[Corner::w])) return {};
    polygon->add(
        {{at[0], at[1], at[2], at[Corner::w], index == 1 ? 1.0 : 0.0, index == 2 ? 1.0 : 0.0},
         true,
         vertices_.screen[vertex]});
  }
  for (; planes != 0; planes &= planes - 1) {
    clipTo(std::countr_zero(planes), polygon->corners(), *spare);
    std::swap(polygon, spare);
  }
  const std::span<Corner> corners = polygon->corners();
  const bool remains =
      corners.size() >= verticesEach_ &&
      std::ranges::all_of(corners, [&](Corner& corner) { return project(corner); });
  return remains ? corners : std::span<Corner>{};
}

void Clipper::clipTo(uint32_t plane, std::span<const Corner> corners, Polygon& kept) const {
  kept.clear();
  const bool closed = verticesEach_ == 3;
  for (size_t index = 0; index < corners.size(); ++index) {
    const Corner* inside = &corners[index];
    const Corner* outside = &corners[(index + 1) % corners.size()];
    const bool startsInside = distance(*inside, plane) >= 0;
    if (startsInside) kept.add(*inside);
    if (startsInside == (distance(*outside, plane) >= 0)) continue;
    if (!closed && index + 1 == corners.size()) continue;

    // Always from the inner end, so that both triangles at an edge find the same point.
    if (!startsInside) std::swap(inside, outside);
    const double share =
        distance(*inside, plane) / (distance(*inside, plane) - distance(*outside, plane));
    Corner crossing{};
    for (size_t value = 0; value < crossing.values.size(); ++value)
      crossing.values[value] =
          inside->values[value] + share * (outside->values[value] - inside->values[value]);
    kept.add(crossing);
  }
}

bool Clipper::project(Corner& corner) const {
  const auto& at = corner.values;
  if (!(at[Corner::w] > 0)) return false;
  if (corner.isVertex) return true;
  const auto onScreen = [&](size_t axis) {
    return at[axis] / at[Corner::w] * context_.viewportScale[axis] + context_.viewportOffset[axis];
  };
  const auto snapped = [&](size_t axis) {
    return static_cast<int32_t>(
        std::lrint(std::fmin(std::fmax(onScreen(axis), jit::guardBandLow * jit::subpixels),
                             jit::guardBandHigh * jit::subpixels)));
  };
  corner.screen = {snapped(0), snapped(1), static_cast<float>(onScreen(2)),
                   static_cast<float>(1 / at[Corner::w])};
  return true;
}

}  // namespace tandem::raster
