// What a fragment shader receives: interpolation, derivatives, helper lanes and discard.
#include <fmt/core.h>

#include <cmath>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr VkFormat floats = VK_FORMAT_R32G32B32A32_SFLOAT;

/// The barycentric coordinates of a pixel's centre, on the screen.
Color barycentric(const Triangle& triangle, int x, int y) {
  const Point pixel{x * subpixels + pixelCenter.x, y * subpixels + pixelCenter.y};
  Color weights{};
  for (size_t index = 0; index < 3; ++index) {
    const Point a = triangle.corners[(index + 1) % 3];
    const Point b = triangle.corners[(index + 2) % 3];
    weights[index] =
        static_cast<double>((a.x - pixel.x) * (b.y - pixel.y) - (a.y - pixel.y) * (b.x - pixel.x));
  }
  const double sum = weights[0] + weights[1] + weights[2];
  return {weights[0] / sum, weights[1] / sum, weights[2] / sum, 0};
}

TEST_CASE("varyings are interpolated with and without perspective, or not at all", "[raster]") {
  Context context;
  const VkExtent2D extent{128, 128};
  const Target target{context, {.extent = extent, .colors = {floats, floats, floats, floats}}};
  std::vector expected(4, Picture{{128, 128, 1}});
  Random random{1};
  Vertices vertices;
  for (int number = 0; number < 300; ++number) {
    const Triangle triangle = randomTriangle(random, extent, number < 10 ? 100 : 6);
    const Color w{random.pick({0.5, 1.0, 4.0}), random.pick({0.5, 2.0}), random.pick({1.0, 8.0})};
    const Color z = randomColor(random);
    for (size_t corner = 0; corner < 3; ++corner) {
      Color unit{};
      unit[corner] = 1;
      const auto [x, y] = triangle.corners[corner];
      vertices.push_back(vertexAt(target, static_cast<double>(x) / subpixels,
                                  static_cast<double>(y) / subpixels, unit, z[corner], w[corner]));
    }
    triangle.rasterize(extent, pixelCenter, [&](int x, int y) {
      const Color b = barycentric(triangle, x, y);
      const double inverseW = b[0] / w[0] + b[1] / w[1] + b[2] / w[2];
      expected[0].at(x, y) = {b[0] / w[0] / inverseW, b[1] / w[1] / inverseW,
                              b[2] / w[2] / inverseW};
      expected[1].at(x, y) = b;
      expected[2].at(x, y) = {3.0 * number, -3.0 * number, 1, 0};
      expected[3].at(x, y) = {x + 0.5, y + 0.5, b[0] * z[0] + b[1] * z[1] + b[2] * z[2], inverseW};
    });
  }
  drawVertices(context, target, vertices,
               {.vertex = vertexShader(R"(
                  layout(location = 1) noperspective out vec4 onScreen;
                  layout(location = 2) flat out ivec2 index;
                  layout(location = 3) flat out vec2 provoking;)",
                                       R"(
                  onScreen = color;
                  index = ivec2(gl_VertexIndex, -gl_VertexIndex);
                  provoking = color.rg;)"),
                .fragment = R"(
                  layout(location = 0) in vec4 color;
                  layout(location = 1) noperspective in vec4 onScreen;
                  layout(location = 2) flat in ivec2 index;
                  layout(location = 3) flat in vec2 provoking;
                  layout(location = 0) out vec4 results[4];
                  void main() {
                    results = vec4[](color, onScreen, vec4(index, provoking), gl_FragCoord);
                  })"});
  for (uint32_t attachment = 0; attachment < 4; ++attachment) {
    CAPTURE(attachment);
    CHECK(differences(target.read(attachment), expected[attachment], {2e-3}) == "");
  }
}

TEST_CASE("varyings may be blocks, arrays, matrices and parts of a location", "[shader]") {
  Context context;
  const Target target{context, {.colors = {floats, floats}}};
  const auto interface = [](const char* direction) {
    return fmt::format(R"(
      struct Pair {{ vec2 first; float second; }};
      layout(location = 1) {0} Block {{ Pair pair; mat2x3 matrix; flat uint number; }} block;
      layout(location = 6, component = 1) {0} vec2 middle;
      layout(location = 6, component = 3) {0} float last;
      layout(location = 7) {0} vec4 many[9];)",
                       direction);
  };
  Vertices vertices;
  addRectangle(vertices, target, target.area());
  drawVertices(context, target, vertices,
               {.vertex = vertexShader(interface("out"), R"(
                  block.pair = Pair(vec2(1, 2), 3);
                  block.matrix = mat2x3(4, 5, 6, 7, 8, 9);
                  block.number = 0x7FC00001u;
                  middle = vec2(10, 11);
                  last = 12;
                  for (int i = 0; i < 9; ++i) many[i] = vec4(0, 1, 2, 3) + 4 * i;)"),
                .fragment = interface("in") + R"(
                  layout(location = 0) out vec4 first;
                  layout(location = 1) out vec2 secondLow;
                  layout(location = 1, component = 2) out vec2 secondHigh;
                  void main() {
                    ivec2 pixel = ivec2(gl_FragCoord.xy);
                    first = vec4(block.pair.first.y, block.pair.second, block.matrix[1].y,
                                 block.number == 0x7FC00001u);
                    secondLow = vec2(middle.y, last);
                    secondHigh = vec2(many[pixel.x % 9][pixel.y % 4], middle.x);
                  })"});
  CHECK(differences(target.read(0), {2, 3, 8, 1}, {1e-4}) == "");
  CHECK(differences(target.read(1),
                    [](int x, int y) { return Color{11, 12, x % 9 * 4.0 + y % 4, 10}; },
                    {1e-4}) == "");
}

