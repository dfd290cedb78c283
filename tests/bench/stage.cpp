#include "tests/bench/stage.hpp"

#include <glm/common.hpp>
#include <glm/ext/matrix_transform.hpp>

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t meshCode[] = {
#include "mesh.vert.inc"
};
constexpr uint32_t screenCode[] = {
#include "screen.vert.inc"
};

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

}  // namespace

Spirv meshVertex() { return meshCode; }
Spirv screenVertex() { return screenCode; }

Binding createView(Context& context, const glm::mat4& toClip, glm::vec3 eye) {
  const View view{.toClip = toClip, .eye = {eye, 1}};
  return uniformBuffer(
      createHostBuffer(context, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT, sizeof(view), &view));
}

Binding createView(Context& context, glm::vec3 eye, glm::vec3 target) {
  return createView(context, camera(eye, target, 50, frameSize), eye);
}

GraphicsDescription solid(const RenderTarget& target, const DescriptorSet& set, Spirv vertex,
                          Spirv fragment) {
  return {.pass = target.pass(),
          .samples = target.description().samples,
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

Placement scattered(uint32_t index, float size) {
  const glm::vec3 position = (hashedVector(index) - 0.5F) * glm::vec3{20, 11, 10};
  glm::mat4 model = glm::translate(glm::mat4{1}, position);
  model = glm::rotate(model, hashed(index) * fullTurn, hashedVector(index + 200) + 0.1F);
  model = glm::scale(model, glm::vec3{size * (0.9F + 0.6F * hashed(index + 2000))});
  return {model, {0.2F + 0.8F * hashedVector(index + 400), 1}};
}

Picture mottled(uint32_t size, uint32_t cells, glm::vec4 dark, glm::vec4 light) {
  return paint(size, [=](glm::vec2 place) {
    return glm::mix(dark, light, 0.5F + 0.6F * noise(place, cells, 4));
  });
}

Binding mipmapped(Context& context, const Picture& picture, VkSampler sampler, VkFormat format) {
  return sampledImage(createTexture(context, picture, format, Mipmaps::yes), sampler);
}

Scene onePass(Context& context, const RenderTarget& target, const Recorder& draw,
              const Recorder& before) {
  const auto areas = strips(target.description().size, context.deviceCount());
  const auto record = [=](VkCommandBuffer commands) {
    if (before) before(commands);
    target.begin(commands, {{0.64F, 0.72F, 0.8F, 1}},
                 areas.size() > 1 ? areas : std::span<const VkRect2D>{});
    draw(commands);
    vkCmdEndRenderPass(commands);
  };
  return {
      .frame = [&context, record] { context.execute(record); },
      .picture = [&context, target, areas] { return download(context, target.color(), areas); }};
}

}  // namespace tandem::bench
