// The depth, depth bounds and stencil tests, and depth bias and clamping.
#include <algorithm>
#include <cmath>

#include "tests/api/scene.hpp"
#include "tests/support/formats.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

uint32_t applyStencil(VkStencilOp operation, uint32_t stored, uint32_t reference) {
  switch (operation) {
    case VK_STENCIL_OP_ZERO: return 0;
    case VK_STENCIL_OP_REPLACE: return reference;
    case VK_STENCIL_OP_INCREMENT_AND_CLAMP: return std::min(stored + 1, 255U);
    case VK_STENCIL_OP_DECREMENT_AND_CLAMP: return std::max(stored, 1U) - 1;
    case VK_STENCIL_OP_INVERT: return ~stored;
    case VK_STENCIL_OP_INCREMENT_AND_WRAP: return stored + 1;
    case VK_STENCIL_OP_DECREMENT_AND_WRAP: return stored - 1;
    default: return stored;
  }
}

constexpr VkExtent2D extent{128, 64};

/// The state of a draw, with all that keeps a driver from testing early or skipping hidden pixels.
struct DrawState {
  VkPipelineDepthStencilStateCreateInfo tests;
  bool blends;
  bool discards;
  bool movesDepth;
  bool countsInvocations;
  bool testsEarly;
  bool queried;

  std::string fragmentShader() const {
    const auto when = [](bool condition, const char* text) {
      return std::string{condition ? text : ""};
    };
    return when(testsEarly, "layout(early_fragment_tests) in;") +
           when(countsInvocations, "layout(binding = 0) buffer B { uint invocations; };") + R"(
      layout(location = 0) flat in vec4 color;
      layout(location = 0) out vec4 result;
      void main() {
        result = color;)" +
           when(countsInvocations, "atomicAdd(invocations, 1);") +
           when(discards, "if (int(gl_FragCoord.x + gl_FragCoord.y) % 3 == 1) discard;") +
           when(movesDepth, "gl_FragDepth = 1 - gl_FragCoord.z;") + "}";
  }
};

DrawState randomState(Random& random) {
  const bool testsEarly = random.oneIn(6);
  const bool discards = random.oneIn(3);
  return {.tests = {.depthTestEnable = random.oneIn(8) ? VK_FALSE : VK_TRUE,
                    .depthWriteEnable = random.oneIn(4) ? VK_FALSE : VK_TRUE,
                    .depthCompareOp = static_cast<VkCompareOp>(random.below(8)),
                    .stencilTestEnable = random.below(2),
                    .front = randomStencil(random),
                    .back = randomStencil(random)},
          .blends = random.oneIn(2),
          .discards = discards,
          .movesDepth = !testsEarly && random.oneIn(5),
          .countsInvocations = random.oneIn(4),
          .testsEarly = testsEarly,
          // Whether samples that are discarded after early tests count is left open.
          .queried = !(testsEarly && discards) && random.oneIn(3)};
}

/// A framebuffer, and the steps of the specification one fragment at a time.
struct Model {
  bool test(const VkPipelineDepthStencilStateCreateInfo& state, bool front, int x, int y,
            double z) {
    double& storedDepth = depth.at(x, y)[0];
    const bool testDepth = hasDepth && state.depthTestEnable != VK_FALSE;
    const bool depthPasses = !testDepth || passes(state.depthCompareOp, z, storedDepth);
    if (hasStencil && state.stencilTestEnable != VK_FALSE) {
      const VkStencilOpState& face = front ? state.front : state.back;
      const auto stored = static_cast<uint32_t>(stencil.at(x, y)[0]);
      const bool stencilPasses =
          passes(face.compareOp, face.reference & face.compareMask, stored & face.compareMask);
      const VkStencilOp onPass = depthPasses ? face.passOp : face.depthFailOp;
      const uint32_t result =
          applyStencil(stencilPasses ? onPass : face.failOp, stored, face.reference);
      stencil.at(x, y)[0] = ((result & face.writeMask) | (stored & ~face.writeMask)) & 255;
      if (!stencilPasses) return false;
    }
    if (depthPasses && testDepth && state.depthWriteEnable != VK_FALSE) storedDepth = z;
    return depthPasses;
  }

