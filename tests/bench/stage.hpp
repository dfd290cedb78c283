// What the scenes that draw have in common.
#pragma once

#include <array>

#include "tests/bench/scene.hpp"
#include "tools/client/procedural.hpp"
#include "tools/client/render_target.hpp"

namespace tandem::bench {

constexpr VkExtent2D frameSize{1280, 720};
inline const client::TargetDescription withDepth{.size = frameSize,
                                                 .depthFormat = VK_FORMAT_D32_SFLOAT};

/// The push constants of view.glsl.
struct Placement {
  glm::mat4 model{1};
  glm::vec4 color{1};
};

/// Passes on the position, the normal and the texture coordinate of a `Mesh`.
client::Spirv meshVertex();
/// One triangle that covers the frame, and passes on coordinates from 0 to 1.
client::Spirv screenVertex();

/// The uniform block of view.glsl.
client::Binding createView(client::Context& context, const glm::mat4& toClip, glm::vec3 eye);
client::Binding createView(client::Context& context, glm::vec3 eye, glm::vec3 target);

/// For meshes, with culling and a depth test.
client::GraphicsDescription solid(const client::RenderTarget& target,
                                  const client::DescriptorSet& set, client::Spirv vertex,
                                  client::Spirv fragment);

glm::vec3 hashedVector(uint32_t key);
/// Somewhere in a box of 20 by 11 by 10 around the origin, turned any way.
Placement scattered(uint32_t index, float size);
/// Noise between two colours, which tiles.
client::Picture mottled(uint32_t size, uint32_t cells, glm::vec4 dark, glm::vec4 light);
client::Binding mipmapped(client::Context& context, const client::Picture& picture,
                          VkSampler sampler, VkFormat format = VK_FORMAT_R8G8B8A8_UNORM);

using Recorder = std::function<void(VkCommandBuffer)>;

/// `before` comes ahead of the pass.
Scene onePass(client::Context& context, const client::RenderTarget& target, const Recorder& draw,
              const Recorder& before = {});

}  // namespace tandem::bench
