// A game's loading screen: 30 variants of a material shader are created, and each is drawn once.
#include <fstream>
#include <iterator>
#include <memory>

#include "tests/bench/stage.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t materialVertex[] = {
#include "material.vert.inc"
};
constexpr uint32_t materialFragment[] = {
#include "material.frag.inc"
};

constexpr uint32_t variants = 30;

/// The cache goes back to its file when the context ends.
VkPipelineCache openCache(Context& context, const std::string& path) {
  if (path.empty()) return VK_NULL_HANDLE;
  std::ifstream file{path, std::ios::binary};
  const std::string stored{std::istreambuf_iterator{file}, {}};
  VkPipelineCache cache = context.create(vkCreatePipelineCache, vkDestroyPipelineCache,
                                         {.sType = VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO,
                                          .initialDataSize = stored.size(),
                                          .pInitialData = stored.data()});
  context.defer([&context, cache, path] {
    const std::vector<char> data = [&] {
      size_t bytes = 0;
      vkGetPipelineCacheData(context.device(), cache, &bytes, nullptr);
      std::vector<char> all(bytes);
      vkGetPipelineCacheData(context.device(), cache, &bytes, all.data());
      return all;
    }();
    std::ofstream{path, std::ios::binary}.write(data.data(), std::ssize(data));
  });
  return cache;
}

}  // namespace

Scene pipelines(Context& context, const SceneOptions& options) {
  const RenderTarget target{context, {.size = {320, 180}, .depthFormat = VK_FORMAT_D32_SFLOAT}};
  const VkSampler sampler = createSampler(context, VK_SAMPLER_ADDRESS_MODE_REPEAT);
  const auto texture = [&](glm::vec4 dark, glm::vec4 light, VkFormat format) {
    return sampledImage(createTexture(context, mottled(16, 2, dark, light), format, Mipmaps::yes),
                        sampler);
  };
  const DescriptorSet set = createDescriptorSet(
      context, {createView(context, {0, 0, 14}, glm::vec3{}),
                texture({0.4, 0.3, 0.2, 0.7}, glm::vec4{1}, VK_FORMAT_R8G8B8A8_SRGB),
                texture({0.4, 0.4, 1, 1}, {0.6, 0.6, 1, 1}, VK_FORMAT_R8G8B8A8_UNORM),
                texture({0.6, 0.5, 0, 1}, {1, 0.9, 0.6, 1}, VK_FORMAT_R8G8B8A8_UNORM)});
  const Mesh ball{context, 16, 12, sphere};

  // Only the first frame creates anything, so that is the one whose time counts.
  const auto materials = std::make_shared<std::vector<Pipeline>>();
  const auto create = [=, &context](VkCommandBuffer) {
    if (!materials->empty()) return;
    VkPipelineCache cache = openCache(context, options.pipelineCache);
    for (uint32_t index = 0; index < variants; ++index) {
      GraphicsDescription description = solid(target, set, materialVertex, materialFragment);
      // Lights, normal map, fog and alpha test, swaying.
      const std::array constants{1 + index % 4, index / 4 % 2, index / 8 % 2, index / 16};
      description.constants = constants;
      description.blend = index % 5 == 4;
      description.cache = cache;
      materials->push_back(createGraphicsPipeline(context, description));
    }
  };
  const auto draw = [=](VkCommandBuffer commands) {
    ball.bind(commands);
    for (uint32_t index = 0; index < variants; ++index) {
      const Pipeline& pipeline = (*materials)[index];
      pipeline.bind(commands);
      pipeline.bindSet(commands, set);
      pipeline.push(commands, scattered(index, 1));
      ball.draw(commands);
    }
  };
  return onePass(context, target, draw, create);
}

}  // namespace tandem::bench