/// Many small triangles, so that most quads have helper lanes. Red counts them in each pixel.
struct Confetti {
  Confetti(const Target& target, uint64_t seed) {
    Random random{seed};
    for (int number = 0; number < 400; ++number) {
      const Triangle triangle = randomTriangle(random, {32, 32}, 2);
      triangle.addTo(vertices, target, white);
      triangle.rasterize({32, 32}, pixelCenter, [&](int x, int y) { ++layers.at(x, y)[0]; });
    }
  }
  Vertices vertices;
  Picture layers{{32, 32, 1}};
};

TEST_CASE("derivatives are right at the edges of small triangles", "[raster]") {
  Context context;
  const Target target{context, {.colors = {floats, floats}}};
  const Confetti confetti{target, 2};
  std::vector<float> squares(32);
  for (size_t index = 0; index < 32; ++index) squares[index] = static_cast<float>(index * index);
  drawVertices(context, target, confetti.vertices,
               {.fragment = R"(
                  layout(binding = 0) readonly buffer B { float squares[]; };
                  layout(location = 0) out vec4 fine;
                  layout(location = 1) out vec4 other;
                  void main() {
                    vec2 p = floor(gl_FragCoord.xy);
                    fine = vec4(dFdxFine(p.x * p.y), dFdyFine(p.x * p.y),
                                dFdx(squares[int(p.x)]), fwidthFine(3 * p.x - 5 * p.y));
                    // Lanes part ways here, and must have met again for the derivative.
                    float sum = 0;
                    for (int i = 0; i < int(p.y); ++i) sum += 2;
                    other = vec4(dFdxCoarse(7 * p.x), dFdyCoarse(sum), dFdx(squares[3]),
                                 gl_HelperInvocation);
                  })",
                .bindings = {storageBuffer(upload(context, squares))}});
  const auto covered = [&](int x, int y) { return confetti.layers.at(x, y)[0] > 0; };
  const auto fine = [&](int x, int y) {
    return covered(x, y) ? Color{1.0 * y, 1.0 * x, 2.0 * (x - x % 2) + 1, 8} : blank;
  };
  CHECK(differences(target.read(0), fine) == "");
  CHECK(differences(target.read(1),
                    [&](int x, int y) { return covered(x, y) ? Color{7, 2, 0, 0} : blank; }) == "");
}

TEST_CASE("helper lanes and discarded fragments store nothing", "[raster]") {
  Context context;
  const Target target{context, {.depthStencil = VK_FORMAT_D16_UNORM}};
  const Confetti confetti{target, 3};
  const Buffer counts = makeBuffer(context, VkDeviceSize{32} * 32 * 16);
  drawVertices(context, target, confetti.vertices,
               {.fragment = R"(
                  layout(binding = 0) buffer B { uvec4 counts[]; };
                  layout(location = 0) out vec4 result;
                  void leave(int x) {
                    for (int i = 0; i < 3; ++i)
                      if (i == 2 && x % 3 == 0) discard;
                  }
                  void main() {
                    int x = int(gl_FragCoord.x), pixel = int(gl_FragCoord.y) * 32 + x;
                    result = vec4(dFdx(gl_FragCoord.x));
                    atomicAdd(counts[pixel].x, 1);
                    counts[pixel].y = 1;
                    leave(x);
                    atomicAdd(counts[pixel].z, 1);
                    counts[pixel].w = 1;
                  })",
                .bindings = {storageBuffer(counts)},
                .depthStencil = depthTest(VK_COMPARE_OP_ALWAYS)});
  const auto kept = [&](int x, int y) { return x % 3 == 0 ? 0 : confetti.layers.at(x, y)[0]; };
  std::vector<double> expected;
  forEachPixel(target.area(), [&](int x, int y) {
    const double all = confetti.layers.at(x, y)[0];
    expected.insert(expected.end(),
                    {all, std::min(all, 1.0), kept(x, y), std::min(kept(x, y), 1.0)});
  });
  CHECK(differences(readBuffer(context, counts), expected) == "");
  CHECK(differences(target.read(), [&](int x, int y) { return kept(x, y) > 0 ? white : blank; }) ==
        "");
  CHECK(differences(target.readDepth(),
                    [&](int x, int y) { return Color{kept(x, y) > 0 ? 0.5 : 1, 0, 0, 1}; },
                    {1e-4}) == "");
}

TEST_CASE("hidden fragments have side effects unless tests come early", "[raster]") {
  const bool early = GENERATE(false, true);
  Context context;
  const Target target{context, {.colors = {}, .depthStencil = VK_FORMAT_D32_SFLOAT}};
  const Buffer counter = makeBuffer(context, 4);
  Vertices vertices;
  addRectangle(vertices, target, {{0, 0}, {10, 32}}, white, 0.25);
  addRectangle(vertices, target, target.area(), white, 0.5);
  drawVertices(context, target, vertices,
               {.fragment = std::string{early ? "layout(early_fragment_tests) in;" : ""} + R"(
                  layout(binding = 0) buffer B { uint count; };
                  void main() {
                    atomicAdd(count, 1);
                    if (gl_FragCoord.y < 4) discard;
                  })",
                .bindings = {storageBuffer(counter)},
                .depthStencil = depthTest(VK_COMPARE_OP_LESS)});
  CHECK(readBuffer(context, counter)[0] == (early ? 32 * 32 : 42 * 32));
  const auto depth = [&](int x, int y) {
    if (y < 4 && !early) return Color{1, 0, 0, 1};
    return Color{x < 10 ? 0.25 : 0.5, 0, 0, 1};
  };
  CHECK(differences(target.readDepth(), depth) == "");
}

}  // namespace
}  // namespace tandem::test
