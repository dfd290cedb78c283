// Which pixels triangles, lines and points cover, and clipping.
#include <cmath>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr VkExtent2D wide{256, 128};

/// Triangles that add up their count and their numbers in each pixel, and the sums to expect.
struct Tally {
  explicit Tally(const Target& drawnTo) : target{drawnTo} {}

  void add(const Triangle& triangle, bool visible = true) {
    const auto number = static_cast<double>(vertices.size() % 1021);
    triangle.addTo(vertices, target, {1, number, 0, 0});
    if (!visible) return;
    triangle.rasterize(wide, pixelCenter, [&](int x, int y) {
      expected.at(x, y)[0] += 1;
      expected.at(x, y)[1] += number;
    });
  }

  const Target& target;
  Vertices vertices;
  Picture expected{{wide.width, wide.height, 1}};
};

TEST_CASE("triangles cover exactly the pixels of the integer model", "[raster]") {
  Context context;
  const Target target{context, {.extent = wide}};
  Random random{1};
  for (const auto& [reach, count] : {std::pair{1, 5000}, {4, 2000}, {20, 200}, {300, 25}}) {
    Tally tally{target};
    for (int index = 0; index < count; ++index) tally.add(randomTriangle(random, wide, reach));
    drawVertices(context, target, tally.vertices, {.fragment = flatFragment, .blend = {additive}});
    CAPTURE(reach);
    CHECK(differences(target.read(), tally.expected) == "");
  }
}

TEST_CASE("positions snap to the nearest 256th of a pixel", "[raster]") {
  Context context;
  CHECK(context.limits().subPixelPrecisionBits == 8);
  const Target target{context};
  Vertices vertices;
  // The left edge of row y is y quarters of a step beyond the centre of column 4.
  for (const int y : {0, 1, 3, 4}) {
    const double left = 4.5 + y / 1024.0;
    vertices.insert(vertices.end(), {vertexAt(target, left, y), vertexAt(target, left, y + 1),
                                     vertexAt(target, 5.25, y + 0.5)});
  }
  drawVertices(context, target, vertices, {.fragment = flatFragment});
  CHECK(differences(target.read(), [](int x, int y) { return x == 4 && y < 2 ? white : blank; }) ==
        "");
}

TEST_CASE("culling and gl_FrontFacing follow the winding", "[raster]") {
  Context context;
  const Target target{context, {.extent = wide}};
  Random random{2};
  for (const VkFrontFace face : {VK_FRONT_FACE_COUNTER_CLOCKWISE, VK_FRONT_FACE_CLOCKWISE}) {
    for (VkCullModeFlags cull = 0; cull <= VK_CULL_MODE_FRONT_AND_BACK; ++cull) {
      Tally tally{target};
      for (int index = 0; index < 100; ++index) {
        const Triangle triangle = randomTriangle(random, wide, 8);
        const bool front = triangle.isCounterClockwise() != (face == VK_FRONT_FACE_CLOCKWISE);
        const bool visible = (cull & (front ? VK_CULL_MODE_FRONT_BIT : VK_CULL_MODE_BACK_BIT)) == 0;
        tally.add(triangle, visible);
        if (visible && front)
          triangle.rasterize(wide, pixelCenter,
                             [&](int x, int y) { ++tally.expected.at(x, y)[2]; });
      }
      drawVertices(context, target, tally.vertices,
                   {.fragment = R"(
                      layout(location = 0) flat in vec4 color;
                      layout(location = 0) out vec4 result;
                      void main() { result = vec4(color.rg, gl_FrontFacing, 0); })",
                    .raster = {.cullMode = cull, .frontFace = face},
                    .blend = {additive}});
      CAPTURE(face, cull);
      CHECK(differences(target.read(), tally.expected) == "");
    }
  }
}

/// A jittered grid from `-margin` to `margin` beyond the target, with a different w at each node.
Vertices mesh(Random& random, const Target& target, int cells, double margin) {
  Vertices nodes;
  const auto place = [&](int index, double size) {
    return (index + random.real(-0.2F, 0.2F)) / cells * (size + 2 * margin) - margin;
  };
  for (int row = 0; row <= cells; ++row)
    for (int column = 0; column <= cells; ++column) {
      const double x = place(column, wide.width);
      const double y = place(row, wide.height);
      nodes.push_back(vertexAt(target, x, y, white, 0.5, random.real(0.5F, 4)));
    }
  Vertices vertices;
  for (int cell = 0; cell < cells * cells; ++cell)
    for (const int corner : {0, 1, cells + 1, 1, cells + 2, cells + 1})
      vertices.push_back(nodes[cell + cell / cells + corner]);
  return vertices;
}

