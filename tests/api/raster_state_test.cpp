// Fixed-function state that came after Vulkan 1.1.
#include <algorithm>
#include <cmath>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

TEST_CASE("the last vertex of a primitive may provoke", "[raster]") {
  Context context{withExtension(VK_EXT_PROVOKING_VERTEX_EXTENSION_NAME,
                                VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROVOKING_VERTEX_FEATURES_EXT)};
  const Target target{context};
  const VkPipelineRasterizationProvokingVertexStateCreateInfoEXT last{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_PROVOKING_VERTEX_STATE_CREATE_INFO_EXT,
      .provokingVertexMode = VK_PROVOKING_VERTEX_MODE_LAST_VERTEX_EXT};
  Random random{1};
  // Some of the primitives are clipped. Red is the number of the vertex.
  Vertices vertices;
  for (int index = 0; index < 30; ++index) {
    const Color place = randomColor(random, -0.2F, 1.2F);
    vertices.push_back(vertexAt(target, place[0] * 32, place[1] * 32, {1.0 * index, 1}, place[2]));
  }
  for (const auto& [topology, distance] : {std::pair{VK_PRIMITIVE_TOPOLOGY_LINE_STRIP, 1},
                                           {VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST, 2},
                                           {VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, 2},
                                           {VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN, 1}}) {
    GraphicsOptions options{.fragment = flatFragment,
                            .topology = topology,
                            .raster = {.cullMode = VK_CULL_MODE_BACK_BIT}};
    drawVertices(context, target, vertices, options);
    Picture expected = target.read();
    for (Color& texel : expected.texels) texel[0] += texel[1] * distance;
    options.raster.pNext = &last;
    drawVertices(context, target, vertices, options);
    CAPTURE(topology);
    CHECK(differences(expected, blank) != "");
    CHECK(differences(target.read(), expected) == "");
  }
}

ContextOptions withLineModes() {
  return withExtension(VK_EXT_LINE_RASTERIZATION_EXTENSION_NAME,
                       VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_LINE_RASTERIZATION_FEATURES_EXT);
}

VkPipelineRasterizationLineStateCreateInfoEXT lineState(VkLineRasterizationModeEXT mode) {
  return {.sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO_EXT,
          .lineRasterizationMode = mode};
}

TEST_CASE("a Bresenham strip draws each pixel once", "[raster]") {
  Context context{withLineModes()};
  const Target target{context, {.extent = {64, 64}}};
  const auto state = lineState(VK_LINE_RASTERIZATION_MODE_BRESENHAM_EXT);
  // The odd lengths keep the lines off the corners of the pixels' diamonds.
  const std::vector<std::array<int, 2>> corners{{3, 2}, {58, 11}, {51, 60}, {8, 43}, {8, 20}};
  Vertices vertices;
  for (const auto& [x, y] : corners) vertices.push_back(vertexAt(target, x + 0.5, y + 0.5));
  drawVertices(context, target, vertices,
               {.fragment = flatFragment,
                .topology = VK_PRIMITIVE_TOPOLOGY_LINE_STRIP,
                .raster = {.pNext = &state},
                .blend = {additive}});

  Picture expected{{64, 64, 1}};
  for (size_t line = 1; line < corners.size(); ++line) {
    const auto [x0, y0] = corners[line - 1];
    const auto [x1, y1] = corners[line];
    const int steps = std::max(std::abs(x1 - x0), std::abs(y1 - y0));
    const auto along = [&](int from, int to, int step) {
      return static_cast<int>(std::lround(std::lerp(from, to, 1.0 * step / steps)));
    };
    for (int step = 0; step < steps; ++step)
      expected.at(along(x0, x1, step), along(y0, y1, step)) = white;
  }
  CHECK(differences(target.read(), expected) == "");
}