  void shade(const DrawState& state, bool front, int x, int y, double z, double value) {
    if (state.testsEarly && !test(state.tests, front, x, y, z)) return;
    if (state.countsInvocations) ++invocations;
    if (state.discards && (x + y) % 3 == 0) return;
    if (!state.testsEarly && !test(state.tests, front, x, y, state.movesDepth ? 1 - z : z)) return;
    if (state.queried) ++samples.back();
    color.at(x, y)[0] = value + (state.blends ? color.at(x, y)[0] : 0);
  }

  Vertices drawRandomTriangles(Random& random, const Target& target, const DrawState& state) {
    if (state.queried) samples.push_back(0);
    Vertices vertices;
    for (int number = 1; number <= 100; ++number) {
      const Triangle triangle = randomTriangle(random, extent, number % 20 == 0 ? 90 : 5);
      const double z = random.pick({0.125, 0.25, 0.375, 0.75});
      triangle.addTo(vertices, target, {1.0 * number, 0, 0, 0}, z);
      triangle.rasterize(extent, pixelCenter, [&](int x, int y) {
        shade(state, triangle.isCounterClockwise(), x, y, z, number);
      });
    }
    return vertices;
  }

  bool hasDepth;
  bool hasStencil;
  Picture color{{extent.width, extent.height, 1}};
  Picture depth{{extent.width, extent.height, 1}, {0.5, 0, 0, 1}};
  Picture stencil{{extent.width, extent.height, 1}, {254, 0, 0, 1}};
  uint32_t invocations = 0;
  /// The result of each occlusion query.
  std::vector<uint64_t> samples;
};

TEST_CASE("draws with random tests and side effects agree with the model in every format",
          "[raster]") {
  Context context;
  const std::vector<FormatInfo> formats = formatsWhere([&](const FormatInfo& info) {
    return (context.formatProperties(info.format).optimalTilingFeatures &
            VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT) != 0;
  });
  for (const uint64_t seed : chosenSeeds(2 * formats.size())) {
    const Context::Scope scope{context};
    Random random{seed};
    const FormatInfo& format = formats[seed % formats.size()];
    const Target target{
        context,
        {.extent = extent, .depthStencil = format.format, .clearDepthStencil = {0.5, 254}}};
    Model model{(format.aspects & VK_IMAGE_ASPECT_DEPTH_BIT) != 0,
                (format.aspects & VK_IMAGE_ASPECT_STENCIL_BIT) != 0};
    constexpr uint32_t draws = 6;
    const Buffer invocations = makeBuffer(context, 4);
    VkQueryPool pool = makeQueries(context, VK_QUERY_TYPE_OCCLUSION, draws);
    target.render([&](VkCommandBuffer commands) {
      for (uint32_t draw = 0; draw < draws; ++draw) {
        const DrawState state = randomState(random);
        GraphicsOptions options{.fragment = state.fragmentShader(),
                                .bindings = {storageBuffer(invocations)},
                                .depthStencil = state.tests};
        if (state.blends) options.blend = {additive};
        target.pipeline(withVertices(options)).bind(commands);
        const uint32_t query = countOf(model.samples);
        const Vertices vertices = model.drawRandomTriangles(random, target, state);
        bindVertices(commands, upload(context, vertices));
        if (state.queried) vkCmdBeginQuery(commands, pool, query, VK_QUERY_CONTROL_PRECISE_BIT);
        vkCmdDraw(commands, countOf(vertices), 1, 0, 0);
        if (state.queried) vkCmdEndQuery(commands, pool, query);
      }
    });
    CAPTURE(seed, format.format);
    CHECK(differences(target.read(), model.color) == "");
    if (model.hasDepth) CHECK(differences(target.readDepth(), model.depth, {2e-5}) == "");
    if (model.hasStencil) CHECK(differences(target.readStencil(), model.stencil) == "");
    CHECK(readBuffer(context, invocations)[0] == model.invocations);
    if (!model.samples.empty())
      CHECK(awaitResults(context, pool, countOf(model.samples)) == model.samples);
  }
}