TEST_CASE("meshes are watertight, also where they leave the guard band", "[raster]") {
  Context context;
  const Target target{context, {.extent = wide}};
  Random random{3};
  for (const auto& [cells, margin] : {std::pair{150, 2.0}, {20, 30.0}, {5, 3e3}, {3, 1e5}}) {
    drawVertices(context, target, mesh(random, target, cells, margin),
                 {.fragment = flatFragment, .blend = {additive}});
    CAPTURE(cells);
    CHECK(differences(target.read(), white) == "");
  }
  for (const double radius : {500.0, 2e4, 1e7}) {
    Vertices fan{vertexAt(target, 100.3, 61.7)};
    for (int spoke = 0; spoke <= 17; ++spoke) {
      const double angle = spoke % 17 * 0.37;
      fan.push_back(vertexAt(target, radius * std::cos(angle), radius * std::sin(angle)));
    }
    drawVertices(context, target, fan,
                 {.fragment = flatFragment,
                  .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN,
                  .blend = {additive}});
    CAPTURE(radius);
    CHECK(differences(target.read(), white) == "");
  }
}

TEST_CASE("the viewport maps and bounds, a negative height flips, and the scissor cuts",
          "[raster]") {
  Context context;
  const Target target{context, {.extent = {150, 100}}};
  const Pipeline pipeline = target.pipeline(withVertices({.fragment = R"(
    layout(location = 0) in vec4 color;
    layout(location = 0) out vec4 result;
    void main() { result = vec4(color.xy, gl_FragCoord.z, 1); })"}));
  const Buffer vertices = upload<Vertex>(
      context,
      {{{-3, -3, 0.25, 1}, {-3, -3}}, {{9, -3, 0.25, 1}, {9, -3}}, {{-3, 9, 0.25, 1}, {-3, 9}}});
  const VkRect2D scissor{{33, 1}, {200, 70}};
  target.render([&](VkCommandBuffer commands) {
    const VkViewport viewport{10, 85, 128, -64, 0.75, 0.25};
    vkCmdSetViewport(commands, 0, 1, &viewport);
    vkCmdSetScissor(commands, 0, 1, &scissor);
    pipeline.bind(commands);
    bindVertices(commands, vertices);
    vkCmdDraw(commands, 3, 1, 0, 0);
  });
  const auto expected = [&](int x, int y) {
    if (!contains(scissor, x, y) || !contains({{10, 21}, {128, 64}}, x, y)) return blank;
    return Color{(x + 0.5 - 74) / 64, (53 - y - 0.5) / 32, 0.625, 1};
  };
  CHECK(differences(target.read(), expected, {1e-4}) == "");
}

TEST_CASE("the far corners of the largest framebuffer sides are reached", "[raster]") {
  Context context;
  const uint32_t side = context.limits().maxFramebufferWidth;
  for (const VkExtent2D extent : {VkExtent2D{side, 4}, VkExtent2D{4, side}}) {
    const Target target{context, {.extent = extent, .colors = {VK_FORMAT_R8G8B8A8_UNORM}}};
    const Triangle triangle{{{{0, 1},
                              {extent.width * subpixels, 0},
                              {extent.width * subpixels - 1, extent.height * subpixels}}}};
    Vertices vertices;
    triangle.addTo(vertices, target, white);
    drawVertices(context, target, vertices, {.fragment = flatFragment});
    Picture expected{{extent.width, extent.height, 1}};
    triangle.rasterize(extent, pixelCenter, [&](int x, int y) { expected.at(x, y) = white; });
    CHECK(differences(target.read(), expected) == "");
  }
}

TEST_CASE("triangles are cut at the near and far planes and behind the eye", "[raster]") {
  Context context;
  const Target target{context, {.extent = {64, 64}}};
  // A floor one unit below the eye, from 50 behind it to 50 ahead. It is seen from 2 to 8.
  Vertices floor;
  for (const auto& [x, ahead] :
       {std::pair{-99.F, -50.F}, {99.F, -50.F}, {-99.F, 50.F}, {99.F, 50.F}})
    floor.push_back({{x, 1, (ahead - 2) * 8 / 6, ahead}, {x, ahead, 0, 1}});
  drawVertices(context, target, floor,
               {.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, .blend = {additive}});
  const auto expected = [](int x, int y) {
    const double ahead = 1 / ((y + 0.5) / 32 - 1);
    return ahead < 2 || ahead > 8 ? blank : Color{((x + 0.5) / 32 - 1) * ahead, ahead, 0, 1};
  };
  CHECK(differences(target.read(), expected, {0.01}) == "");
}

TEST_CASE("primitives with infinite or undefined positions harm no others", "[raster]") {
  Context context;
  const Target target{context};
  Random random{4};
  Vertices vertices(600);
  for (Vertex& vertex : vertices)
    for (float& value : vertex.position)
      value = random.pick({0.F, 0.5F, 1.F, -1.F, 1e38F, -1e38F, 1e-38F, INFINITY, NAN});
  addRectangle(vertices, target, target.area());
  drawVertices(context, target, vertices, {.fragment = flatFragment});
  CHECK(differences(target.read(), white) == "");
}

TEST_CASE("clip distances cut, and cull distances drop whole primitives", "[raster]") {
  Context context;
  const Target target{context};
  Vertices vertices;
  addRectangle(vertices, target, target.area(), {1, 0, 0, 0});
  addRectangle(vertices, target, target.area(), {0, -1, 0, 0});
  drawVertices(context, target, vertices,
               {.vertex = vertexShader("out float gl_ClipDistance[3], gl_CullDistance[2];", R"(
                  vec2 pixel = position.xy * 16 + 16;
                  gl_ClipDistance = float[](pixel.x - 5, 20.25 - pixel.x - pixel.y, 1);
                  gl_CullDistance = float[](position.x + position.y + 1, color.g);)"),
                .fragment = R"(
                  in float gl_ClipDistance[3];
                  layout(location = 0) flat in vec4 color;
                  layout(location = 0) out vec4 result;
                  void main() { result = vec4(color.rg, gl_ClipDistance[0], 0); })",
                .blend = {additive}});
  const auto expected = [](int x, int y) {
    return x >= 5 && x + y < 20 ? Color{1, 0, x - 4.5, 0} : blank;
  };
  CHECK(differences(target.read(), expected, {0.01}) == "");
}

TEST_CASE("points are squares with coordinates, dropped if their centre is clipped", "[raster]") {
  Context context;
  const Target target{context, {.extent = wide}};
  Random random{5};
  Vertices vertices;
  Picture expected{{wide.width, wide.height, 1}};
  for (int index = 0; index < 60; ++index) {
    const double x = random.below(wide.width) + 0.125;
    const double y = random.below(wide.height) + 0.625;
    const double size = random.pick({1.0, 2.0, 3.5, 9.0, 40.0});
    const bool clipped = random.oneIn(5);
    vertices.push_back(vertexAt(target, x, y, {size, 0, 0, 0}, clipped ? 1.5 : 0.5, 2));
    if (clipped) continue;
    forEachPixel(target.area(), [&](int column, int row) {
      const double s = 0.5 + (column + 0.5 - x) / size;
      const double t = 0.5 + (row + 0.5 - y) / size;
      if (s > 0 && s < 1 && t > 0 && t < 1) expected.at(column, row) = {size, s, t, 1};
    });
  }
  drawVertices(context, target, vertices,
               {.vertex = vertexShader("", "gl_PointSize = color.r;"),
                .fragment = R"(
                  layout(location = 0) in vec4 color;
                  layout(location = 0) out vec4 result;
                  void main() { result = vec4(color.r, gl_PointCoord, gl_FrontFacing); })",
                .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST});
  CHECK(differences(target.read(), expected, {1e-3}) == "");
}

