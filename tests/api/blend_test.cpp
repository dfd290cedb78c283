// Blending, write masks and logic operations.
#include <algorithm>
#include <cmath>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

struct BlendInputs {
  Color source;
  Color second;
  Color stored;
  Color constant;

  double factor(VkBlendFactor which, size_t channel) const {
    if (which == VK_BLEND_FACTOR_SRC_ALPHA_SATURATE)
      return channel == 3 ? 1 : std::min(source[3], 1 - stored[3]);
    // But for that one, the factors come in pairs of a value and one minus it.
    const std::array values{0.0,         source[channel], stored[channel],
                            source[3],   stored[3],       constant[channel],
                            constant[3], second[channel], second[3]};
    const size_t index = which < VK_BLEND_FACTOR_SRC_ALPHA_SATURATE ? which : which - 1;
    return index % 2 == 0 ? values[index / 2] : 1 - values[index / 2];
  }

  double combine(VkBlendOp operation, VkBlendFactor sourceFactor, VkBlendFactor storedFactor,
                 size_t channel) const {
    const double a = source[channel] * factor(sourceFactor, channel);
    const double b = stored[channel] * factor(storedFactor, channel);
    return std::array{a + b, a - b, b - a, std::min(source[channel], stored[channel]),
                      std::max(source[channel], stored[channel])}[operation];
  }

  Color blend(const VkPipelineColorBlendAttachmentState& state) const {
    Color result = stored;
    for (size_t channel = 0; channel < 4; ++channel) {
      if ((state.colorWriteMask >> channel & 1) == 0) continue;
      result[channel] = channel < 3 ? combine(state.colorBlendOp, state.srcColorBlendFactor,
                                              state.dstColorBlendFactor, channel)
                                    : combine(state.alphaBlendOp, state.srcAlphaBlendFactor,
                                              state.dstAlphaBlendFactor, channel);
    }
    return result;
  }
};

struct BlendFormat {
  VkFormat format;
  Tolerance tolerance;
  /// Inputs are clamped to the range of a normalized format.
  double low;
  double high;

  Color clamp(Color color) const {
    for (double& channel : color) channel = std::clamp(channel, low, high);
    return color;
  }
};

constexpr std::array<BlendFormat, 8> blendFormats{{
    {VK_FORMAT_R8G8B8A8_UNORM, {1.01 / 255}, 0, 1},
    {VK_FORMAT_R32G32B32A32_SFLOAT, {1e-6}, -9, 9},
    {VK_FORMAT_B8G8R8A8_UNORM, {1.01 / 255}, 0, 1},
    {VK_FORMAT_R8G8B8A8_SRGB, {1.01 / 255, 0.012}, 0, 1},
    {VK_FORMAT_R16G16B16A16_SFLOAT, {1e-5, 1e-3}, -9, 9},
    {VK_FORMAT_R5G6B5_UNORM_PACK16, {1.01 / 31}, 0, 1},
    {VK_FORMAT_R16G16B16A16_SNORM, {1e-4}, -1, 1},
    {VK_FORMAT_R8G8_UNORM, {1.01 / 255}, 0, 1},
}};

TEST_CASE("every blend factor and operation follows the equations", "[raster]") {
  Context context;
  Random random{1};
  constexpr VkExtent3D extent{16, 8, 1};
  constexpr uint32_t factors = VK_BLEND_FACTOR_ONE_MINUS_SRC1_ALPHA + 1;
  for (uint32_t trial = 0; trial < 2 * factors; ++trial) {
    const Context::Scope scope{context};
    const BlendFormat& format = blendFormats[trial % blendFormats.size()];
    const auto factor = [&](uint32_t step) {
      return static_cast<VkBlendFactor>((trial * step + step) % factors);
    };
    const auto operation = [&] {
      return static_cast<VkBlendOp>(random.below(random.oneIn(3) ? 5 : 3));
    };
    const VkPipelineColorBlendAttachmentState state{
        VK_TRUE,   factor(1), factor(3),   operation(),
        factor(7), factor(5), operation(), random.oneIn(4) ? random.below(16) : allChannels};
    const Target target{context,
                        {.extent = {extent.width, extent.height},
                         .colors = {format.format},
                         .load = VK_ATTACHMENT_LOAD_OP_LOAD}};
    writePicture(context, target.color(), randomPicture(random, extent));
    const Picture before = target.read();
    std::vector<float> sources(before.texels.size() * 8);
    for (float& value : sources) value = random.real(-0.1F, 1.1F);
    const Color constant{0.25, 0.5, 0.875, 0.375};

    target.draw({.fragment = R"(
                   layout(binding = 0) readonly buffer B { vec4 sources[][2]; };
                   layout(location = 0, index = 0) out vec4 first;
                   layout(location = 0, index = 1) out vec4 second;
                   void main() {
                     int pixel = int(gl_FragCoord.y) * 16 + int(gl_FragCoord.x);
                     first = sources[pixel][0];
                     second = sources[pixel][1];
                   })",
                 .bindings = {storageBuffer(upload(context, sources))},
                 .blend = {state},
                 .blendConstants = {0.25, 0.5, 0.875, 0.375}});
    const auto expected = [&](int x, int y) {
      const float* in = &sources[before.indexOf(x, y, 0) * 8];
      const BlendInputs inputs{format.clamp({in[0], in[1], in[2], in[3]}),
                               format.clamp({in[4], in[5], in[6], in[7]}), before.at(x, y),
                               constant};
      return roundTo(format.format, inputs.blend(state));
    };
    CAPTURE(trial, format.format, state.srcColorBlendFactor, state.dstColorBlendFactor,
            state.colorBlendOp, state.srcAlphaBlendFactor, state.dstAlphaBlendFactor,
            state.alphaBlendOp, state.colorWriteMask);
    CHECK(differences(target.read(), expected, format.tolerance) == "");
  }
}

