// Patches: the control shader, and the points and triangles that the levels yield.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

/// Four outer levels, and then two inner ones.
using Levels = std::array<float, 6>;

constexpr const char* levelsFromBuffer = R"(
  layout(vertices = 1) out;
  layout(binding = 0) readonly buffer B { float levels[][6]; };
  void main() {
    for (int i = 0; i < 4; ++i) gl_TessLevelOuter[i] = levels[gl_PrimitiveID][i];
    for (int i = 0; i < 2; ++i) gl_TessLevelInner[i] = levels[gl_PrimitiveID][4 + i];
  })";

std::vector<Levels> randomLevels(Random& random, size_t count) {
  std::vector<Levels> patches(count);
  for (Levels& levels : patches)
    for (float& level : levels)
      level =
          random.pick({1.F, 2.F, 0.4F, random.real(1, 9), random.real(1, 9), random.real(1, 70)});
  patches[0].fill(1);
  return patches;
}

int segments(const std::string& spacing, float level) {
  const auto count = static_cast<int>(std::ceil(std::clamp(level, 1.F, 64.F)));
  if (spacing == "fractional_even_spacing") return count + count % 2;
  return spacing == "fractional_odd_spacing" ? std::min(count | 1, 63) : count;
}

/// The number of distinct points, in red.
Color expectedPoints(const std::string& domain, const std::string& spacing, const Levels& levels) {
  std::array<int, 6> n{};
  for (size_t index = 0; index < n.size(); ++index) n[index] = segments(spacing, levels[index]);
  if (domain == "isolines") return {1.0 * segments("", levels[0]) * (n[1] + 1)};

  const bool quads = domain == "quads";
  if (!quads) n[3] = n[5] = 1;
  if (std::ranges::max(n) == 1) return {quads ? 4.0 : 3.0};
  // An inner level of 1 counts as a little more.
  const int across = std::max(n[4], segments(spacing, 1.5));
  const int down = std::max(n[5], segments(spacing, 1.5));
  int points = n[0] + n[1] + n[2];
  if (quads) points += n[3] + (across - 1) * (down - 1);
  for (int ring = across - 2; !quads && ring >= 0; ring -= 2) points += std::max(3 * ring, 1);
  return {1.0 * points};
}

TEST_CASE("each domain and spacing yields the number of points that its levels say", "[raster]") {
  const std::string domain = GENERATE("triangles", "quads", "isolines");
  const std::string spacing =
      GENERATE("equal_spacing", "fractional_even_spacing", "fractional_odd_spacing");
  Context context;
  REQUIRE(context.limits().maxTessellationGenerationLevel == 64);
  const Target target{context, {.extent = {64, 1}}};
  Random random{1};
  std::vector<Levels> patches = randomLevels(random, 64);
  patches[1][1] = 0;
  patches[2][0] = NAN;
  // All points of a patch fall on one pixel.
  target.draw({.tessellationControl = levelsFromBuffer,
               .tessellationEvaluation = fmt::format(R"(
                 layout({}, {}, point_mode) in;
                 layout(location = 0) out vec4 color;
                 void main() {{
                   gl_Position = vec4((gl_PrimitiveID + 0.5) / 32 - 1, 0, 0, 1);
                   gl_PointSize = 1;
                   color = vec4(1, any(greaterThan(abs(gl_TessCoord - 0.5), vec3(0.5))), 0, 0);
                 }})",
                                                     domain, spacing),
               .fragment = flatFragment,
               .bindings = {storageBuffer(upload(context, patches))},
               .topology = VK_PRIMITIVE_TOPOLOGY_PATCH_LIST,
               .tessellation = {.patchControlPoints = 1},
               .blend = {additive}},
              64);
  const auto expected = [&](int patch, int) {
    return patch == 1 || patch == 2 ? blank : expectedPoints(domain, spacing, patches[patch]);
  };
  CAPTURE(domain, spacing);
  CHECK(differences(target.read(), expected) == "");
}

TEST_CASE("a patch's triangles tile its domain and all wind one way", "[raster]") {
  const std::string domain = GENERATE("triangles", "quads");
  const auto [spacing, clockwise, lowerLeft] =
      GENERATE(table<std::string, bool, bool>({{"equal_spacing", false, false},
                                               {"fractional_even_spacing", true, false},
                                               {"fractional_odd_spacing", true, true}}));
  Context context;
  const Target target{context, {.extent = {256, 256}}};
  Random random{2};
  const VkPipelineTessellationDomainOriginStateCreateInfo origin{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_DOMAIN_ORIGIN_STATE_CREATE_INFO,
      .domainOrigin = lowerLeft ? VK_TESSELLATION_DOMAIN_ORIGIN_LOWER_LEFT
                                : VK_TESSELLATION_DOMAIN_ORIGIN_UPPER_LEFT};
  // The patches lie in a grid of 4 by 4, with u to the right and v down.
  target.draw({.tessellationControl = levelsFromBuffer,
               .tessellationEvaluation = fmt::format(R"(
                 layout({}, {}, {}) in;
                 layout(location = 0) out vec2 uv;
                 void main() {{
                   uv = gl_TessCoord.xy;
                   gl_Position = vec4((vec2(gl_PrimitiveID % 4, gl_PrimitiveID / 4) + uv) / 2 - 1, 0, 1);
                 }})",
                                                     domain, spacing, clockwise ? "cw" : "ccw"),
               .fragment = R"(
                 layout(location = 0) in vec2 uv;
                 layout(location = 0) out vec4 result;
                 void main() { result = vec4(uv, gl_FrontFacing, 1); })",
               .bindings = {storageBuffer(upload(context, randomLevels(random, 16)))},
               .topology = VK_PRIMITIVE_TOPOLOGY_PATCH_LIST,
               .tessellation = {.pNext = &origin, .patchControlPoints = 1},
               .blend = {additive}},
              16);
  const bool front = clockwise == lowerLeft;
  const auto expected = [&](int x, int y) {
    if (domain == "triangles" && x % 64 + y % 64 >= 63)
      return x % 64 + y % 64 == 63 ? anyColor : blank;
    return Color{(x % 64 + 0.5) / 64, (y % 64 + 0.5) / 64, front ? 1.0 : 0.0, 1};
  };
  CAPTURE(domain, spacing);
  CHECK(differences(target.read(), expected, {1e-3}) == "");
}

