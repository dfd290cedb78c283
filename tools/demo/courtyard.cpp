#include "tools/demo/courtyard.hpp"

#include <array>
#include <cmath>
#include <glm/common.hpp>
#include <glm/ext/matrix_clip_space.hpp>
#include <glm/ext/matrix_transform.hpp>
#include <glm/geometric.hpp>
#include <glm/matrix.hpp>

#include "tools/client/procedural.hpp"
#include "tools/client/render_target.hpp"

namespace tandem::demo {
namespace {

using namespace client;

constexpr uint32_t shadowVertex[] = {
#include "shadow.vert.inc"
};
constexpr uint32_t objectVertex[] = {
#include "object.vert.inc"
};
constexpr uint32_t objectFragment[] = {
#include "object.frag.inc"
};
constexpr uint32_t floorFragment[] = {
#include "floor.frag.inc"
};
constexpr uint32_t skyVertex[] = {
#include "sky.vert.inc"
};
constexpr uint32_t skyFragment[] = {
#include "sky.frag.inc"
};

constexpr VkExtent2D shadowMapSize{2048, 2048};
constexpr float colonnadeRadius = 13;
constexpr int columnsInCircle = 28;
constexpr float columnHeight = 4.6F;
constexpr float plinthRadius = 2.3F;

struct Material {
  glm::vec3 color;
  float metal = 0;
  /// How strongly the marble's veins show, and in which colour.
  glm::vec3 veinColor{};
  float veins = 0;
  float roughness = 0.12F;
};

constexpr Material gold{.color = {1.0, 0.66, 0.22}, .metal = 1, .roughness = 0.2F};
constexpr Material chrome{.color = {0.9, 0.92, 0.95}, .metal = 1};
constexpr Material copper{.color = {0.95, 0.45, 0.3}, .metal = 1};
constexpr Material whiteMarble{{0.8, 0.75, 0.68}, 0, {0.4, 0.35, 0.32}, 0.55F, 0.6F};
constexpr Material blackMarble{{0.012, 0.014, 0.02}, 0, {0.5, 0.4, 0.25}, 0.4F, 0.25F};
constexpr Material ruby{{0.55, 0.008, 0.02}, 0, {0.9, 0.35, 0.2}, 0.5F};
constexpr Material jade{{0.005, 0.3, 0.2}, 0, {0.4, 0.85, 0.6}, 0.6F};
constexpr Material lapis{{0.008, 0.05, 0.5}, 0, {0.4, 0.65, 0.95}, 0.6F};
constexpr Material amber{{0.9, 0.3, 0.01}, 0, {1.0, 0.8, 0.4}, 0.6F};

struct Ball {
  glm::vec2 place;
  float radius;
  Material material;
};

constexpr Ball balls[] = {{{-4.3, 1.2}, 1.0, chrome}, {{4.1, 1.9}, 0.85, ruby},
                          {{-2.3, 4.0}, 0.5, lapis},  {{2.0, 4.4}, 0.38, jade},
                          {{6.6, -2.0}, 1.1, lapis},  {{-7.4, -2.6}, 0.9, amber},
                          {{-4.0, 4.4}, 0.3, ruby},   {{3.9, -4.0}, 0.7, copper},
                          {{-3.6, -4.5}, 0.65, jade}, {{4.0, 4.7}, 0.27, chrome}};

/// The uniform block of scene.glsl.
struct World {
  struct Sphere {
    glm::vec3 centre;
    float radius;
    glm::vec3 color;
    float metal;
  };