/// Holds for each way of drawing lines that the specification allows. The line's value runs from 0
/// to 1, and green counts the fragments.
Color linePixel(const std::array<double, 4>& ends, double width, int column, int row) {
  const double dx = ends[2] - ends[0];
  const double dy = ends[3] - ends[1];
  const double length = std::hypot(dx, dy);
  const double x = column + 0.5 - ends[0];
  const double y = row + 0.5 - ends[1];
  const double along = (x * dx + y * dy) / length;
  const double across = std::abs(x * dy - y * dx) / length;
  const double acrossMinorAxis = across * length / std::max(std::abs(dx), std::abs(dy));
  const double beyondEnds = std::max(-along, along - length);
  if (across > width / 2 + 0.02 || beyondEnds > width) return blank;
  if (acrossMinorAxis > width / 2 - 0.02 || beyondEnds > -width) return anyColor;
  return {width == 1 ? along / length : anyValue, 1, 0, 0};
}

TEST_CASE("lines of any slope and width stay on course, without gaps", "[raster]") {
  Context context;
  const Target target{context, {.extent = {128, 64}}};
  const Pipeline pipeline =
      target.pipeline(withVertices({.topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST,
                                    .blend = {additive},
                                    .dynamic = {VK_DYNAMIC_STATE_LINE_WIDTH}}));
  Random random{6};
  for (int trial = 0; trial < 24; ++trial) {
    const float width = random.pick({1.F, 1.F, 3.F, 6.F});
    std::array<double, 4> ends{random.real(4, 30), random.real(4, 60), random.real(60, 120),
                               random.real(4, 60)};
    if (trial % 4 == 1) ends = {ends[2], 5.3, ends[2] - ends[0], 58.1};
    if (trial % 8 == 2) ends[3] = ends[1];
    if (random.oneIn(2)) ends = {ends[2], ends[3], ends[0], ends[1]};
    const Buffer buffer =
        upload<Vertex>(context, {vertexAt(target, ends[0], ends[1], {0, 1, 0, 0}),
                                 vertexAt(target, ends[2], ends[3], {1, 1, 0, 0})});
    target.render([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      vkCmdSetLineWidth(commands, width);
      bindVertices(commands, buffer);
      vkCmdDraw(commands, 2, 1, 0, 0);
    });
    CAPTURE(trial, width);
    CHECK(differences(target.read(), [&](int x, int y) { return linePixel(ends, width, x, y); },
                      {0.01}) == "");
  }
}