TEST_CASE("control invocations share their outputs, on each device", "[raster]") {
  Context context{{.devices = 2}};
  const Target target{context, {.extent = {256, 2}}};
  // Patch n has the vertices 5n to 5n + 4, and yields a point in each row of column n.
  target.draw({.vertex = R"(
                 layout(location = 0) out float given;
                 void main() { given = gl_VertexIndex; })",
               .tessellationControl = R"(#extension GL_EXT_device_group : require
                 layout(vertices = 19) out;
                 layout(location = 0) in float given[];
                 layout(location = 0) out vec2 corner[];
                 layout(location = 1) patch out float sums[2];
                 void main() {
                   corner[gl_InvocationID].x = given[gl_InvocationID % gl_PatchVerticesIn] + gl_DeviceIndex;
                   barrier();
                   corner[gl_InvocationID].y = corner[18 - gl_InvocationID].x;
                   if (gl_InvocationID >= 17) {
                     sums[gl_InvocationID - 17] = 0;
                     for (int i = 0; i <= gl_InvocationID; ++i) sums[gl_InvocationID - 17] += corner[i].x;
                   }
                   if (gl_InvocationID < 2) gl_TessLevelOuter[gl_InvocationID] = 1;
                 })",
               .tessellationEvaluation = R"(
                 layout(isolines, point_mode) in;
                 layout(location = 0) in vec2 corner[];
                 layout(location = 1) patch in float sums[2];
                 layout(location = 0) out vec4 color;
                 void main() {
                   gl_Position = vec4((gl_PrimitiveID + 0.5) / 128 - 1, gl_TessCoord.x - 0.5, 0, 1);
                   gl_PointSize = 1;
                   color = vec4(corner[gl_PrimitiveID % 19], sums[int(gl_TessCoord.x)],
                                gl_PatchVerticesIn + gl_TessLevelOuter[1]);
                 })",
               .fragment = flatFragment,
               .topology = VK_PRIMITIVE_TOPOLOGY_PATCH_LIST,
               .tessellation = {.patchControlPoints = 5}},
              5 * 256 + 4);
  for (const uint32_t device : {0, 1}) {
    const auto expected = [&](int patch, int row) {
      const auto corner = [&](int index) { return 5.0 * patch + index % 5 + device; };
      double sum = 0;
      for (int index = 0; index <= 17 + row; ++index) sum += corner(index);
      return Color{corner(patch % 19), corner(18 - patch % 19), sum, 20};
    };
    CAPTURE(device);
    CHECK(differences(readPicture(context, target.color(), {.device = device}), expected) == "");
  }
}

TEST_CASE("the triangles along an edge are their own mirror image", "[raster]") {
  Context context;
  const Target target{context, {.extent = {128, 128}}};
  const float outer = GENERATE(2.F, 4.F, 6.F, 12.F);
  // Each triangle shows where its centre is. Only the ring is compared, as the quads inside lean
  // one way.
  target.draw(
      {.tessellationControl = levelsFromBuffer,
       .tessellationEvaluation = R"(
                 layout(quads) in;
                 void main() { gl_Position = vec4(gl_TessCoord.xy * 2 - 1, 0, 1); })",
       .geometry = R"(
                 layout(triangles) in;
                 layout(triangle_strip, max_vertices = 3) out;
                 layout(location = 0) out vec4 color;
                 void main() {
                   vec4 sum = gl_in[0].gl_Position + gl_in[1].gl_Position + gl_in[2].gl_Position;
                   for (int i = 0; i < 3; ++i) {
                     gl_Position = gl_in[i].gl_Position;
                     color = abs(sum);
                     EmitVertex();
                   }
                 })",
       .fragment = flatFragment,
       .bindings = {storageBuffer(upload<Levels>(context, {{outer, outer, outer, outer, 4, 4}}))},
       .topology = VK_PRIMITIVE_TOPOLOGY_PATCH_LIST,
       .tessellation = {.patchControlPoints = 1}},
      1);
  const Picture picture = target.read();
  int unlike = 0;
  for (int y = 0; y < 32; ++y)
    for (int x = 0; x < 64; ++x)
      unlike += std::abs(picture.at(x, y)[0] - picture.at(127 - x, y)[0]) > 1e-3 ? 1 : 0;
  CAPTURE(outer);
  CHECK(picture.at(40, 3)[3] == 3);
  // A pixel right on an edge goes to the triangle on its right, on either side.
  CHECK(unlike <= 64);
}

}  // namespace
}  // namespace tandem::test
