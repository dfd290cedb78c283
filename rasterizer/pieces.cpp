#include "rasterizer/pieces.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

namespace tandem::raster {
namespace {

using jit::ClipCode;
using jit::Facing;

struct Corner {
  /// x, y, z and w in clip space, then the weights of the second and third vertex.
  std::array<double, 6> values;
  /// A vertex keeps the position that its unclipped neighbours use. Others get one afterwards.
  bool projected;
  jit::ScreenPosition screen;
};
constexpr size_t w = 3;
constexpr size_t u = 4;
constexpr size_t v = 5;

/// Each plane adds at most one corner, or rounding a few more.
class Polygon {
 public:
  void add(const Corner& corner) {
    if (size_ < corners_.size()) corners_[size_++] = corner;
  }
  void clear() { size_ = 0; }
  std::span<Corner> corners() { return std::span{corners_}.first(size_); }

 private:
  std::array<Corner, 24> corners_;
  size_t size_ = 0;
};

class Cutter {
 public:
  Cutter(const DrawCommand& draw, const jit::ShadedVertices& vertices,
         std::vector<jit::Piece>& pieces)
      : draw_{draw}, context_{draw.context}, vertices_{vertices}, pieces_{pieces} {}

  void cut(const jit::Primitive& primitive) {
    primitive_ = primitive;
    const auto [a, b, c] = primitive.vertices;
    const uint32_t* codes = vertices_.clipCodes;
    if ((codes[a] & codes[b] & codes[c]) != 0) return;
    const uint32_t planes = (codes[a] | codes[b] | codes[c]) & ~ClipCode::cullDistances;
    if (planes == 0 && draw_.fillsTriangles()) {
      const jit::ScreenPosition* screen = vertices_.screen;
      pieces_.push_back(
          {primitive, {screen[a], screen[b], screen[c]}, {0, 1, 0}, Facing::byWinding, {0, 0, 1}});
      return;
    }

    const std::span<Corner> corners = clip(planes & ~ClipCode::behind);
    if (corners.size() < draw_.primitives.verticesEach() ||
        !std::ranges::all_of(corners, [&](Corner& corner) { return project(corner); }))
      return;
    if (draw_.primitives.verticesEach() == 1)
      addPoint(corners[0], Facing::front);
    else if (draw_.primitives.verticesEach() == 2)
      addLine(corners.front(), corners.back(), Facing::front);
    else if (draw_.fillsTriangles())
      addFan(corners, Facing::byWinding);
    else
      addOutline(corners);
  }

 private:
  /// A varying at a corner.
  double varying(const Corner& corner, uint32_t location, uint32_t component) const {
    const auto of = [&](size_t vertex) {
      float value = 0;
      std::memcpy(&value,
                  vertices_.varyings +
                      size_t{primitive_.vertices[vertex]} * vertices_.varyingBytes +
                      draw_.variant->varyings.offsetOf(location) + component * sizeof value,
                  sizeof value);
      return value;
    };
    const auto& at = corner.values;
    return of(0) * (1 - at[u] - at[v]) + of(1) * at[u] + of(2) * at[v];
  }

  double distance(const Corner& corner, uint32_t plane) const {
    const auto& at = corner.values;
    if (plane >= ClipCode::firstClipDistance)
      return varying(corner, jit::ir::clipLocation, plane - ClipCode::firstClipDistance);
    if (1U << plane == ClipCode::near) return at[2];
    if (1U << plane == ClipCode::far) return at[w] - at[2];
    const double beyond = at[plane / 2] - context_.sides[plane] * at[w];
    return plane % 2 == 0 ? beyond : -beyond;
  }

  std::span<Corner> clip(uint32_t planes) {
    Polygon* polygon = &polygons_.front();
    Polygon* spare = &polygons_.back();
    polygon->clear();
    for (uint32_t index = 0; index < draw_.primitives.verticesEach(); ++index) {
      const uint32_t vertex = primitive_.vertices[index];
      const jit::ClipPosition& at = vertices_.clip[vertex];
      if (!std::isfinite(at[0] * 0 + at[1] * 0 + at[2] * 0 + at[w])) return {};
      polygon->add({{at[0], at[1], at[2], at[w], index == 1 ? 1.0 : 0.0, index == 2 ? 1.0 : 0.0},
                    true,
                    vertices_.screen[vertex]});
    }
    for (; planes != 0; planes &= planes - 1) {
      clipTo(std::countr_zero(planes), polygon->corners(), *spare);
      std::swap(polygon, spare);
    }
    return polygon->corners();
  }