/// Fills a 32 by 32 target with depths from `left` to `right`.
Vertices slope(const Target& target, double left, double right) {
  return {vertexAt(target, 0, 0, white, left), vertexAt(target, 0, 64, white, left),
          vertexAt(target, 64, 0, white, 2 * right - left)};
}

Color depthTexel(double depth) { return {depth, 0, 0, 1}; }

TEST_CASE("depth bias adds its constant and its slope, up to its clamp", "[raster]") {
  Context context;
  // For floats the unit follows the exponent of the largest depth, which is from 0.5 to 1 here.
  for (const auto& [format, unit] :
       {std::pair{VK_FORMAT_D16_UNORM, 0x1p-16}, {VK_FORMAT_D32_SFLOAT, 0x1p-24}}) {
    const Target target{context, {.depthStencil = format}};
    const Pipeline pipeline =
        target.pipeline(withVertices({.raster = {.depthBiasEnable = VK_TRUE},
                                      .depthStencil = depthTest(VK_COMPARE_OP_ALWAYS),
                                      .dynamic = {VK_DYNAMIC_STATE_DEPTH_BIAS}}));
    const Buffer vertices = upload(context, slope(target, 0.5, 0.625));
    const auto check = [&, unit = unit](float constant, float clamp, float factor, double offset) {
      target.render([&](VkCommandBuffer commands) {
        pipeline.bind(commands);
        vkCmdSetDepthBias(commands, constant, clamp, factor);
        bindVertices(commands, vertices);
        vkCmdDraw(commands, 3, 1, 0, 0);
      });
      // A fixed-point format's unit may be up to twice its step.
      const double slack = 4 * unit + (unit > 1e-6 ? std::abs(constant) * unit * 1.01 : 0);
      CAPTURE(unit, constant, clamp, factor);
      CHECK(differences(target.readDepth(),
                        [&](int x, int) { return depthTexel(0.5 + (x + 0.5) / 256 + offset); },
                        {slack}) == "");
      CHECK((target.readDepth().at(0, 0)[0] - (0.5 + 0.5 / 256)) / offset > 0.9);
    };
    check(1000, 0, 0, 1000 * unit);
    check(0, 0, -8, -8.0 / 256);
    check(0, 0.01F, 8, 0.01);
    check(0, -0.01F, -8, -0.01);
  }
}

TEST_CASE("depth clamping replaces clipping at the near and far planes", "[raster]") {
  const bool clamp = GENERATE(false, true);
  Context context;
  const Target target{context, {.depthStencil = VK_FORMAT_D32_SFLOAT}};
  const Pipeline pipeline =
      target.pipeline(withVertices({.raster = {.depthClampEnable = clamp ? VK_TRUE : VK_FALSE},
                                    .depthStencil = depthTest(VK_COMPARE_OP_LESS)}));
  const Buffer vertices = upload(context, slope(target, -0.5, 1.5));
  target.render([&](VkCommandBuffer commands) {
    const VkViewport viewport{0, 0, 32, 32, 0.25, 0.75};
    vkCmdSetViewport(commands, 0, 1, &viewport);
    pipeline.bind(commands);
    bindVertices(commands, vertices);
    vkCmdDraw(commands, 3, 1, 0, 0);
  });
  const auto expected = [&](int x, int) {
    const double depth = (x + 0.5) / 32;
    return depthTexel(clamp || (x >= 8 && x < 24) ? std::clamp(depth, 0.25, 0.75) : 1);
  };
  CHECK(differences(target.readDepth(), expected, {1e-5}) == "");
}

