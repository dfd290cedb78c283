#include "tools/client/procedural.hpp"

#include <cmath>
#include <cstddef>
#include <glm/common.hpp>
#include <glm/ext/matrix_clip_space.hpp>
#include <glm/ext/matrix_transform.hpp>
#include <glm/geometric.hpp>

namespace tandem::client {
namespace {

struct Vertex {
  glm::vec3 position;
  glm::vec3 normal;
  glm::vec2 place;
};

glm::vec3 normalOf(const Surface& surface, glm::vec2 place) {
  constexpr float step = 1.0F / 2048;
  // At a pole the surface has no direction across, so look just beside it.
  place.y = glm::clamp(place.y, step, 1 - step);
  const glm::vec2 across{step, 0};
  const glm::vec2 along{0, step};
  return glm::normalize(glm::cross(surface(place + across) - surface(place - across),
                                   surface(place + along) - surface(place - along)));
}

float gradientNoise(glm::vec2 place, uint32_t cells) {
  const glm::vec2 scaled = glm::fract(place) * static_cast<float>(cells);
  const glm::uvec2 cell{scaled};
  const glm::vec2 within = scaled - glm::vec2{cell};
  const auto slope = [&](uint32_t right, uint32_t up) {
    const uint32_t key = 2 * (((cell.y + up) % cells + cells) * cells + (cell.x + right) % cells);
    const glm::vec2 gradient = glm::vec2{hashed(key), hashed(key + 1)} * 2.0F - 1.0F;
    return glm::dot(gradient, within - glm::vec2{right, up});
  };
  const glm::vec2 weight = within * within * within * (within * (within * 6.0F - 15.0F) + 10.0F);
  return glm::mix(glm::mix(slope(0, 0), slope(1, 0), weight.x),
                  glm::mix(slope(0, 1), slope(1, 1), weight.x), weight.y);
}

}  // namespace

glm::vec3 sphere(glm::vec2 place) {
  const float longitude = place.x * fullTurn;
  const float latitude = (place.y - 0.5F) * fullTurn / 2;
  return {std::cos(latitude) * std::sin(longitude), std::sin(latitude),
          std::cos(latitude) * std::cos(longitude)};
}

Surface torusKnot(int turns, int loops, float thickness) {
  const glm::vec2 speeds = glm::vec2{turns, loops} * fullTurn;
  return [speeds, thickness](glm::vec2 place) {
    constexpr float ringThickness = 0.45F;
    const glm::vec2 angles = speeds * place.x;
    const glm::vec3 outward{std::cos(angles.x), std::sin(angles.x), 0};
    const glm::vec3 onward{-outward.y, outward.x, 0};
    const glm::vec3 away = outward * std::cos(angles.y) + glm::vec3{0, 0, std::sin(angles.y)};
    const glm::vec3 centre = outward + away * ringThickness;
    const glm::vec3 tangent = onward * (speeds.x * glm::dot(centre, outward)) +
                              glm::cross(away, onward) * (speeds.y * ringThickness);
    const glm::vec3 side = glm::normalize(glm::cross(away, tangent));
    const float around = place.y * fullTurn;
    return centre + (away * std::cos(around) + side * std::sin(around)) * thickness;
  };
}

VertexLayout Mesh::layout() {
  static constexpr VkVertexInputAttributeDescription attributes[] = {
      {0, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, position)},
      {1, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, normal)},
      {2, 0, VK_FORMAT_R32G32_SFLOAT, offsetof(Vertex, place)}};
  return {sizeof(Vertex), attributes};
}

Mesh::Mesh(Context& context, uint32_t columns, uint32_t rows, const Surface& surface)
    : indexCount_{columns * rows * 6} {
  std::vector<Vertex> vertices;
  vertices.reserve(size_t{columns + 1} * (rows + 1));
  std::vector<uint32_t> indices;
  indices.reserve(indexCount_);
  for (uint32_t row = 0; row <= rows; ++row) {
    for (uint32_t column = 0; column <= columns; ++column) {
      const glm::vec2 place = glm::vec2{column, row} / glm::vec2{columns, rows};
      vertices.push_back({surface(place), normalOf(surface, place), place});
      if (row == rows || column == columns) continue;
      const uint32_t here = row * (columns + 1) + column;
      const uint32_t above = here + columns + 1;
      indices.insert(indices.end(), {here, here + 1, above, above, here + 1, above + 1});
    }
  }
  vertices_ = createDeviceBuffer(context, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT,
                                 vertices.size() * sizeof(Vertex), vertices.data());
  indices_ = createDeviceBuffer(context, VK_BUFFER_USAGE_INDEX_BUFFER_BIT,
                                indices.size() * sizeof(uint32_t), indices.data());
}

void Mesh::bind(VkCommandBuffer commands) const {
  const VkDeviceSize offset = 0;
  vkCmdBindVertexBuffers(commands, 0, 1, &vertices_.handle, &offset);
  vkCmdBindIndexBuffer(commands, indices_.handle, 0, VK_INDEX_TYPE_UINT32);
}

float hashed(uint32_t key) {
  for (int round = 0; round < 3; ++round) key = (key ^ (key >> 15)) * 0x9e3779b1U + 1;
  return static_cast<float>(key >> 8) / (1 << 24);
}

float noise(glm::vec2 place, uint32_t cells, uint32_t octaves) {
  float sum = 0;
  for (uint32_t octave = 0; octave < octaves; ++octave) {
    sum += gradientNoise(place, cells << octave) * 1.5F / static_cast<float>(1 << octave);
  }
  return sum;
}

Picture paint(uint32_t size, const std::function<glm::vec4(glm::vec2)>& color) {
  Picture picture{size, size};
  for (uint32_t y = 0; y < size; ++y) {
    for (uint32_t x = 0; x < size; ++x) {
      const glm::vec4 value = color((glm::vec2{x, y} + 0.5F) / static_cast<float>(size));
      const glm::vec<4, uint8_t> bytes{glm::clamp(value, 0.0F, 1.0F) * 255.0F + 0.5F};
      picture.at(x, y) = {bytes.x, bytes.y, bytes.z, bytes.w};
    }
  }
  return picture;
}

glm::mat4 camera(glm::vec3 eye, glm::vec3 target, float degrees, VkExtent2D size) {
  const float aspect = static_cast<float>(size.width) / static_cast<float>(size.height);
  glm::mat4 projection = glm::perspectiveRH_ZO(degrees * fullTurn / 360, aspect, 0.5F, 500.0F);
  projection[1][1] *= -1;
  return projection * glm::lookAtRH(eye, target, {0, 1, 0});
}

}  // namespace tandem::client
