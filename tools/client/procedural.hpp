// Meshes, textures and cameras made from formulas, so that no program needs asset files.
#pragma once

#include <functional>
#include <glm/mat4x4.hpp>
#include <glm/vec2.hpp>
#include <glm/vec3.hpp>
#include <glm/vec4.hpp>
#include <numbers>

#include "tools/client/pipeline.hpp"

namespace tandem::client {

constexpr float fullTurn = 2 * std::numbers::pi_v<float>;

/// Maps the unit square to space. From the front, u runs to the right and v upwards.
using Surface = std::function<glm::vec3(glm::vec2)>;

/// The unit sphere.
glm::vec3 sphere(glm::vec2 place);
/// A tube that winds `turns` times round the z axis and `loops` times through a ring of radius 1.
Surface torusKnot(int turns, int loops, float thickness);

/// Indexed triangles in device memory.
class Mesh {
 public:
  /// Position, normal and texture coordinate, at locations 0, 1 and 2.
  static VertexLayout layout();

  Mesh(Context& context, uint32_t columns, uint32_t rows, const Surface& surface);

  void bind(VkCommandBuffer commands) const;
  void draw(VkCommandBuffer commands) const { vkCmdDrawIndexed(commands, indexCount_, 1, 0, 0, 0); }

 private:
  Buffer vertices_;
  Buffer indices_;
  uint32_t indexCount_;
};

/// A number from 0 to 1 that looks random, and is the same for the same key on any machine.
float hashed(uint32_t key);
/// Fractal noise, roughly from -1 to 1, that tiles the unit square. The first octave has `cells`
/// cells across.
float noise(glm::vec2 place, uint32_t cells, uint32_t octaves);
/// A square picture of a function from the unit square to colours.
Picture paint(uint32_t size, const std::function<glm::vec4(glm::vec2)>& color);

/// The matrix from a world whose y points up to Vulkan's clip space. The angle is the vertical one.
glm::mat4 camera(glm::vec3 eye, glm::vec3 target, float degrees, VkExtent2D size);

}  // namespace tandem::client
