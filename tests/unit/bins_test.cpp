// Binning: each tile must get every triangle that may touch it, once and in order.
#include "rasterizer/geometry/bins.hpp"

#include "tests/support/catch.hpp"
#include "tests/support/random.hpp"

namespace tandem::test {
namespace {

bool touches(const jit::Triangle& triangle, std::array<uint32_t, 2> tile) {
  const auto within = [&](size_t axis) {
    return triangle.lowestPixel[axis] / jit::tileSide <= tile[axis] &&
           tile[axis] <= triangle.highestPixel[axis] / jit::tileSide;
  };
  return within(0) && within(1);
}

TEST_CASE("a tile's bin holds the triangles whose bounds touch it, in order") {
  // Large triangles make so many entries that bins must each serve several tiles.
  const uint32_t largest = GENERATE(40U, 1900U);
  Random random{largest};
  raster::ScratchPool pool;
  raster::GeometryMemory memory{pool};
  raster::GeometryMemory::Allocator allocator{memory};
  raster::TriangleBatch batch;
  std::vector<uint32_t> offsets;
  for (uint32_t run = 0; run < 30; ++run) {
    const uint32_t bytes = (1 + random.below(60)) * sizeof(jit::Triangle);
    const uint32_t begin = allocator.allocate(bytes);
    batch.add({.layer = run, .begin = begin, .end = begin + bytes});
    for (uint32_t offset = begin; offset < begin + bytes; offset += sizeof(jit::Triangle)) {
      jit::Triangle& triangle = *memory.at<jit::Triangle>(offsets.emplace_back(offset));
      for (const size_t axis : {0, 1}) {
        triangle.lowestPixel[axis] = 130 + random.below(500);
        triangle.highestPixel[axis] = triangle.lowestPixel[axis] + random.below(largest);
      }
    }
  }
  batch.sortIntoBins(memory, allocator);

  bool hasExtra = false;
  for (uint32_t index = 0; index < 42 * 42; index += 5) {
    const std::array tile{index % 42, index / 42};
    std::vector<raster::TriangleBatch::BinEntries> entries;
    batch.appendBin(tile[0], tile[1], entries);
    std::vector<uint32_t> found;
    for (const auto& [run, triangles] : entries) {
      REQUIRE((triangles.front() >= run->begin && triangles.back() < run->end));
      found.insert(found.end(), triangles.begin(), triangles.end());
    }
    const auto misses = [&](uint32_t at) { return !touches(*memory.at<jit::Triangle>(at), tile); };
    hasExtra |= std::erase_if(found, misses) != 0;
    std::vector expected = offsets;
    std::erase_if(expected, misses);
    REQUIRE(found == expected);
  }
  CHECK(hasExtra == (largest > 40));
}

TEST_CASE("a round that passes the limit of geometry memory is not told that memory ran out") {
  raster::ScratchPool pool;
  raster::GeometryMemory memory{pool};
  raster::GeometryMemory::Allocator allocator{memory};
  CHECK_THROWS_AS(allocator.allocate(size_t{513} << 20), LimitExceeded);
}

}  // namespace
}  // namespace tandem::test
