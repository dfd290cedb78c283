// The clipper, on primitives whose clipped shape is known.
#include "rasterizer/geometry/clipper.hpp"

#include "tests/support/catch.hpp"
#include "tests/support/random.hpp"

namespace tandem::test {
namespace {

using jit::ClipCode;
using raster::Corner;

constexpr uint32_t viewVolume = ClipCode::sides | ClipCode::near | ClipCode::far;

/// Four vertices, in a viewport of 100 by 100 pixels.
struct Vertices {
  std::array<jit::ClipPosition, 4> positions{};
  std::array<jit::ScreenPosition, 4> screen{};
  /// The varyings of each vertex: its first four clip distances.
  std::array<std::array<float, 4>, 4> distances{};

  std::vector<Corner> clip(std::array<uint32_t, 3> indices, uint32_t planes,
                           uint32_t verticesEach = 3) {
    constexpr float half = 50 * jit::subpixels;
    const jit::DrawContext context{.viewportScale = {half, half, 1},
                                   .viewportOffset = {half, half, 0},
                                   .sides = {-1, 1, -1, 1}};
    const jit::ShadedVertices shaded{.clip = positions.data(),
                                     .screen = screen.data(),
                                     .varyings = reinterpret_cast<std::byte*>(distances.data()),
                                     .varyingBytes = sizeof distances[0]};
    const jit::VaryingLayout varyings{uint64_t{1} << jit::StageIoLayout::clipDistances / 4};
    raster::Clipper clipper{context, shaded, varyings, verticesEach};
    const std::span corners = clipper.clip({indices}, planes);
    return {corners.begin(), corners.end()};
  }
};

TEST_CASE_METHOD(Vertices, "the near plane cuts a corner off a triangle") {
  positions = {{{0, 0, -1, 1}, {1, 0, 1, 1}, {0, 1, 1, 1}}};
  const std::vector corners = clip({0, 1, 2}, ClipCode::near);
  REQUIRE(corners.size() == 4);
  CHECK(corners[0].values == std::array<double, 6>{0.5, 0, 0, 1, 0.5, 0});
  CHECK(corners[0].screen.x == 75 * jit::subpixels);
  CHECK((corners[1].isVertex && corners[2].isVertex));
  CHECK(corners[3].values == std::array<double, 6>{0, 0.5, 0, 1, 0, 0.5});
}

TEST_CASE_METHOD(Vertices, "a clip distance shortens a line") {
  positions = {{{-1, 0, 0, 1}, {1, 0, 0, 1}}};
  distances = {{{3}, {-1}}};
  const std::vector ends = clip({0, 1, 1}, 1U << ClipCode::firstClipDistance, 2);
  REQUIRE(ends.size() == 2);
  CHECK(ends[1].values[0] == 0.5);
  CHECK(ends[1].values[Corner::u] == 0.75);
}

TEST_CASE_METHOD(Vertices, "nothing remains of a primitive outside, at the eye or not finite") {
  positions = {{{0, 0, 2, 1}, {1, 0, 2, 1}, {0, 1, 2, 1}, {0, 0, 0, 0}}};
  CHECK(clip({0, 1, 2}, ClipCode::far).empty());
  CHECK(clip({3, 3, 3}, 0, 1).empty());
  positions[0][0] = INFINITY;
  CHECK(clip({0, 1, 2}, 0).empty());
}

TEST_CASE_METHOD(Vertices, "clipped corners lie in the view volume, where their weights say") {
  Random random{1};
  size_t seen = 0;
  for (int round = 0; round < 300; ++round) {
    for (auto& position : positions)
      position = {random.real(-3, 3), random.real(-3, 3), random.real(-1, 2), random.real(0.5, 2)};
    for (const Corner& corner : clip({0, 1, 2}, viewVolume)) {
      const auto [x, y, z, w, u, v] = corner.values;
      REQUIRE(std::max({std::abs(x), std::abs(y), z, w - z}) <= w + 1e-9);
      for (size_t axis = 0; axis < 4; ++axis) {
        const double mixed =
            positions[0][axis] * (1 - u - v) + positions[1][axis] * u + positions[2][axis] * v;
        REQUIRE(std::abs(corner.values[axis] - mixed) < 1e-9);
      }
      ++seen;
    }
  }
  CHECK(seen > 300);
}

TEST_CASE_METHOD(Vertices, "two triangles cut their shared edge at the very same point") {
  Random random{2};
  for (int round = 0; round < 100; ++round) {
    for (auto& position : positions)
      position = {random.real(-1, 1), random.real(-1, 1), random.real(0.1F, 1), random.real(1, 2)};
    positions[0][2] *= -1;
    // The edge runs from vertex 0 to 1 in one triangle, and back in the other.
    const Corner one = clip({0, 1, 2}, ClipCode::near).at(0);
    const Corner other = clip({1, 0, 3}, ClipCode::near).at(1);
    for (size_t axis = 0; axis < 4; ++axis) REQUIRE(one.values[axis] == other.values[axis]);
  }
}

}  // namespace
}  // namespace tandem::test
