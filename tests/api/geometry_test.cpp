// Geometry shaders, and the choice of a primitive's layer and viewport.
#include <fmt/core.h>

#include <algorithm>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr const char* indexVertex = R"(
  layout(location = 0) out int index;
  void main() { index = gl_VertexIndex; })";

TEST_CASE("a geometry shader's strips are drawn in order, on each device", "[raster]") {
  Context context{{.devices = 2}};
  const Target target{context};
  constexpr int points = 3000;
  // Each invocation emits up to three squares of 2 by 2 pixels, and then a stray vertex.
  target.draw({.vertex = indexVertex,
               .geometry = R"(#extension GL_EXT_device_group : require
                 layout(points, invocations = 3) in;
                 layout(triangle_strip, max_vertices = 13) out;
                 layout(location = 0) in int index[];
                 layout(location = 0) out vec4 color;
                 void main() {
                   int n = index[0] * 3 + gl_InvocationID;
                   for (int square = 0; square < (n + gl_DeviceIndex) % 4; ++square) {
                     for (int corner = 0; corner < 4; ++corner) {
                       ivec2 pixel = ivec2((n / 7 + square) % 31, n / 5 % 31) + 2 * ivec2(corner & 1, corner >> 1);
                       gl_Position = vec4(pixel / 16.0 - 1, 0, 1);
                       color = vec4(gl_PrimitiveIDIn % 50 + 3 * square + gl_InvocationID, 0, 0, 0);
                       EmitVertex();
                     }
                     EndPrimitive();
                   }
                   gl_Position = vec4(0, 0, 0, 1);
                   EmitVertex();
                 })",
               .fragment = flatFragment,
               .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST,
               .blend = {subtractive}},
              points);
  for (const uint32_t device : {0, 1}) {
    Picture expected{{32, 32, 1}};
    for (int n = 0; n < 3 * points; ++n) {
      for (int square = 0; square < (n + static_cast<int>(device)) % 4; ++square) {
        const int value = n / 3 % 50 + 3 * square + n % 3;
        forEachPixel({{(n / 7 + square) % 31, n / 5 % 31}, {2, 2}},
                     [&](int x, int y) { expected.at(x, y)[0] = value - expected.at(x, y)[0]; });
      }
    }
    CAPTURE(device);
    CHECK(differences(readPicture(context, target.color(), {.device = device}), expected) == "");
  }
}

/// The vertices that a geometry shader gets for primitive `n` of `count`.
std::vector<int> primitiveVertices(VkPrimitiveTopology topology, int n, int count) {
  switch (topology) {
    case VK_PRIMITIVE_TOPOLOGY_LINE_STRIP: return {n, n + 1};
    case VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP: return {n, n + 1 + n % 2, n + 2 - n % 2};
    case VK_PRIMITIVE_TOPOLOGY_LINE_LIST_WITH_ADJACENCY:
      return {4 * n, 4 * n + 1, 4 * n + 2, 4 * n + 3};
    case VK_PRIMITIVE_TOPOLOGY_LINE_STRIP_WITH_ADJACENCY: return {n, n + 1, n + 2, n + 3};
    case VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST_WITH_ADJACENCY:
      return {6 * n, 6 * n + 1, 6 * n + 2, 6 * n + 3, 6 * n + 4, 6 * n + 5};
    default: break;
  }
  const int before = n == 0 ? 1 : 2 * n - 2;
  const int after = 2 * n + (n + 1 == count ? 5 : 6);
  if (n % 2 == 0) return {2 * n, before, 2 * n + 2, after, 2 * n + 4, 2 * n + 3};
  return {2 * n, 2 * n + 3, 2 * n + 4, after, 2 * n + 2, before};
}

