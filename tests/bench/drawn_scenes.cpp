// The scenes that draw. Each stands for a kind of real program, and none for a driver's strength.
#include <array>
#include <cmath>
#include <glm/common.hpp>
#include <glm/ext/matrix_transform.hpp>
#include <glm/geometric.hpp>
#include <glm/mat2x2.hpp>
#include <glm/trigonometric.hpp>

#include "tests/bench/scene.hpp"
#include "tools/client/procedural.hpp"
#include "tools/client/render_target.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t layerVertex[] = {
#include "layer.vert.inc"
};
constexpr uint32_t layerFragment[] = {
#include "layer.frag.inc"
};
constexpr uint32_t meshVertex[] = {
#include "mesh.vert.inc"
};
constexpr uint32_t meshFragment[] = {
#include "mesh.frag.inc"
};
constexpr uint32_t terrainFragment[] = {
#include "terrain.frag.inc"
};
constexpr uint32_t cloudFragment[] = {
#include "cloud.frag.inc"
};
constexpr uint32_t scanVertex[] = {
#include "scan.vert.inc"
};
constexpr uint32_t scanFragment[] = {
#include "scan.frag.inc"
};

constexpr VkExtent2D frameSize{1280, 720};
constexpr TargetDescription withDepth{.size = frameSize, .depthFormat = VK_FORMAT_D32_SFLOAT};

/// The push constants of mesh.vert and scan.vert.
struct Placement {
  glm::mat4 model{1};
  glm::vec4 color{1};
};

/// The uniform block of view.glsl.
struct View {
  struct Light {
    glm::vec4 position;
    glm::vec4 color;
  };

  glm::mat4 toClip;
  glm::vec4 eye;
  std::array<Light, 4> lights{{{{-8, 6, 10, 1}, {1.0, 0.8, 0.6, 1}},
                               {{9, 3, 8, 1}, {0.3, 0.5, 0.9, 1}},
                               {{0, -7, 9, 1}, {0.3, 0.5, 0.3, 1}},
                               {{0, 9, -4, 1}, {0.7, 0.7, 0.7, 1}}}};
};

Descriptor createView(Context& context, glm::vec3 eye, glm::vec3 target) {
  const View view{.toClip = camera(eye, target, 50, frameSize), .eye = {eye, 1}};
  return uniformBuffer(
      createHostBuffer(context, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT, sizeof(view), &view));
}

GraphicsDescription solid(const RenderTarget& target, const DescriptorSet& set, Spirv vertex,
                          Spirv fragment) {
  return {.pass = target.pass(),
          .vertexShader = vertex,
          .fragmentShader = fragment,
          .vertices = Mesh::layout(),
          .setLayout = set.layout,
          .pushBytes = sizeof(Placement),
          .culling = VK_CULL_MODE_BACK_BIT,
          .depthTest = true};
}

glm::vec3 hashedVector(uint32_t key) {
  return {hashed(3 * key), hashed(3 * key + 1), hashed(3 * key + 2)};
}

Scene onePass(Context& context, const RenderTarget& target,
              const std::function<void(VkCommandBuffer)>& draw) {
  const auto areas = strips(frameSize, context.deviceCount());
  const auto record = [=](VkCommandBuffer commands) {
    target.begin(commands, {{0.64F, 0.72F, 0.8F, 1}},
                 areas.size() > 1 ? areas : std::span<const VkRect2D>{});
    draw(commands);
    vkCmdEndRenderPass(commands);
  };
  return {
      .frame = [&context, record] { context.execute(record); },
      .picture = [&context, target, areas] { return download(context, target.color(), areas); }};
}

}  // namespace

/// A compositor or a 2D game: 16 translucent, filtered layers that each cover most of the frame.
Scene layers(Context& context) {
  struct Layer {
    glm::mat2 axes;
    glm::vec4 tint;
    glm::vec2 centre;
  };

  const RenderTarget target{context, {.size = frameSize}};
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

/// An outdoor game: hills and clouds to the horizon, from several trilinear textures each.
Scene terrain(Context& context) {
  const RenderTarget target{context, withDepth};
  const VkSampler sampler = createSampler(context, VK_SAMPLER_ADDRESS_MODE_REPEAT);
  const auto mottled = [&](uint32_t cells, glm::vec3 dark, glm::vec3 light) {
    const Picture picture = paint(512, [=](glm::vec2 place) {
      return glm::vec4{glm::mix(dark, light, 0.5F + 0.6F * noise(place, cells, 4)), 1};
    });
    return sampledImage(createTexture(context, picture, VK_FORMAT_R8G8B8A8_UNORM, Mipmaps::yes),
                        sampler);
  };
  const DescriptorSet set = createDescriptorSet(
      context, {createView(context, {0, 7, 55}, {0, 0, 20}),
                mottled(16, {0.1, 0.25, 0.05}, {0.5, 0.65, 0.2}),
                mottled(8, {0.25, 0.2, 0.18}, {0.7, 0.65, 0.6}), mottled(4, {0, 0, 0}, {1, 1, 1})});
  const Mesh hills{context, 96, 96, [](glm::vec2 place) {
                     return glm::vec3{160 * place.x - 80, 6 * noise(place, 6, 3),
                                      60 - 160 * place.y};
                   }};
  const Mesh clouds{context, 4, 4, [](glm::vec2 place) {
                      return glm::vec3{800 * place.x - 400, 20, 500 * place.y - 400};
                    }};
  const Pipeline ground =
      createGraphicsPipeline(context, solid(target, set, meshVertex, terrainFragment));
  const Pipeline sky =
      createGraphicsPipeline(context, solid(target, set, meshVertex, cloudFragment));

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

/// A model viewer: 160 meshes of 1,500 triangles in no order of depth, under four point lights.
Scene meshes(Context& context) {
  const RenderTarget target{context, withDepth};
  const DescriptorSet set = createDescriptorSet(context, {createView(context, {0, 0, 14}, {})});
  const std::array shapes{Mesh{context, 32, 24, sphere},
                          Mesh{context, 96, 8, torusKnot(2, 3, 0.25F)}};
  const Pipeline pipeline =
      createGraphicsPipeline(context, solid(target, set, meshVertex, meshFragment));

  return onePass(context, target, [=](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.bindSet(commands, set);
    for (uint32_t index = 0; index < 160; ++index) {
      const glm::vec3 position = (hashedVector(index) - 0.5F) * glm::vec3{20, 11, 10};
      glm::mat4 model = glm::translate(glm::mat4{1}, position);
      model = glm::rotate(model, hashed(index) * fullTurn, hashedVector(index + 200) + 0.1F);
      model = glm::scale(model, glm::vec3{0.9F + 0.6F * hashed(index + 2000)});
      pipeline.push(commands, Placement{model, {0.2F + 0.8F * hashedVector(index + 400), 1}});
      shapes[index % shapes.size()].bind(commands);
      shapes[index % shapes.size()].draw(commands);
    }
  });
}

/// A scanned or CAD model: one draw of 1,048,576 triangles of about a pixel, lit at the vertices.
Scene triangles(Context& context) {
  const RenderTarget target{context, withDepth};
  const DescriptorSet set = createDescriptorSet(context, {createView(context, {0, 0, 9}, {})});
  const Mesh model{context, 1024, 512, [](glm::vec2 place) {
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

}  // namespace tandem::bench
