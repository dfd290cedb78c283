// A modern game's frame: a shadow map, a G-buffer, lighting in half floats, a blur and tone
// mapping.
#include <glm/matrix.hpp>

#include "tests/bench/stage.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t surfaceFragment[] = {
#include "surface.frag.inc"
};
constexpr uint32_t lightingFragment[] = {
#include "lighting.frag.inc"
};
constexpr uint32_t blurFragment[] = {
#include "blur.frag.inc"
};
constexpr uint32_t toneFragment[] = {
#include "tone.frag.inc"
};

constexpr VkFormat halves = VK_FORMAT_R16G16B16A16_SFLOAT;

/// A draw that covers its target.
struct ScreenDraw {
  ScreenDraw(Context& context, const RenderTarget& target, Spirv fragment,
             const std::vector<Binding>& inputs, uint32_t pushBytes = 0)
      : set{createDescriptorSet(context, inputs)},
        pipeline{createGraphicsPipeline(context, {.pass = target.pass(),
                                                  .vertexShader = screenVertex(),
                                                  .fragmentShader = fragment,
                                                  .setLayout = set.layout,
                                                  .pushBytes = pushBytes})} {}

  void operator()(VkCommandBuffer commands) const {
    pipeline.bind(commands);
    pipeline.bindSet(commands, set);
    vkCmdDraw(commands, 3, 1, 0, 0);
  }

  DescriptorSet set;
  Pipeline pipeline;
};

template <class Constants>
Recorder screenPass(Context& context, const RenderTarget& target, Spirv fragment,
                    const std::vector<Binding>& inputs, const Constants& constants) {
  return [=, draw = ScreenDraw{context, target, fragment, inputs, sizeof constants}](
             VkCommandBuffer commands) {
    target.begin(commands);
    draw.pipeline.push(commands, constants);
    draw(commands);
    vkCmdEndRenderPass(commands);
  };
}

/// 60 meshes before a wall.
Recorder worldPass(Context& context, const RenderTarget& target, Spirv fragment,
                   const std::vector<Binding>& inputs) {
  const DescriptorSet set = createDescriptorSet(context, inputs);
  GraphicsDescription description = solid(target, set, meshVertex(), fragment);
  description.colorCount = static_cast<uint32_t>(target.description().sampledFormats.size());
  const Pipeline pipeline = createGraphicsPipeline(context, description);
  const std::array shapes{Mesh{context, 32, 24, sphere},
                          Mesh{context, 96, 8, torusKnot(2, 3, 0.25F)}};
  const Mesh wall{context, 8, 8, [](glm::vec2 place) {
                    return glm::vec3{(place - 0.5F) * glm::vec2{40, 24}, -7};
                  }};
  return [=](VkCommandBuffer commands) {
    target.begin(commands);
    pipeline.bind(commands);
    pipeline.bindSet(commands, set);
    for (uint32_t index = 0; index <= 60; ++index) {
      const Mesh& mesh = index == 60 ? wall : shapes[index % shapes.size()];
      pipeline.push(commands, index == 60 ? Placement{} : scattered(index, 1));
      mesh.bind(commands);
      mesh.draw(commands);
    }
    vkCmdEndRenderPass(commands);
  };
}

}  // namespace

Scene deferred(Context& context, const SceneOptions&) {
  constexpr VkExtent2D shadowSize{1024, 1024};
  constexpr VkExtent2D blurSize{frameSize.width / 2, frameSize.height / 2};
  const RenderTarget shadow{context, {shadowSize, VK_FORMAT_UNDEFINED, VK_FORMAT_D16_UNORM}};
  const RenderTarget surfaces{
      context,
      {.size = frameSize,
       .depthFormat = VK_FORMAT_D32_SFLOAT,
       .sampledFormats = {VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_A2B10G10R10_UNORM_PACK32,
                          VK_FORMAT_R8G8B8A8_UNORM}}};
  const RenderTarget lit{context, {.size = frameSize, .sampledFormats = {halves}}};
  const RenderTarget across{context, {.size = blurSize, .sampledFormats = {halves}}};
  const RenderTarget down{context, {.size = blurSize, .sampledFormats = {halves}}};
  const RenderTarget screen{context, {.size = frameSize}};

  const glm::vec3 eye{0, 0, 14};
  const glm::vec3 sun{-14, 12, 30};
  const glm::mat4 toClip = camera(eye, {}, 50, frameSize);
  const glm::mat4 toShadow = camera(sun, {0, 0, -5}, 56, shadowSize);
  const Binding view = createView(context, toClip, eye);
  const VkSampler clamped = createSampler(context, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE);
  const auto read = [&](const Image& image) { return sampledImage(image, clamped); };
  const VkSampler repeating = createSampler(context, VK_SAMPLER_ADDRESS_MODE_REPEAT);
  const Binding albedo = mipmapped(context, mottled(512, 8, {0.5, 0.45, 0.4, 0.2}, glm::vec4{1}),
                                   repeating, VK_FORMAT_R8G8B8A8_SRGB);

  const std::vector passes{
      worldPass(context, shadow, {}, {createView(context, toShadow, sun)}),
      worldPass(context, surfaces, surfaceFragment, {view, albedo}),
      screenPass(
          context, lit, lightingFragment,
          {view, read(surfaces.sampled(0)), read(surfaces.sampled(1)), read(surfaces.sampled(2)),
           read(surfaces.depth()),
           sampledImage(shadow.depth(),
                        createSampler(context, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, true))},
          std::array{glm::inverse(toClip), toShadow}),
      screenPass(context, across, blurFragment, {read(lit.sampled(0))},
                 glm::vec2{1.5F / blurSize.width, 0}),
      screenPass(context, down, blurFragment, {read(across.sampled(0))},
                 glm::vec2{0, 1.5F / blurSize.height})};
  return onePass(
      context, screen,
      ScreenDraw{context, screen, toneFragment, {read(lit.sampled(0)), read(down.sampled(0))}},
      [passes](VkCommandBuffer commands) {
        for (const Recorder& pass : passes) pass(commands);
      });
}

}  // namespace tandem::bench