TEST_CASE("a rectangular line is a rectangle around its segment", "[raster]") {
  Context context{withLineModes()};
  const Target target{context, {.extent = {64, 64}}};
  REQUIRE(context.limits().strictLines == VK_TRUE);
  const auto state = lineState(
      GENERATE(VK_LINE_RASTERIZATION_MODE_RECTANGULAR_EXT, VK_LINE_RASTERIZATION_MODE_DEFAULT_EXT));
  drawVertices(context, target, {vertexAt(target, 10, 12), vertexAt(target, 50, 42)},
               {.fragment = flatFragment,
                .topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST,
                .raster = {.pNext = &state, .lineWidth = 9}});
  const auto expected = [](int column, int row) {
    const double x = column + 0.5 - 30;
    const double y = row + 0.5 - 27;
    const double outside =
        std::max(std::abs(0.8 * x + 0.6 * y) - 25, std::abs(0.6 * x - 0.8 * y) - 4.5);
    if (std::abs(outside) < 0.02) return anyColor;
    return outside < 0 ? white : blank;
  };
  CHECK(differences(target.read(), expected) == "");
}

TEST_CASE("depth clipping and clamping are switched apart", "[raster]") {
  const bool clip = GENERATE(false, true);
  Context context{withExtension(VK_EXT_DEPTH_CLIP_ENABLE_EXTENSION_NAME,
                                VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEPTH_CLIP_ENABLE_FEATURES_EXT)};
  const Target target{context};
  const VkPipelineRasterizationDepthClipStateCreateInfoEXT state{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_DEPTH_CLIP_STATE_CREATE_INFO_EXT,
      .depthClipEnable = clip ? VK_TRUE : VK_FALSE};
  drawVertices(context, target,
               {vertexAt(target, 0, 0, white, -0.5), vertexAt(target, 0, 64, white, -0.5),
                vertexAt(target, 64, 0, white, 3.5)},
               {.fragment = flatFragment,
                .raster = {.pNext = &state, .depthClampEnable = state.depthClipEnable}});
  CHECK(differences(target.read(),
                    [&](int x, int) { return !clip || (x >= 8 && x < 24) ? white : blank; }) == "");
}

TEST_CASE("a divisor repeats an attribute, and indices may be bytes", "[raster]") {
  ContextOptions features =
      withExtension(VK_EXT_VERTEX_ATTRIBUTE_DIVISOR_EXTENSION_NAME,
                    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VERTEX_ATTRIBUTE_DIVISOR_FEATURES_EXT);
  features.deviceExtensions.push_back(VK_EXT_INDEX_TYPE_UINT8_EXTENSION_NAME);
  features.featureTypes.push_back(VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_INDEX_TYPE_UINT8_FEATURES_EXT);
  Context context{features};
  const Target target{context};
  const std::array<VkVertexInputBindingDivisorDescriptionEXT, 2> divisors{{{0, 3}, {1, 0}}};
  const VkPipelineVertexInputDivisorStateCreateInfoEXT state{
      VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_DIVISOR_STATE_CREATE_INFO_EXT, nullptr, 2,
      divisors.data()};
  // Each instance is a row, in two halves that a restart keeps apart.
  const Pipeline pipeline =
      target.pipeline({.vertex = R"(
         layout(location = 0) in float slow;
         layout(location = 1) in float still;
         layout(location = 0) out vec4 color;
         void main() {
           gl_Position = vec4(vec2(gl_VertexIndex / 2 - 90, gl_InstanceIndex + gl_VertexIndex % 2) / 16 - 1, 0, 1);
           color = vec4(slow, still, 1, 0);
         })",
                       .fragment = flatFragment,
                       .vertexBuffers = {{0, 1, VK_VERTEX_INPUT_RATE_INSTANCE},
                                         {1, 1, VK_VERTEX_INPUT_RATE_INSTANCE}},
                       .attributes = {{0, 0, VK_FORMAT_R8_USCALED}, {1, 1, VK_FORMAT_R8_USCALED}},
                       .vertexInputNext = &state,
                       .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP,
                       .primitiveRestart = true});
  const Bytes values = Random{2}.integers<uint8_t>(32);
  const Buffer attributes = upload(context, values);
  const Buffer indices = upload<uint8_t>(context, {0, 180, 181, 200, 201, 255, 220, 221, 244, 245});
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    bindVertices(commands, attributes, 0);
    bindVertices(commands, attributes, 1);
    vkCmdBindIndexBuffer(commands, indices.handle, 1, VK_INDEX_TYPE_UINT8_EXT);
    vkCmdDrawIndexed(commands, 9, 28, 0, 0, 4);
  });
  const auto expected = [&](int x, int y) {
    return y < 4 || (x >= 10 && x < 20) ? blank
                                        : Color{1.0 * values[4 + (y - 4) / 3], 1.0 * values[4], 1};
  };
  CHECK(differences(target.read(), expected) == "");
}

