// Scenes of many objects, or of many triangles.
#include <glm/trigonometric.hpp>

#include "tests/bench/stage.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t meshFragment[] = {
#include "mesh.frag.inc"
};
constexpr uint32_t scanVertex[] = {
#include "scan.vert.inc"
};
constexpr uint32_t scanFragment[] = {
#include "scan.frag.inc"
};
constexpr uint32_t propFragment[] = {
#include "prop.frag.inc"
};

/// A model viewer: 160 meshes of 1,500 triangles in no order of depth, under four point lights.
Scene litMeshes(Context& context, VkSampleCountFlagBits samples) {
  TargetDescription attachments = withDepth;
  attachments.samples = samples;
  const RenderTarget target{context, attachments};
  const DescriptorSet set =
      createDescriptorSet(context, {createView(context, {0, 0, 14}, glm::vec3{})});
  const std::array shapes{Mesh{context, 32, 24, sphere},
                          Mesh{context, 96, 8, torusKnot(2, 3, 0.25F)}};
  const Pipeline pipeline =
      createGraphicsPipeline(context, solid(target, set, meshVertex(), meshFragment));

  return onePass(context, target, [=](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.bindSet(commands, set);
    for (uint32_t index = 0; index < 160; ++index) {
      pipeline.push(commands, scattered(index, 1));
      shapes[index % shapes.size()].bind(commands);
      shapes[index % shapes.size()].draw(commands);
    }
  });
}

}  // namespace

Scene meshes(Context& context, const SceneOptions&) {
  return litMeshes(context, VK_SAMPLE_COUNT_1_BIT);
}

Scene multisampled(Context& context, const SceneOptions&) {
  return litMeshes(context, VK_SAMPLE_COUNT_4_BIT);
}

/// A scanned or CAD model: one draw of 1,048,576 triangles of about a pixel, lit at the vertices.
Scene triangles(Context& context, const SceneOptions& options) {
  const RenderTarget target{context, withDepth};
  const DescriptorSet set =
      createDescriptorSet(context, {createView(context, {0, 0, 9}, glm::vec3{})});
  const Mesh model{context, 1024, 512 * options.scale, [](glm::vec2 place) {
                     const glm::vec3 direction = sphere(place);
                     const glm::vec3 waves = glm::sin(direction * 13.0F);
                     return direction * glm::vec3{6.2, 3.6, 3} *
                            (1 + 0.08F * waves.x * waves.y * waves.z);
                   }};
  const Pipeline pipeline =
      createGraphicsPipeline(context, solid(target, set, scanVertex, scanFragment));

  return onePass(context, target, [=](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.bindSet(commands, set);
    pipeline.push(commands, Placement{.color = {0.9, 0.8, 0.7, 1}});
    model.bind(commands);
    model.draw(commands);
  });
}

/// A strategy game: 10,000 props of 24 to 48 triangles. Each has its own push constants, mesh and
/// texture, and every fourth changes the pipeline.
Scene draws(Context& context, const SceneOptions& options) {
  const RenderTarget target{context, withDepth};
  const Binding view = createView(context, {0, 0, 16}, glm::vec3{});
  const VkSampler sampler = createSampler(context, VK_SAMPLER_ADDRESS_MODE_REPEAT);
  std::vector<DescriptorSet> sets;
  for (uint32_t index = 0; index < 7; ++index) {
    const Picture picture = mottled(64, 2, {0.5F * hashedVector(index), 0.6F}, glm::vec4{1});
    sets.push_back(createDescriptorSet(context, {view, mipmapped(context, picture, sampler)}));
  }
  std::vector<Pipeline> materials;
  for (uint32_t index = 0; index < 4; ++index) {
    GraphicsDescription description = solid(target, sets[0], meshVertex(), propFragment);
    const std::array constants{index % 2};
    description.constants = constants;
    description.blend = index == 3;
    description.culling = index == 2 ? VK_CULL_MODE_NONE : VK_CULL_MODE_BACK_BIT;
    materials.push_back(createGraphicsPipeline(context, description));
  }
  const std::array shapes{Mesh{context, 4, 3, sphere}, Mesh{context, 6, 3, sphere},
                          Mesh{context, 6, 4, sphere}};
  std::vector<Placement> props;
  for (uint32_t index = 0; index < 10000 * options.scale; ++index)
    props.push_back(scattered(index, 0.07F));

  return onePass(context, target, [=](VkCommandBuffer commands) {
    for (size_t index = 0; index < props.size(); ++index) {
      const Pipeline& pipeline = materials[index / 4 % materials.size()];
      if (index % 4 == 0) pipeline.bind(commands);
      pipeline.bindSet(commands, sets[index % sets.size()]);
      pipeline.push(commands, props[index]);
      shapes[index % shapes.size()].bind(commands);
      shapes[index % shapes.size()].draw(commands);
    }
  });
}

}  // namespace tandem::bench
