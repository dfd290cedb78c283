// Coloured vertices placed in pixels, and an exact model of which samples a triangle covers.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <vector>

#include "tests/support/pipelines.hpp"
#include "tests/support/random.hpp"

namespace tandem::test {

struct Vertex {
  std::array<float, 4> position{};
  std::array<float, 4> color{};
};
using Vertices = std::vector<Vertex>;

constexpr Color white{1, 1, 1, 1};
constexpr Color blank{};

/// The vertex that lands on (x, y) at depth z. That is exact if the target's sides are powers of 2.
Vertex vertexAt(const Target& target, double x, double y, const Color& color = white,
                double z = 0.5, double w = 1);
/// Two triangles, which face the front unless `flipped`.
void addRectangle(Vertices& vertices, const Target& target, const VkRect2D& rectangle,
                  const Color& color = white, double z = 0.5, bool flipped = false);
VkRect2D randomRectangle(Random& random, VkExtent2D within);
Color randomColor(Random& random, float low = 0, float high = 1);
Picture randomPicture(Random& random, VkExtent3D extent);
void forEachPixel(const VkRect2D& rectangle, const std::function<void(int x, int y)>& visit);

/// Shows the colour of the provoking vertex.
constexpr const char* flatFragment = R"(
  layout(location = 0) flat in vec4 color;
  layout(location = 0) out vec4 result;
  void main() { result = color; })";

/// The usual vertex shader, with more declarations and more statements at its end.
std::string vertexShader(const std::string& declarations = "", const std::string& statements = "");
/// Adds the input state for `Vertex`, and shaders that show its colour where none are given.
GraphicsOptions withVertices(GraphicsOptions options);
void drawVertices(Context& context, const Target& target, const Vertices& vertices,
                  const GraphicsOptions& options = {});

constexpr VkPipelineColorBlendAttachmentState additive{.blendEnable = VK_TRUE,
                                                       .srcColorBlendFactor = VK_BLEND_FACTOR_ONE,
                                                       .dstColorBlendFactor = VK_BLEND_FACTOR_ONE,
                                                       .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
                                                       .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
                                                       .colorWriteMask = allChannels};

/// The source minus what is stored, so that the result depends on the order.
constexpr VkPipelineColorBlendAttachmentState subtractive = [] {
  VkPipelineColorBlendAttachmentState state = additive;
  state.colorBlendOp = VK_BLEND_OP_SUBTRACT;
  return state;
}();

constexpr VkPipelineDepthStencilStateCreateInfo depthTest(VkCompareOp compare) {
  return {.depthTestEnable = VK_TRUE, .depthWriteEnable = VK_TRUE, .depthCompareOp = compare};
}

VkStencilOpState randomStencil(Random& random);
bool passes(VkCompareOp compare, double incoming, double stored);

constexpr int64_t subpixels = 256;

/// In 256ths of a pixel.
struct Point {
  int64_t x = 0;
  int64_t y = 0;
};

constexpr Point pixelCenter{128, 128};
constexpr std::array<Point, 4> standardSamples{{{96, 32}, {224, 96}, {32, 160}, {160, 224}}};

struct Triangle {
  std::array<Point, 3> corners;

  bool isCounterClockwise() const;
  /// A sample on an edge belongs to the triangle if that is a top or a left edge.
  bool covers(Point sample) const;
  /// Visits the pixels whose sample at `offset` is covered.
  void rasterize(VkExtent2D extent, Point offset, const std::function<void(int, int)>& visit) const;
  void addTo(Vertices& vertices, const Target& target, const Color& color, double z = 0.5) const;
};

/// Up to `reach` pixels from a point of the target. Many have samples exactly on their edges.
Triangle randomTriangle(Random& random, VkExtent2D extent, int reach);

}  // namespace tandem::test
