// From primitives to set-up triangles: the last step of every draw's geometry.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "rasterizer/geometry/bins.hpp"

namespace tandem::raster {

/// A *chunk* is the primitives that are shaded and set up together. It is small enough to stay in a
/// core's cache meanwhile.
constexpr uint32_t chunkPrimitives = 1024;
constexpr uint32_t chunkVertices = chunkPrimitives * 3;

/// The vertices that a chunk needs shaded, nearly always each only once.
struct VertexList {
  /// Replaces each of `vertices` by its place in the list, and returns the list's length. The list
  /// is filled up to a whole vector.
  uint32_t share(std::span<uint32_t> vertices);

  std::array<uint32_t, chunkVertices + jit::maxLanes> indices;
  /// Where an index with this hash was last put. That is checked, so it is never cleared.
  std::array<uint16_t, 4096> recent;
};

/// At most a chunk of points, lines or triangles.
struct Primitives {
  const DrawCommand& draw;
  const jit::DrawContext& context;
  /// The vertex indices of each primitive in turn. They are overwritten.
  std::span<uint32_t> vertices;
  /// The PrimitiveId of each. Where this is empty, they count up from `firstId`.
  std::span<const uint32_t> ids;
  uint32_t firstId = 0;
  uint32_t instance = 0;
  /// The records of the last pre-rasterization stage. Null where the vertex shader is the only
  /// stage, and is still to run.
  const std::byte* records = nullptr;
  uint32_t layer = 0;
};

/// Shades, clips and sets up primitives for one worker thread, and adds the triangles to its batch.
class TriangleAssembler {
 public:
  TriangleAssembler(WorkerPool& workers, GeometryMemory& memory);

  void begin(TriangleBatch& batch) { batch_ = &batch; }
  void add(const Primitives& primitives);
  void add(const ClearCommand& clear);
  void end() { batch_->sortIntoBins(memory_, allocator_); }

 private:
  struct ChunkMemory;

  template <class Input>
  bool setUp(const jit::SetupRoutine<Input>& routine, const Primitives& primitives,
             std::span<const Input> input, const jit::ShadedVertices& vertices);

  GeometryMemory& memory_;
  GeometryMemory::Allocator allocator_;
  ScratchPool::Lease lease_;
  TriangleBatch* batch_ = nullptr;
  std::vector<jit::GeneratedTriangle> generated_;
};

}  // namespace tandem::raster