TEST_CASE("the depth bounds test looks at the stored depth", "[raster]") {
  Context context;
  const Target target{context, {.depthStencil = VK_FORMAT_D16_UNORM}};
  const Pipeline fill = target.pipeline(
      withVertices({.depthStencil = depthTest(VK_COMPARE_OP_ALWAYS), .blend = {{}}}));
  const Pipeline bounded = target.pipeline(
      {.fragment = "layout(location = 0) out vec4 result; void main() { result = vec4(1); }",
       .depthStencil = {
           .depthBoundsTestEnable = VK_TRUE, .minDepthBounds = 0.125, .maxDepthBounds = 0.375}});
  const Buffer vertices = upload(context, slope(target, 0, 1));
  target.render([&](VkCommandBuffer commands) {
    bindVertices(commands, vertices);
    for (const Pipeline& pipeline : {fill, bounded}) {
      pipeline.bind(commands);
      vkCmdDraw(commands, 3, 1, 0, 0);
    }
  });
  CHECK(differences(target.read(), [](int x, int) { return x >= 4 && x < 12 ? white : blank; }) ==
        "");
}

TEST_CASE("a shader's depth is what is tested and stored", "[raster]") {
  const VkFormat format = GENERATE(VK_FORMAT_D16_UNORM, VK_FORMAT_D32_SFLOAT);
  Context context;
  const Target target{context, {.depthStencil = format, .clearDepthStencil = {0.25, 0}}};
  target.draw({.fragment = R"(
                 layout(location = 0) out vec4 result;
                 void main() {
                   gl_FragDepth = gl_FragCoord.x / 32;
                   result = vec4(1);
                 })",
               .depthStencil = depthTest(VK_COMPARE_OP_LESS)});
  CHECK(differences(target.read(), [](int x, int) { return x < 8 ? white : blank; }) == "");
  CHECK(differences(target.readDepth(),
                    [](int x, int) { return depthTexel(std::min((x + 0.5) / 32, 0.25)); },
                    {1e-5}) == "");
}

TEST_CASE("a depth-only pass is matched exactly by a later pass that shades", "[raster]") {
  const VkFormat format = GENERATE(VK_FORMAT_D16_UNORM, VK_FORMAT_D32_SFLOAT);
  Context context;
  const Target target{context, {.extent = {150, 100}, .depthStencil = format}};
  Random random{2};
  Vertices vertices;
  for (int index = 0; index < 300; ++index) {
    const Color place = randomColor(random, 0.01F, 0.99F);
    vertices.push_back(vertexAt(target, place[0] * 300 - 75, place[1] * 200 - 50, white, place[2],
                                place[3] + 0.5));
  }
  const Buffer buffer = upload(context, vertices);
  GraphicsOptions options = withVertices({.vertex = vertexShader("invariant gl_Position;"),
                                          .fragment = flatFragment,
                                          .depthStencil = depthTest(VK_COMPARE_OP_EQUAL)});
  const Pipeline shade = target.pipeline(options);
  options.fragment.clear();
  options.depthStencil = depthTest(VK_COMPARE_OP_LESS);
  options.blend = {{}};
  const Pipeline depthOnly = target.pipeline(options);
  target.render([&](VkCommandBuffer commands) {
    bindVertices(commands, buffer);
    for (const Pipeline& pipeline : {depthOnly, shade}) {
      pipeline.bind(commands);
      vkCmdDraw(commands, countOf(vertices), 1, 0, 0);
    }
  });
  const Picture depth = target.readDepth();
  CHECK(depth.at(75, 50)[0] < 1);
  CHECK(differences(target.read(),
                    [&](int x, int y) { return depth.at(x, y)[0] < 1 ? white : blank; }) == "");
}

}  // namespace
}  // namespace tandem::test
