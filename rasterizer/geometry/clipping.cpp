#include "rasterizer/geometry/clipping.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <tuple>

namespace tandem::raster {
namespace {

using jit::ClipCode;
using jit::Facing;
using jit::StageIoLayout;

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
  Cutter(const DrawCommand& draw, const jit::DrawContext& context,
         const jit::ShadedVertices& vertices, std::vector<jit::GeneratedTriangle>& generated)
      : draw_{draw}, context_{context}, vertices_{vertices}, generated_{generated} {}

  void cut(const jit::Primitive& primitive) {
    primitive_ = primitive;
    const auto [a, b, c] = primitive.vertices;
    const uint32_t* codes = vertices_.clipCodes;
    if ((codes[a] & codes[b] & codes[c]) != 0) return;
    const uint32_t planes = (codes[a] | codes[b] | codes[c]) & ~ClipCode::cullDistances;
    if (planes == 0 && draw_.fillsTriangles()) {
      const jit::ScreenPosition* screen = vertices_.screen;
      generated_.push_back(
          {primitive, {screen[a], screen[b], screen[c]}, {0, 1, 0}, Facing::byWinding, {0, 0, 1}});
      return;
    }

    const std::span<Corner> corners = clip(planes & ~ClipCode::behind);
    if (corners.size() < draw_.rasterizedVertices ||
        !std::ranges::all_of(corners, [&](Corner& corner) { return project(corner); }))
      return;
    if (draw_.rasterizedVertices == 1)
      addPoint(corners[0], Facing::front);
    else if (draw_.rasterizedVertices == 2)
      addOwnLine(corners.front(), corners.back());
    else if (draw_.fillsTriangles())
      addFan(corners, Facing::byWinding);
    else
      addOutline(corners);
  }

 private:
  /// A varying at a corner.
  double varying(const Corner& corner, uint32_t word) const {
    const auto of = [&](size_t vertex) {
      float value = 0;
      std::memcpy(&value,
                  vertices_.varyings +
                      size_t{primitive_.vertices[vertex]} * vertices_.varyingBytes +
                      draw_.variant->varyings.offsetOf(word / 4) + word % 4 * sizeof value,
                  sizeof value);
      return value;
    };
    const auto& at = corner.values;
    return of(0) * (1 - at[u] - at[v]) + of(1) * at[u] + of(2) * at[v];
  }

  double distance(const Corner& corner, uint32_t plane) const {
    const auto& at = corner.values;
    if (plane >= ClipCode::firstClipDistance)
      return varying(corner, StageIoLayout::clipDistances + plane - ClipCode::firstClipDistance);
    if (1U << plane == ClipCode::near) return at[2];
    if (1U << plane == ClipCode::far) return at[w] - at[2];
    const double beyond = at[plane / 2] - context_.sides[plane] * at[w];
    return plane % 2 == 0 ? beyond : -beyond;
  }