TEST_CASE("dynamic state draws what the same state in a pipeline draws", "[raster]") {
  Context context{{.version = VK_API_VERSION_1_3}};
  const Target target{
      context, {.depthStencil = VK_FORMAT_D32_SFLOAT_S8_UINT, .clearDepthStencil = {0.5, 1}}};
  Random random{3};
  Vertices vertices;
  for (int index = 0; index < 90; ++index) {
    const Color place = randomColor(random);
    vertices.push_back(vertexAt(target, place[0] * 32, place[1] * 32, {1.0 * index, 1}, place[2]));
  }
  const Buffer buffer = upload(context, vertices);
  const GraphicsOptions base = withVertices({.fragment = flatFragment, .blend = {additive}});
  GraphicsOptions open = base;
  open.dynamic = {VK_DYNAMIC_STATE_CULL_MODE,
                  VK_DYNAMIC_STATE_FRONT_FACE,
                  VK_DYNAMIC_STATE_PRIMITIVE_TOPOLOGY,
                  VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE,
                  VK_DYNAMIC_STATE_DEPTH_TEST_ENABLE,
                  VK_DYNAMIC_STATE_DEPTH_WRITE_ENABLE,
                  VK_DYNAMIC_STATE_DEPTH_COMPARE_OP,
                  VK_DYNAMIC_STATE_STENCIL_TEST_ENABLE,
                  VK_DYNAMIC_STATE_STENCIL_OP,
                  VK_DYNAMIC_STATE_STENCIL_WRITE_MASK,
                  VK_DYNAMIC_STATE_STENCIL_COMPARE_MASK,
                  VK_DYNAMIC_STATE_STENCIL_REFERENCE,
                  VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE};
  const Pipeline dynamic = target.pipeline(open);

  std::vector<std::pair<GraphicsOptions, Pipeline>> states;
  for (int index = 0; index < 10; ++index) {
    GraphicsOptions state = base;
    state.vertexBuffers[0].stride *= 1 + random.below(3);
    state.topology =
        static_cast<VkPrimitiveTopology>(VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST + random.below(3));
    state.raster = {.rasterizerDiscardEnable = index == 4 ? VK_TRUE : VK_FALSE,
                    .cullMode = random.below(3),
                    .frontFace = static_cast<VkFrontFace>(random.below(2))};
    // VUID-VkGraphicsPipelineCreateInfo-pStages-06894
    if (state.raster.rasterizerDiscardEnable != VK_FALSE) state.fragment.clear();
    state.depthStencil = {.depthTestEnable = random.below(2),
                          .depthWriteEnable = random.below(2),
                          .depthCompareOp = static_cast<VkCompareOp>(random.below(8)),
                          .stencilTestEnable = random.below(2),
                          .front = randomStencil(random),
                          .back = randomStencil(random)};
    states.emplace_back(state, target.pipeline(state));
  }
  const auto setState = [&](VkCommandBuffer commands, const GraphicsOptions& state) {
    const VkDeviceSize offset = 0;
    const VkDeviceSize stride = state.vertexBuffers[0].stride;
    vkCmdBindVertexBuffers2(commands, 0, 1, &buffer.handle, &offset, nullptr, &stride);
    vkCmdSetPrimitiveTopology(commands, state.topology);
    vkCmdSetRasterizerDiscardEnable(commands, state.raster.rasterizerDiscardEnable);
    vkCmdSetCullMode(commands, state.raster.cullMode);
    vkCmdSetFrontFace(commands, state.raster.frontFace);
    vkCmdSetDepthTestEnable(commands, state.depthStencil.depthTestEnable);
    vkCmdSetDepthWriteEnable(commands, state.depthStencil.depthWriteEnable);
    vkCmdSetDepthCompareOp(commands, state.depthStencil.depthCompareOp);
    vkCmdSetStencilTestEnable(commands, state.depthStencil.stencilTestEnable);
    for (const auto& [face, ops] : {std::pair{VK_STENCIL_FACE_FRONT_BIT, state.depthStencil.front},
                                    {VK_STENCIL_FACE_BACK_BIT, state.depthStencil.back}}) {
      vkCmdSetStencilOp(commands, face, ops.failOp, ops.passOp, ops.depthFailOp, ops.compareOp);
      vkCmdSetStencilWriteMask(commands, face, ops.writeMask);
      vkCmdSetStencilCompareMask(commands, face, ops.compareMask);
      vkCmdSetStencilReference(commands, face, ops.reference);
    }
  };
  const auto render = [&](bool dynamically) {
    target.render([&](VkCommandBuffer commands) {
      bindVertices(commands, buffer);
      for (const auto& [state, pipeline] : states) {
        (dynamically ? dynamic : pipeline).bind(commands);
        if (dynamically) setState(commands, state);
        vkCmdDraw(commands, 30, 1, 0, 0);
      }
    });
    return std::array{target.read(), target.readDepth(), target.readStencil()};
  };
  const auto expected = render(false);
  const auto actual = render(true);
  CHECK(differences(expected[0], blank) != "");
  for (size_t plane = 0; plane < actual.size(); ++plane)
    CHECK(differences(actual[plane], expected[plane]) == "");
}