  void clipTo(uint32_t plane, std::span<const Corner> corners, Polygon& kept) const {
    kept.clear();
    const bool closed = draw_.primitives.verticesEach() == 3;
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

  /// False for a corner at the eye, which has no place on the screen.
  bool project(Corner& corner) const {
    const auto& at = corner.values;
    if (!(at[w] > 0)) return false;
    if (corner.projected) return true;
    const auto onScreen = [&](size_t axis) {
      return at[axis] / at[w] * context_.viewportScale[axis] + context_.viewportOffset[axis];
    };
    const auto snapped = [&](size_t axis) {
      return static_cast<int32_t>(
          std::lrint(std::fmin(std::fmax(onScreen(axis), jit::guardBandLow * jit::subpixels),
                               jit::guardBandHigh * jit::subpixels)));
    };
    corner.screen = {snapped(0), snapped(1), static_cast<float>(onScreen(2)),
                     static_cast<float>(1 / at[w])};
    return true;
  }

  void addFan(std::span<const Corner> corners, Facing facing) {
    for (size_t last = 2; last < corners.size(); ++last) {
      jit::Piece piece{.primitive = primitive_, .facing = facing};
      size_t next = 0;
      for (const size_t index : {size_t{0}, last - 1, last}) {
        piece.corners[next] = corners[index].screen;
        piece.u[next] = static_cast<float>(corners[index].values[u]);
        piece.v[next++] = static_cast<float>(corners[index].values[v]);
      }
      pieces_.push_back(piece);
    }
  }

  static int32_t halfInSubpixels(double size, double largest) {
    return static_cast<int32_t>(
        std::lrint(std::fmin(std::fmax(size, 1), largest) * jit::subpixels / 2));
  }

  static Corner moved(Corner corner, int32_t x, int32_t y) {
    corner.screen.x += x;
    corner.screen.y += y;
    return corner;
  }

  /// The parallelogram that the specification gives for lines that are not strict.
  void addLine(const Corner& from, const Corner& to, Facing facing) {
    const int32_t half = halfInSubpixels(draw_.state->lineWidth, maxLineWidth);
    const bool level =
        std::abs(to.screen.x - from.screen.x) >= std::abs(to.screen.y - from.screen.y);
    const int32_t x = level ? 0 : half;
    const int32_t y = level ? half : 0;
    addFan(std::array{moved(from, -x, -y), moved(from, x, y), moved(to, x, y), moved(to, -x, -y)},
           facing);
  }

  void addPoint(const Corner& centre, Facing facing) {
    constexpr uint32_t extras = jit::VaryingLayout::extrasLocation;
    const int32_t half = halfInSubpixels(
        draw_.variant->varyings.has(extras) ? varying(centre, extras, 1) : 1, maxPointSize);
    std::array square{moved(centre, -half, -half), moved(centre, half, -half),
                      moved(centre, half, half), moved(centre, -half, half)};
    // A true point's vertices are all the same, which frees its weights to be its coordinates.
    if (draw_.primitives.verticesEach() == 1) {
      square[1].values[u] = square[2].values[u] = 1;
      square[2].values[v] = square[3].values[v] = 1;
    }
    addFan(square, facing);
  }

  /// A triangle in line or point mode faces, and is biased, as if it were filled.
  void addOutline(std::span<Corner> corners) {
    std::array<double, 3> normal{};
    float farthest = 0;
    for (size_t index = 0; index < corners.size(); ++index) {
      const jit::ScreenPosition& a = corners[index].screen;
      const jit::ScreenPosition& b = corners[(index + 1) % corners.size()].screen;
      normal[0] += (a.y - b.y) * (double{a.z} + b.z);
      normal[1] += (double{a.z} - b.z) * (a.x + b.x);
      normal[2] += static_cast<double>(a.x - b.x) * (a.y + b.y);
      farthest = std::max(farthest, std::abs(a.z));
    }
    const bool back = (normal[2] > 0) != (context_.frontFace == VK_FRONT_FACE_CLOCKWISE);
    if ((context_.cullMode & (back ? VK_CULL_MODE_BACK_BIT : VK_CULL_MODE_FRONT_BIT)) != 0) return;

    const double rise = std::max(std::abs(normal[0]), std::abs(normal[1])) * jit::subpixels;
    const double slope = normal[2] == 0 ? 0 : rise / std::abs(normal[2]);
    const double step = context_.depthStep > 0 ? context_.depthStep
                                               : std::exp2(std::floor(std::log2(farthest)) - 23);
    const auto bias = static_cast<float>(slope * context_.biasSlope + step * context_.biasConstant);
    for (Corner& corner : corners)
      corner.screen.z += std::clamp(bias, context_.biasRange[0], context_.biasRange[1]);

    const Facing facing = back ? Facing::back : Facing::front;
    for (size_t index = 0; index < corners.size(); ++index) {
      if (draw_.state->polygonMode == VK_POLYGON_MODE_LINE)
        addLine(corners[index], corners[(index + 1) % corners.size()], facing);
      else if (corners[index].projected)
        addPoint(corners[index], facing);
    }
  }

  const DrawCommand& draw_;
  const jit::DrawContext& context_;
  const jit::ShadedVertices& vertices_;
  std::vector<jit::Piece>& pieces_;
  jit::Primitive primitive_{};
  std::array<Polygon, 2> polygons_;
};

}  // namespace

void cutIntoPieces(const DrawCommand& draw, const jit::ShadedVertices& vertices,
                   std::span<const jit::Primitive> primitives, std::vector<jit::Piece>& pieces) {
  Cutter cutter{draw, vertices, pieces};
  for (const jit::Primitive& primitive : primitives) cutter.cut(primitive);
}

}  // namespace tandem::raster