  std::span<Corner> clip(uint32_t planes) {
    Polygon* polygon = &polygons_.front();
    Polygon* spare = &polygons_.back();
    polygon->clear();
    for (uint32_t index = 0; index < draw_.rasterizedVertices; ++index) {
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
    const bool closed = draw_.rasterizedVertices == 3;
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
      jit::GeneratedTriangle triangle{.primitive = primitive_, .facing = facing};
      size_t next = 0;
      for (const size_t index : {size_t{0}, last - 1, last}) {
        triangle.corners[next] = corners[index].screen;
        triangle.u[next] = static_cast<float>(corners[index].values[u]);
        triangle.v[next++] = static_cast<float>(corners[index].values[v]);
      }
      generated_.push_back(triangle);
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

  /// The provoking vertex has been put first, but a line's direction must not change with that.
  void addOwnLine(const Corner& first, const Corner& second) {
    const bool turned = draw_.state->lastVertexProvokes;
    addLine(turned ? second : first, turned ? first : second, Facing::front);
  }

  void addLine(Corner from, Corner to, Facing facing) {
    const bool bresenham = draw_.state->lineMode == VK_LINE_RASTERIZATION_MODE_BRESENHAM_EXT;
    const float width = draw_.state->lineWidth;
    const int32_t half = halfInSubpixels(bresenham ? std::round(width) : width, maxLineWidth);
    const int32_t across = to.screen.x - from.screen.x;
    const int32_t down = to.screen.y - from.screen.y;
    if (across == 0 && down == 0) return;

    // A line is a rectangle. Only a Bresenham line is as wide along its minor axis instead.
    const double scale = half / std::hypot(across, down);
    auto x = static_cast<int32_t>(std::lrint(-down * scale));
    auto y = static_cast<int32_t>(std::lrint(across * scale));
    if (bresenham) {
      const bool level = std::abs(across) >= std::abs(down);
      x = level ? 0 : half;
      y = level ? half : 0;
      std::tie(from, to) =
          std::pair{toDiamondExit(from, to, from, level), toDiamondExit(from, to, to, level)};
    }
    addFan(std::array{moved(from, -x, -y), moved(from, x, y), moved(to, x, y), moved(to, -x, -y)},
           facing);
  }

  /// A Bresenham line covers the pixels whose inner diamonds it leaves. This moves one of its ends
  /// along it to the near side of the first pixel whose diamond is not left behind there.
  static Corner toDiamondExit(const Corner& from, const Corner& to, const Corner& end, bool level) {
    constexpr int32_t half = jit::subpixels / 2;
    const auto major = [&](const Corner& corner) {
      return level ? corner.screen.x : corner.screen.y;
    };
    const auto fromCentre = [](int32_t subpixel) {
      return (subpixel & (jit::subpixels - 1)) - half;
    };
    const int32_t direction = major(to) > major(from) ? 1 : -1;
    const bool inDiamond =
        std::abs(fromCentre(end.screen.x)) + std::abs(fromCentre(end.screen.y)) < half;
    const bool passed = !inDiamond && fromCentre(major(end)) * direction > 0;
    const int32_t border =
        major(end) - fromCentre(major(end)) + direction * (passed ? half : -half);

    const double share = static_cast<double>(border - major(from)) / (major(to) - major(from));
    const auto along = [&](double a, double b) { return a + share * (b - a); };
    const jit::ScreenPosition& a = from.screen;
    const jit::ScreenPosition& b = to.screen;
    Corner result = end;
    result.screen = {static_cast<int32_t>(std::lrint(along(a.x, b.x))),
                     static_cast<int32_t>(std::lrint(along(a.y, b.y))),
                     static_cast<float>(along(a.z, b.z)),
                     static_cast<float>(along(a.inverseW, b.inverseW))};
    for (const size_t weight : {u, v})
      result.values[weight] =
          along(from.values[weight] * a.inverseW, to.values[weight] * b.inverseW) /
          result.screen.inverseW;
    return result;
  }

  void addPoint(const Corner& centre, Facing facing) {
    const int32_t half = halfInSubpixels(draw_.variant->varyings.has(StageIoLayout::pointSize / 4)
                                             ? varying(centre, StageIoLayout::pointSize)
                                             : 1,
                                         maxPointSize);
    std::array square{moved(centre, -half, -half), moved(centre, half, -half),
                      moved(centre, half, half), moved(centre, -half, half)};
    // A true point's vertices are all the same, which frees its weights to be its coordinates.
    if (draw_.rasterizedVertices == 1) {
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
  std::vector<jit::GeneratedTriangle>& generated_;
  jit::Primitive primitive_{};
  std::array<Polygon, 2> polygons_;
};

}  // namespace

void clipPrimitives(const DrawCommand& draw, const jit::DrawContext& context,
                    const jit::ShadedVertices& vertices, std::span<const jit::Primitive> primitives,
                    std::vector<jit::GeneratedTriangle>& generated) {
  Cutter cutter{draw, context, vertices, generated};
  for (const jit::Primitive& primitive : primitives) cutter.cut(primitive);
}

}  // namespace tandem::raster