TEST_CASE("two and eight samples lie at their standard places", "[raster]") {
  // In sixteenths of a pixel.
  const std::vector<Point> places = GENERATE(
      std::vector<Point>{{12, 12}, {4, 4}},
      std::vector<Point>{{9, 5}, {7, 11}, {13, 9}, {5, 3}, {3, 13}, {1, 7}, {11, 15}, {15, 1}});
  Context context;
  const Target target{context,
                      {.extent = {128, 64},
                       .depthStencil = VK_FORMAT_D16_UNORM,
                       .samples = static_cast<VkSampleCountFlagBits>(places.size())}};
  Random random{4};
  Vertices vertices;
  Picture expected{{128, 64, 1}};
  std::vector nearest(places.size(), Picture{{128, 64, 1}, white});
  for (int number = 0; number < 400; ++number) {
    const Triangle triangle = randomTriangle(random, {128, 64}, number % 100 == 0 ? 80 : 4);
    const double z = random.below(16) / 16.0;
    triangle.addTo(vertices, target, white, z);
    for (size_t sample = 0; sample < places.size(); ++sample) {
      const Point offset{places[sample].x * 16, places[sample].y * 16};
      triangle.rasterize({128, 64}, offset, [&](int x, int y) {
        if (z >= nearest[sample].at(x, y)[0]) return;
        nearest[sample].at(x, y)[0] = z;
        const Color written{1, 1.0 * (1 << sample), static_cast<double>(offset.x),
                            static_cast<double>(offset.y)};
        for (size_t channel = 0; channel < 4; ++channel)
          expected.at(x, y)[channel] += written[channel] / countOf(places);
      });
    }
  }
  drawVertices(context, target, vertices,
               {.fragment = R"(
                  layout(location = 0) out vec4 result;
                  void main() { result = vec4(1, 1 << gl_SampleID, gl_SamplePosition * 256); })",
                .depthStencil = depthTest(VK_COMPARE_OP_LESS),
                .blend = {additive}});
  CAPTURE(places.size());
  CHECK(differences(target.read(), expected) == "");
}

}  // namespace
}  // namespace tandem::test