TEST_CASE("overlapping small triangles blend in order, rounded after each", "[raster]") {
  Context context;
  const Target target{context,
                      {.colors = {VK_FORMAT_R32G32B32A32_SFLOAT, VK_FORMAT_R8G8B8A8_UNORM}}};
  Random random{2};
  Vertices vertices;
  Picture alternating{{32, 32, 1}};
  for (int number = 0; number < 20000; ++number) {
    const Triangle triangle = randomTriangle(random, {32, 32}, number % 500 == 0 ? 30 : 2);
    const double value = random.below(100);
    triangle.addTo(vertices, target, {value, 0, 0, 0});
    triangle.rasterize({32, 32}, pixelCenter, [&](int x, int y) {
      alternating.at(x, y)[0] = value - alternating.at(x, y)[0];
    });
  }
  drawVertices(context, target, vertices,
               {.fragment = R"(
                  layout(location = 0) flat in vec4 color;
                  layout(location = 0) out vec4 ordered;
                  layout(location = 1) out vec4 tooFaint;
                  void main() {
                    ordered = color;
                    tooFaint = vec4(0.3 / 255);
                  })",
                .blend = {subtractive, additive}});
  CHECK(differences(target.read(0), alternating) == "");
  CHECK(differences(target.read(1), blank) == "");
}

TEST_CASE("blend constants and write masks apply to each draw and attachment", "[raster]") {
  Context context;
  const VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
  const Target target{context, {.colors = {format, VK_FORMAT_R16G16B16A16_UINT, format}}};
  const Pipeline pipeline = target.pipeline(
      {.fragment = R"(
         layout(location = 0) out vec4 scaled;
         layout(location = 1) out uvec4 masked;
         layout(location = 2) out vec4 unwritten;
         void main() { scaled = unwritten = vec4(1); masked = uvec4(1, 2, 3, 4); })",
       .blend = {{.blendEnable = VK_TRUE,
                  .srcColorBlendFactor = VK_BLEND_FACTOR_CONSTANT_COLOR,
                  .dstColorBlendFactor = VK_BLEND_FACTOR_ONE,
                  .colorWriteMask = allChannels},
                 {.colorWriteMask = VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_A_BIT},
                 {}},
       .dynamic = {VK_DYNAMIC_STATE_BLEND_CONSTANTS}});
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    for (const std::array<float, 4> constants :
         {std::array{0.2F, 0.F, 0.4F, 0.F}, {0.F, 0.6F, 0.4F, 0.F}}) {
      vkCmdSetBlendConstants(commands, constants.data());
      vkCmdDraw(commands, 3, 1, 0, 0);
    }
  });
  CHECK(differences(target.read(0), {0.2, 0.6, 0.8, 0}, {1e-6}) == "");
  CHECK(differences(target.read(1), {0, 2, 0, 4}) == "");
  CHECK(differences(target.read(2), blank) == "");
}

TEST_CASE("logic operations combine bits, but pass floats through", "[raster]") {
  Context context;
  // Each nibble pairs the four combinations of a source bit and a stored bit, and the operation's
  // value is its truth table.
  const Target target{
      context,
      {.extent = {8, 8},
       .colors = {VK_FORMAT_R8_UINT, VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R32_SFLOAT},
       .load = VK_ATTACHMENT_LOAD_OP_LOAD}};
  for (uint8_t operation = 0; operation <= VK_LOGIC_OP_SET; ++operation) {
    for (const uint32_t index : {0, 1, 2})
      writeImage(context, target.color(index), Bytes(byteSize(target.color(index)), 0x55));
    target.draw({.fragment = R"(
                   layout(location = 0) out uint integer;
                   layout(location = 1) out vec4 normalized;
                   layout(location = 2) out float real;
                   void main() { integer = 0x33; normalized = vec4(0x33 / 255.0); real = 2.5; })",
                 .logicOp = static_cast<VkLogicOp>(operation)});
    CAPTURE(operation);
    CHECK(differences(readImage(context, target.color(0)), Bytes(64, operation * 0x11)) == "");
    CHECK(differences(readImage(context, target.color(1)), Bytes(256, operation * 0x11)) == "");
    CHECK(differences(target.read(2), {2.5, 0, 0, 1}) == "");
  }
}

}  // namespace
}  // namespace tandem::test
