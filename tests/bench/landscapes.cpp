// An outdoor game: hills and clouds to the horizon, from several textures each.
#include "tests/bench/compression.hpp"
#include "tests/bench/stage.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t terrainFragment[] = {
#include "terrain.frag.inc"
};
constexpr uint32_t cloudFragment[] = {
#include "cloud.frag.inc"
};

/// Each format has the layout of `Pixel` or is one that `createCompressedTexture` takes.
Scene landscape(Context& context, std::array<VkFormat, 3> formats, float anisotropy) {
  const RenderTarget target{context, withDepth};
  const VkSampler sampler =
      createSampler(context, VK_SAMPLER_ADDRESS_MODE_REPEAT, false, anisotropy);
  const auto texture = [&](VkFormat format, uint32_t cells, glm::vec3 dark, glm::vec3 light) {
    const Picture picture = mottled(512, cells, {dark, 1}, {light, 1});
    if (format == VK_FORMAT_R8G8B8A8_UNORM) return mipmapped(context, picture, sampler);
    return sampledImage(createCompressedTexture(context, picture, format), sampler);
  };
  const DescriptorSet set =
      createDescriptorSet(context, {createView(context, {0, 7, 55}, {0, 0, 20}),
                                    texture(formats[0], 16, {0.1, 0.25, 0.05}, {0.5, 0.65, 0.2}),
                                    texture(formats[1], 8, {0.25, 0.2, 0.18}, {0.7, 0.65, 0.6}),
                                    texture(formats[2], 4, {0, 0, 0}, {1, 1, 1})});
  const Mesh hills{context, 96, 96, [](glm::vec2 place) {
                     return glm::vec3{160 * place.x - 80, 6 * noise(place, 6, 3),
                                      60 - 160 * place.y};
                   }};
  const Mesh clouds{context, 4, 4, [](glm::vec2 place) {
                      return glm::vec3{800 * place.x - 400, 20, 500 * place.y - 400};
                    }};
  const Pipeline ground =
      createGraphicsPipeline(context, solid(target, set, meshVertex(), terrainFragment));
  const Pipeline sky =
      createGraphicsPipeline(context, solid(target, set, meshVertex(), cloudFragment));

  return onePass(context, target, [=](VkCommandBuffer commands) {
    ground.bind(commands);
    ground.bindSet(commands, set);
    ground.push(commands, Placement{});
    hills.bind(commands);
    hills.draw(commands);
    sky.bind(commands);
    clouds.bind(commands);
    clouds.draw(commands);
  });
}

constexpr VkFormat plain = VK_FORMAT_R8G8B8A8_UNORM;

}  // namespace

Scene terrain(Context& context, const SceneOptions&) {
  return landscape(context, {plain, plain, plain}, 1);
}

Scene anisotropic(Context& context, const SceneOptions&) {
  return landscape(context, {plain, plain, plain}, 16);
}

Scene compressed(Context& context, const SceneOptions&) {
  return landscape(
      context,
      {VK_FORMAT_BC1_RGB_UNORM_BLOCK, VK_FORMAT_BC7_UNORM_BLOCK, VK_FORMAT_BC4_UNORM_BLOCK}, 1);
}

}  // namespace tandem::bench