TEST_CASE("a geometry shader gets each topology's vertices and neighbours", "[shader]") {
  const auto [topology, layout, vertices] =
      GENERATE(table<VkPrimitiveTopology, std::string, uint32_t>(
          {{VK_PRIMITIVE_TOPOLOGY_LINE_STRIP, "lines", 701},
           {VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, "triangles", 702},
           {VK_PRIMITIVE_TOPOLOGY_LINE_LIST_WITH_ADJACENCY, "lines_adjacency", 2803},
           {VK_PRIMITIVE_TOPOLOGY_LINE_STRIP_WITH_ADJACENCY, "lines_adjacency", 703},
           {VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST_WITH_ADJACENCY, "triangles_adjacency", 4205},
           {VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY, "triangles_adjacency", 1405}}));
  constexpr int primitives = 700;
  Context context;
  std::vector<int> expected;
  for (int n = 0; n < primitives; ++n)
    for (const int vertex : primitiveVertices(topology, n, primitives)) expected.push_back(vertex);
  const size_t each = expected.size() / primitives;
  // An incomplete primitive at the end must not be run.
  expected.resize(expected.size() + each);
  const Buffer seen = makeBuffer(context, expected.size() * sizeof(int));
  Target{context}.draw({.vertex = indexVertex,
                        .geometry = "layout(" + layout + R"() in;
                          layout(points, max_vertices = 1) out;
                          layout(location = 0) in int index[];
                          layout(binding = 0) writeonly buffer B { int seen[]; };
                          void main() {
                            for (int i = 0; i < index.length(); ++i)
                              seen[gl_PrimitiveIDIn * index.length() + i] = index[i];
                            gl_PointSize = 1;
                          })",
                        .bindings = {storageBuffer(seen)},
                        .topology = topology,
                        .raster = {.rasterizerDiscardEnable = VK_TRUE}},
                       vertices);
  std::vector<int> actual = readBuffer<int>(context, seen);
  // A triangle may start at any of its corners.
  for (size_t first = 0; each % 3 == 0 && first < actual.size(); first += each) {
    int* primitive = &actual[first];
    for (int turn = 0; turn < 2 && primitive[0] != expected[first]; ++turn)
      std::rotate(primitive, primitive + each / 3, primitive + each);
  }
  CAPTURE(topology);
  CHECK(differences(actual, expected) == "");
}

TEST_CASE("without a geometry shader, neighbours are skipped and primitives are counted",
          "[raster]") {
  Context context;
  const Target target{context, {.extent = {64, 64}}};
  // Each instance fills half of the target, a pixel for each triangle.
  const Pipeline pipeline =
      target.pipeline({.vertex = R"(
      void main() {
        int n = gl_VertexIndex / 6, corner = gl_VertexIndex % 6;
        vec2 pixel = vec2(n % 64, n / 64 + 32 * gl_InstanceIndex) + 1.5 * vec2(corner == 2, corner == 4);
        gl_Position = vec4(pixel / 32 - 1, corner % 2 * 9, 1);
      })",
                       .fragment = R"(
      layout(location = 0) out vec4 result;
      void main() { result = vec4(gl_PrimitiveID, 1, 0, 0); })",
                       .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST_WITH_ADJACENCY});
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDraw(commands, 6 * 64 * 32, 2, 0, 0);
  });
  CHECK(differences(target.read(), [](int x, int y) { return Color{y % 32 * 64.0 + x, 1}; }) == "");
}

TEST_CASE("a geometry shader's lines and points are clipped and interpolated", "[raster]") {
  const bool lines = GENERATE(false, true);
  Context context;
  const Target target{context};
  const Vertices corners{vertexAt(target, 3.3, 4.4, {1, 0, 0, 1}),
                         vertexAt(target, 50.1, 9.2, {0, 1, 0, 1}),
                         vertexAt(target, 12.6, 27.7, {0, 0, 1, 1})};
  drawVertices(
      context, target, corners,
      {.topology = lines ? VK_PRIMITIVE_TOPOLOGY_LINE_STRIP : VK_PRIMITIVE_TOPOLOGY_POINT_LIST});
  const Picture expected = target.read();
  drawVertices(context, target, corners,
               {.geometry = fmt::format(R"(
    layout(triangles) in;
    layout({}, max_vertices = 3) out;
    layout(location = 0) in vec4 given[];
    layout(location = 0) out vec4 color;
    void main() {{
      for (int i = 0; i < 3; ++i) {{
        gl_Position = gl_in[i].gl_Position;
        gl_PointSize = gl_in[i].gl_PointSize;
        color = given[i];
        EmitVertex();
      }}
    }})",
                                        lines ? "line_strip" : "points")});
  CHECK(differences(expected, blank) != "");
  CHECK(differences(target.read(), expected, {1e-4}) == "");
}

