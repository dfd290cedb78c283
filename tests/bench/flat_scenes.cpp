// Scenes whose work is nearly all in their pixels.
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/mat2x2.hpp>

#include "tests/bench/stage.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t layerVertex[] = {
#include "layer.vert.inc"
};
constexpr uint32_t layerFragment[] = {
#include "layer.frag.inc"
};
constexpr uint32_t raymarchFragment[] = {
#include "raymarch.frag.inc"
};
constexpr uint32_t gradientFragment[] = {
#include "gradient.frag.inc"
};
constexpr uint32_t usualFragment[] = {
#include "usual.frag.inc"
};
constexpr uint32_t tenfoldFragment[] = {
#include "tenfold.frag.inc"
};

Scene fullScreen(Context& context, VkExtent2D size, Spirv fragment) {
  const RenderTarget target{context, {.size = size}};
  const Pipeline pipeline = createGraphicsPipeline(
      context, {.pass = target.pass(), .vertexShader = screenVertex(), .fragmentShader = fragment});
  return onePass(context, target, [=](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
  });
}

}  // namespace

/// A compositor or a 2D game: 16 translucent, filtered layers that each cover most of the frame.
Scene layers(Context& context, const SceneOptions& options) {
  struct Layer {
    glm::mat2 axes;
    glm::vec4 tint;
    glm::vec2 centre;
  };

  const auto scaled = [&](uint32_t side) {
    return static_cast<uint32_t>(side * std::sqrt(options.scale));
  };
  const RenderTarget target{context, {.size = {scaled(frameSize.width), scaled(frameSize.height)}}};
  const VkSampler sampler = createSampler(context, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE);
  std::vector<DescriptorSet> sets;
  for (uint32_t index = 0; index < 4; ++index) {
    const Picture picture = paint(512, [index](glm::vec2 place) {
      const float shade = noise(place, 3 + index, 3);
      const float rings = std::sin(40 * glm::length(place - 0.5F) + 6 * shade);
      return glm::vec4{place, 0.6F + shade, 0.35F + 0.3F * rings};
    });
    const Image texture = createTexture(context, picture, VK_FORMAT_R8G8B8A8_UNORM, Mipmaps::no);
    sets.push_back(createDescriptorSet(context, {sampledImage(texture, sampler)}));
  }
  const Pipeline pipeline = createGraphicsPipeline(context, {.pass = target.pass(),
                                                             .vertexShader = layerVertex,
                                                             .fragmentShader = layerFragment,
                                                             .setLayout = sets[0].layout,
                                                             .pushBytes = sizeof(Layer),
                                                             .blend = true});

  return onePass(context, target, [=](VkCommandBuffer commands) {
    pipeline.bind(commands);
    for (uint32_t index = 0; index < 16; ++index) {
      // Every other layer is upright, as windows and panels are.
      const float angle = index % 2 == 0 ? 0 : hashed(index) * fullTurn;
      const glm::vec2 axis = glm::vec2{std::cos(angle), std::sin(angle)} * 1.05F;
      pipeline.bindSet(commands, sets[index % sets.size()]);
      pipeline.push(commands, Layer{.axes = {axis, {-axis.y, axis.x}},
                                    .tint = {0.4F + 0.6F * hashedVector(index), 0.9F},
                                    .centre = 0.3F * (hashedVector(index + 16) - 0.5F)});
      vkCmdDraw(commands, 6, 1, 0, 0);
    }
  });
}

/// A shader toy: rays march to a surface and on to the light, each for its own number of steps.
Scene raymarch(Context& context, const SceneOptions&) {
  return fullScreen(context, frameSize, raymarchFragment);
}

/// For timing the compiler: the first frame creates the pipeline, and draws a few pixels with it.
Scene longShader(Context& context, const SceneOptions& options) {
  const Spirv fragment = options.scale == 1 ? Spirv{usualFragment} : Spirv{tenfoldFragment};
  return {[&context, fragment] { fullScreen(context, {8, 8}, fragment).frame(); }};
}

/// The least that a program can draw, for timing its whole life.
Scene oneTriangle(Context& context, const SceneOptions&) {
  return fullScreen(context, {256, 256}, gradientFragment);
}

}  // namespace tandem::bench