TEST_CASE("lines are clipped", "[raster]") {
  Context context;
  const Target target{context};
  drawVertices(context, target,
               {vertexAt(target, -1e5, 3.5), vertexAt(target, 1e5, 3.5),
                vertexAt(target, 0.25, 9.5, white, -1), vertexAt(target, 30.25, 9.5, white, 2)},
               {.fragment = flatFragment, .topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST});
  const auto expected = [](int x, int y) {
    if (y == 9 ? x == 9 || x == 10 || x == 19 || x == 20 : y == 3 && x % 31 == 0) return anyColor;
    return y == 3 || (y == 9 && x > 10 && x < 20) ? white : blank;
  };
  CHECK(differences(target.read(), expected) == "");
}

TEST_CASE("polygon modes draw the edges or corners of the triangles that survive", "[raster]") {
  Context context;
  const Target target{context};
  const Vertex a = vertexAt(target, 4.4, 3.3);
  const Vertex b = vertexAt(target, 9.2, 28.6);
  const Vertex c = vertexAt(target, 27.7, 12.1);
  const Vertices frontAndBack{a, b, c, a, vertexAt(target, 30, 1), vertexAt(target, 30, 9)};
  for (const VkPolygonMode mode : {VK_POLYGON_MODE_LINE, VK_POLYGON_MODE_POINT}) {
    if (mode == VK_POLYGON_MODE_LINE)
      drawVertices(context, target, {a, b, b, c, c, a},
                   {.fragment = flatFragment, .topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST});
    else
      drawVertices(context, target, {a, b, c},
                   {.fragment = flatFragment, .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST});
    const Picture expected = target.read();
    drawVertices(context, target, frontAndBack,
                 {.fragment = flatFragment,
                  .raster = {.polygonMode = mode, .cullMode = VK_CULL_MODE_BACK_BIT}});
    CAPTURE(mode);
    CHECK(differences(expected, blank) != "");
    CHECK(differences(target.read(), expected) == "");
  }
}

TEST_CASE("order holds in a pass with more triangles than the bins keep", "[raster]") {
  Context context;
  const Target target{
      context,
      {.extent = {256, 256}, .colors = {VK_FORMAT_R32_UINT}, .depthStencil = VK_FORMAT_D32_SFLOAT}};
  // Triangle n covers pixel n mod 65536. Every layer lies nearer than the one before but the last.
  constexpr uint32_t layers = 24;
  const Pipeline pipeline =
      target.pipeline({.vertex = R"(
      layout(location = 0) out uint layer;
      void main() {
        uint triangle = gl_VertexIndex / 3, corner = gl_VertexIndex % 3;
        layer = triangle >> 16;
        vec2 pixel = vec2(triangle & 255, triangle >> 8 & 255) + 1.5 * vec2(corner & 1, corner >> 1);
        gl_Position = vec4(pixel / 128 - 1, layer == 23 ? 0.9 : 0.5 - layer / 2 / 64.0, 1);
      })",
                       .fragment = R"(
      layout(location = 0) flat in uint layer;
      layout(location = 0) out uint result;
      void main() { result = layer; })",
                       .depthStencil = depthTest(VK_COMPARE_OP_LESS_OR_EQUAL)});
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDraw(commands, 3 * 65536 * layers, 1, 0, 0);
  });
  CHECK(differences(target.read(), {layers - 2, 0, 0, 1}) == "");
}

}  // namespace
}  // namespace tandem::test
