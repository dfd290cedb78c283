#include "rasterizer/geometry/primitive_expander.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "rasterizer/geometry/clipper.hpp"

namespace tandem::raster {
namespace {

using jit::ClipCode;
using jit::Facing;
using jit::StageIoLayout;

constexpr size_t u = Corner::u;
constexpr size_t v = Corner::v;

class PrimitiveExpander {
 public:
  PrimitiveExpander(const DrawCommand& draw, const jit::DrawContext& context,
                    const jit::ShadedVertices& vertices,
                    std::vector<jit::GeneratedTriangle>& generated)
      : draw_{draw},
        context_{context},
        vertices_{vertices},
        generated_{generated},
        clipper_{context, vertices, draw.variant->varyings, draw.rasterizedVertices} {}

  void expand(const jit::Primitive& primitive) {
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

    const std::span<Corner> corners = clipper_.clip(primitive, planes & ~ClipCode::behind);
    if (corners.empty()) return;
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
                                             ? clipper_.varying(centre, StageIoLayout::pointSize)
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
      else if (corners[index].isVertex)
        addPoint(corners[index], facing);
    }
  }

  const DrawCommand& draw_;
  const jit::DrawContext& context_;
  const jit::ShadedVertices& vertices_;
  std::vector<jit::GeneratedTriangle>& generated_;
  jit::Primitive primitive_{};
  Clipper clipper_;
};

}  // namespace

void expandPrimitives(const DrawCommand& draw, const jit::DrawContext& context,
                      const jit::ShadedVertices& vertices,
                      std::span<const jit::Primitive> primitives,
                      std::vector<jit::GeneratedTriangle>& generated) {
  PrimitiveExpander expander{draw, context, vertices, generated};
  for (const jit::Primitive& primitive : primitives) expander.expand(primitive);
}

}  // namespace tandem::raster