TEST_CASE("primitives choose their layer, and a viewport that each device sets", "[raster]") {
  const bool fromGeometry = GENERATE(false, true);
  Context context{
      {.devices = 2, .deviceExtensions = {VK_EXT_SHADER_VIEWPORT_INDEX_LAYER_EXTENSION_NAME}}};
  const Target target{context, {.extent = {100, 70}, .layers = 3}};
  const std::string place = R"(
    void place(int corner, int n) {
      gl_Position = vec4(corner == 1 ? 3 : -1, corner == 2 ? 3 : -1, 0.5, 1);
      gl_Layer = n % 3;
      gl_ViewportIndex = n;
    })";
  GraphicsOptions options{.fragment = R"(
                            layout(location = 0) out vec4 result;
                            void main() { result = vec4(gl_Layer, gl_ViewportIndex, gl_FragCoord.z, 1); })",
                          .viewports = 5};
  if (fromGeometry)
    options.geometry = place + R"(
      layout(triangles) in;
      layout(triangle_strip, max_vertices = 3) out;
      void main() { for (int i = 0; i < 3; ++i) { place(i, gl_PrimitiveIDIn); EmitVertex(); } })";
  else
    options.vertex = "#extension GL_ARB_shader_viewport_layer_array : require" + place +
                     "void main() { place(gl_VertexIndex % 3, gl_VertexIndex / 3); }";
  const Pipeline pipeline = target.pipeline(options);

  Random random{1};
  std::vector expected(2, Picture{{100, 70, 3}});
  target.render([&](VkCommandBuffer commands) {
    for (uint32_t slot = 0; slot < 10; ++slot) {
      const uint32_t device = slot / 5;
      const uint32_t n = slot % 5;
      const VkRect2D area = randomRectangle(random, {100, 70});
      const VkRect2D scissor = randomRectangle(random, {100, 70});
      const VkViewport viewport = viewportOf(area, static_cast<float>(slot) / 16);
      vkCmdSetDeviceMask(commands, 1U << device);
      vkCmdSetViewport(commands, n, 1, &viewport);
      vkCmdSetScissor(commands, n, 1, &scissor);
      forEachPixel(area, [&](int x, int y) {
        if (contains(scissor, x, y))
          expected[device].at(x, y, static_cast<int>(n % 3)) = {n % 3 * 1.0, n * 1.0, slot / 32.0,
                                                                1};
      });
    }
    vkCmdSetDeviceMask(commands, context.allDevices());
    pipeline.bind(commands);
    vkCmdDraw(commands, 15, 1, 0, 0);
  });
  for (const uint32_t device : {0, 1}) {
    CAPTURE(fromGeometry, device);
    CHECK(differences(readPicture(context, target.color(), {.device = device}), expected[device],
                      {1e-6}) == "");
  }
}

TEST_CASE("pipeline statistics count each stage's work", "[api]") {
  Context context;
  const Target target{context};
  const Pipeline graphics = target.pipeline(
      {.tessellationControl = R"(
         layout(vertices = 2) out;
         void main() { gl_TessLevelOuter = float[](1, 1, 1, 1); gl_TessLevelInner = float[](1, 1); })",
       .tessellationEvaluation = R"(
         layout(triangles) in;
         void main() { gl_Position = vec4(gl_TessCoord.xy * 4 - 1, 0, 1); })",
       .geometry = R"(
         layout(triangles, invocations = 2) in;
         layout(triangle_strip, max_vertices = 3) out;
         void main() {
           for (int i = 0; i < 3 * gl_InvocationID; ++i) { gl_Position = gl_in[i].gl_Position; EmitVertex(); }
         })",
       .fragment = "layout(location = 0) out vec4 result; void main() { result = vec4(1); }",
       .topology = VK_PRIMITIVE_TOPOLOGY_PATCH_LIST,
       .tessellation = {.patchControlPoints = 4},
       .blend = {additive}});
  const Pipeline compute = makeComputePipeline(context, {R"(
    layout(local_size_x = 7) in;
    layout(binding = 0) buffer B { uint count; };
    void main() { atomicAdd(count, 1); })",
                                                         {storageBuffer(makeBuffer(context, 4))}});
  VkQueryPool pool = makeQueries(context, VK_QUERY_TYPE_PIPELINE_STATISTICS, 1, (1 << 11) - 1);
  context.run([&](VkCommandBuffer commands) {
    vkCmdBeginQuery(commands, pool, 0, 0);
    target.begin(commands);
    graphics.bind(commands);
    vkCmdDraw(commands, 20, 2, 0, 0);
    vkCmdEndRenderPass(commands);
    compute.bind(commands);
    vkCmdDispatch(commands, 3, 2, 1);
    vkCmdEndQuery(commands, pool, 0);
  });
  // In the order of the statistics' bits. Work may be repeated or split, within reason.
  const std::vector<uint64_t> counts = awaitResults(context, pool, 1, 11);
  const std::array<uint64_t, 11> least{40, 10, 40, 10, 10, 10, 10, 10240, 10, 30, 42};
  const std::array<uint64_t, 11> most{40, 10, 40, 20, 10, 10, 50, 20480, 10, 30, 42};
  for (size_t bit = 0; bit < counts.size(); ++bit) {
    CAPTURE(bit);
    CHECK(counts[bit] == std::clamp(counts[bit], least[bit], most[bit]));
  }
}

}  // namespace
}  // namespace tandem::test