  glm::mat4 toClip;
  glm::mat4 fromClip;
  glm::mat4 toShadowMap;
  glm::vec4 eye;
  glm::vec4 toSun;
  glm::vec4 layout{colonnadeRadius, columnsInCircle, columnHeight, plinthRadius};
  std::array<Sphere, std::size(balls)> spheres;
};

/// The push constants of scene.glsl.
struct Instance {
  glm::mat4 model;
  Material material;
  /// -1 draws the object's reflection in the floor.
  float up = 1;
};

struct Object {
  Mesh mesh;
  Instance instance;
};

World describeWorld(VkExtent2D size) {
  const glm::vec3 eye{0, 2.3, 12.5};
  const glm::vec3 toSun = glm::normalize(glm::vec3{-0.87, 0.42, 0.2});
  const glm::mat4 toClip = camera(eye, {0, 1.85, 0}, 36, size);
  World world{.toClip = toClip,
              .fromClip = glm::inverse(toClip),
              .toShadowMap = glm::orthoRH_ZO(-15.0F, 15.0F, -8.0F, 12.0F, 0.0F, 100.0F) *
                             glm::lookAtRH(toSun * 30.0F, {}, {0, 1, 0}),
              .eye = {eye, 1},
              .toSun = {toSun, 0}};
  for (size_t index = 0; index < std::size(balls); ++index) {
    const auto& [place, radius, material] = balls[index];
    world.spheres[index] = {{place.x, radius, place.y}, radius, material.color, material.metal};
  }
  return world;
}

glm::vec3 aroundAxis(float turns, float radius, float height) {
  return {radius * std::sin(turns * fullTurn), height, radius * std::cos(turns * fullTurn)};
}

/// A rectangle with round corners, swept round the y axis along `arc` of a turn at the back.
Surface ring(float inner, float outer, float height, float arc = 1) {
  constexpr float bevel = 0.04F;
  const std::array<glm::vec2, 4> corners{{{outer - bevel, bevel},
                                          {outer - bevel, height - bevel},
                                          {inner + bevel, height - bevel},
                                          {inner + bevel, bevel}}};
  return [=](glm::vec2 place) {
    // Each quarter of the way round the rectangle is a corner, then a side.
    const auto quarter = static_cast<size_t>(place.y * 4);
    const float progress = glm::fract(place.y * 4) * 2;
    const float angle = (static_cast<float>(quarter) + std::min(progress, 1.0F)) * fullTurn / 4;
    const glm::vec2 point =
        glm::mix(corners[quarter % 4], corners[(quarter + 1) % 4], std::max(progress - 1, 0.0F)) +
        bevel * glm::vec2{std::sin(angle), -std::cos(angle)};
    return aroundAxis(0.5F + (place.x - 0.5F) * arc, point.x, point.y);
  };
}

glm::vec3 trefoil(glm::vec2 place) {
  const auto wave = [angle = place.x * fullTurn](float speed) {
    return glm::vec2{std::sin(speed * angle), std::cos(speed * angle)};
  };
  const auto turned = [](glm::vec2 vector) { return glm::vec2{vector.y, -vector.x}; };
  const glm::vec3 centre{wave(1) - 2.0F * wave(-2), 1.1F * wave(3).x};
  const glm::vec3 tangent{turned(wave(1) + 4.0F * wave(-2)), 3.3F * wave(3).y};
  const glm::vec3 side = glm::normalize(glm::cross(tangent, {0, 0, 1}));
  const glm::vec3 front = glm::normalize(glm::cross(side, tangent));
  const float around = place.y * fullTurn;
  return centre + 0.56F * (side * std::cos(around) + front * std::sin(around));
}

glm::vec3 flutedShaft(glm::vec2 place) {
  const float flutes = 0.018F * std::cos(place.x * 14 * fullTurn);
  return aroundAxis(place.x, 0.36F - 0.07F * place.y * place.y + flutes, place.y * columnHeight);
}

glm::mat4 at(glm::vec3 position, float scale = 1) {
  return glm::scale(glm::translate(glm::mat4{1}, position), glm::vec3{scale});
}

void addColonnade(Context& context, std::vector<Object>& objects) {
  constexpr int eachSide = 6;
  constexpr float arc = (2 * eachSide + 0.5F) / columnsInCircle;
  const auto addBand = [&](float halfWidth, float bottom, float height) {
    const Surface band =
        ring(colonnadeRadius - halfWidth, colonnadeRadius + halfWidth, height, arc);
    objects.push_back({Mesh{context, 96, 24, band}, {at({0, bottom, 0}), whiteMarble}});
  };
  addBand(1.1F, 0, 0.16F);
  addBand(0.75F, 0.16F, 0.16F);
  addBand(0.42F, columnHeight, 0.55F);
  addBand(0.62F, columnHeight + 0.55F, 0.18F);

  const Mesh shaft{context, 84, 6, flutedShaft};
  const Mesh collar{context, 32, 24, ring(0.1F, 0.5F, 0.14F)};
  for (int column = -eachSide; column <= eachSide; ++column) {
    const glm::vec3 foot =
        aroundAxis(0.5F + static_cast<float>(column) / columnsInCircle, colonnadeRadius, 0);
    const auto above = [&](float height) { return foot + glm::vec3{0, height, 0}; };
    objects.push_back({shaft, {at(foot), whiteMarble}});
    objects.push_back({collar, {at(above(0.32F)), whiteMarble}});
    objects.push_back({collar, {at(above(0.46F), 0.85F), gold}});
    objects.push_back({collar, {at(above(columnHeight - 0.24F), 0.75F), gold}});
    objects.push_back({collar, {at(above(columnHeight - 0.13F), 0.95F), whiteMarble}});
  }
}

std::vector<Object> createObjects(Context& context) {
  const glm::mat4 knot = glm::rotate(at({0, 2.56, 0}, 0.64F), -0.25F, {0, 1, 0});
  std::vector<Object> objects{
      {Mesh{context, 384, 40, trefoil}, {knot, gold}},
      {Mesh{context, 128, 24, ring(0.01F, plinthRadius, 0.14F)}, {at({}), whiteMarble}},
      {Mesh{context, 128, 24, ring(0.01F, 1.8F, 0.14F)}, {at({0, 0.14, 0}), blackMarble}}};
  const Mesh ball{context, 64, 32, sphere};
  for (const auto& [place, radius, material] : balls) {
    objects.push_back({ball, {at({place.x, radius, place.y}, radius), material}});
  }
  addColonnade(context, objects);
  return objects;
}

/// Red holds the veins of marble, green holds clouds.
Picture paintPatterns() {
  return paint(512, [](glm::vec2 place) {
    const float turbulence = noise(place, 3, 6);
    const float wave = std::sin(((place.x + 2 * place.y) + 0.9F * turbulence) * fullTurn);
    const float vein = std::pow(1 - std::abs(wave), 5.0F);
    return glm::vec4{0.8F * vein + 0.35F * std::abs(turbulence), 0.5F + 0.5F * noise(place, 4, 6),
                     0, 1};
  });
}

void drawObjects(VkCommandBuffer commands, const Pipeline& pipeline,
                 std::span<const Object> objects, float up) {
  pipeline.bind(commands);
  for (auto [mesh, instance] : objects) {
    instance.up = up;
    pipeline.push(commands, instance);
    mesh.bind(commands);
    mesh.draw(commands);
  }
}

}  // namespace

Image drawCourtyard(Context& context, VkExtent2D size, std::span<const VkRect2D> areas) {
  const RenderTarget shadowMap{context, {shadowMapSize, VK_FORMAT_UNDEFINED, VK_FORMAT_D16_UNORM}};
  const RenderTarget frame{context,
                           {size, courtyardFormat, VK_FORMAT_D32_SFLOAT, VK_SAMPLE_COUNT_4_BIT}};
  const std::vector<Object> objects = createObjects(context);
  const Object floor{
      Mesh{context, 16, 16,
           [](glm::vec2 place) { return glm::vec3{place.x - 0.5F, 0, 0.5F - place.y}; }},
      {at({}, 300)}};

  const World world = describeWorld(size);
  const DescriptorSet set = createDescriptorSet(
      context,
      {uniformBuffer(
           createHostBuffer(context, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT, sizeof(world), &world)),
       sampledImage(createTexture(context, paintPatterns(), VK_FORMAT_R8G8B8A8_UNORM, Mipmaps::yes),
                    createSampler(context, VK_SAMPLER_ADDRESS_MODE_REPEAT)),
       sampledImage(shadowMap.depth(),
                    createSampler(context, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER, true))});

  const auto createPipeline = [&](const RenderTarget& target, GraphicsDescription description) {
    description.pass = target.pass();
    description.samples = target.description().samples;
    description.setLayout = set.layout;
    description.pushBytes = sizeof(Instance);
    description.depthTest = true;
    return createGraphicsPipeline(context, description);
  };
  const VertexLayout vertices = Mesh::layout();
  const Pipeline shadows =
      createPipeline(shadowMap, {.vertexShader = shadowVertex, .vertices = vertices});
  const Pipeline solids = createPipeline(
      frame,
      {.vertexShader = objectVertex, .fragmentShader = objectFragment, .vertices = vertices});
  const Pipeline sky =
      createPipeline(frame, {.vertexShader = skyVertex, .fragmentShader = skyFragment});
  const Pipeline tiles = createPipeline(frame, {.vertexShader = objectVertex,
                                                .fragmentShader = floorFragment,
                                                .vertices = vertices,
                                                .blend = true});

  context.execute([&](VkCommandBuffer commands) {
    // Any part of the frame may need any part of the shadow map, so each device draws all of it.
    shadowMap.begin(commands);
    shadows.bindSet(commands, set);
    drawObjects(commands, shadows, objects, 1);
    vkCmdEndRenderPass(commands);

    // The polished floor is a translucent sheet over a mirrored world.
    frame.begin(commands, {}, areas);
    drawObjects(commands, solids, objects, 1);
    drawObjects(commands, solids, objects, -1);
    sky.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    drawObjects(commands, tiles, {&floor, 1}, 1);
    vkCmdEndRenderPass(commands);
  });
  return frame.color();
}

}  // namespace tandem::demo
