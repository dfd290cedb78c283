// Input assembly: which vertices each primitive of a draw has.
#pragma once

#include <cstdint>
#include <memory_resource>
#include <span>
#include <vector>

#include "rasterizer/state/draw.hpp"

namespace tandem::raster {

/// The corners of a triangle of a strip, in the order that keeps both its winding and its
/// provoking vertex, which is the first of them or the last.
constexpr std::array<uint32_t, 3> stripTriangle(uint32_t index, bool lastProvokes) {
  const uint32_t odd = index % 2;
  if (lastProvokes) return {index + odd, index + 1 - odd, index + 2};
  return {index, index + 1 + odd, index + 2 - odd};
}

class PrimitiveList {
 public:
  /// Without `keepsAdjacency`, primitives lose the vertices that only neighbour them.
  PrimitiveList(const Draw& draw, bool keepsAdjacency, std::pmr::memory_resource& memory);

  uint32_t size() const { return size_; }
  uint32_t verticesEach() const { return verticesEach_; }
  /// All the vertices that the draw names, whether or not they complete a primitive.
  uint32_t vertexCount() const { return vertexCount_; }
  /// Fills in the vertex indices, as the shader sees them, of the primitives from `first` on.
  void read(uint32_t first, std::span<uint32_t> vertices) const;

 private:
  /// Vertices with no restart among them.
  struct IndexRun {
    uint64_t start;
    uint32_t primitives;
  };

  uint32_t countOf(uint32_t vertices) const;
  uint32_t indexAt(uint64_t position) const;
  void locate(const IndexRun& run, uint32_t first, std::span<uint32_t> positions) const;
  void assemble(const IndexRun& run, uint32_t first, std::span<uint32_t> vertices) const;
  void cutAtRestarts(uint32_t count);

  VkPrimitiveTopology topology_;
  bool lastProvokes_;
  /// How many vertices the first primitive takes, and how many more each other.
  uint32_t span_ = 3;
  uint32_t step_ = 3;
  uint32_t verticesEach_;
  std::span<const std::byte> indices_;
  uint32_t indexBytes_;
  uint32_t first_;
  uint32_t vertexOffset_;
  uint32_t vertexCount_;
  uint32_t size_ = 0;
  /// The vertices of all primitives, listed ahead where primitive restart is on: then no primitive
  /// can be found without reading all before it.
  std::pmr::vector<uint32_t> listed_;
};

}  // namespace tandem::raster
