// The pre-rasterization stages of a draw that needs more than its vertex shader's results as they
// are: tessellation, a geometry shader, transform feedback, or a choice of layer or viewport. Each
// stage writes its vertices to memory as *records*, laid out by `jit::StageIoLayout`, and the next
// stage runs whenever that memory fills.
#pragma once

#include <span>
#include <vector>

#include "rasterizer/geometry/tessellator.hpp"
#include "rasterizer/geometry/triangles.hpp"

namespace tandem::raster {

/// Primitives whose vertices lie in records.
struct StagePrimitives {
  uint32_t size() const { return static_cast<uint32_t>(ids.size()); }
  std::span<const uint32_t> verticesOf(size_t index) const {
    return std::span{vertices}.subspan(index * verticesEach, verticesEach);
  }
  uint32_t word(uint32_t vertex, uint32_t index) const {
    return records[vertex * jit::StageIoLayout::words + index];
  }
  const std::byte* bytes() const { return reinterpret_cast<const std::byte*>(records); }
  void clear() {
    vertices.clear();
    ids.clear();
  }

  const uint32_t* records = nullptr;
  uint32_t verticesEach = 0;
  std::vector<uint32_t> vertices;
  std::vector<uint32_t> ids;
};

/// Runs the stages for one worker thread, and passes the resulting primitives to its assembler.
class PreRasterStages {
 public:
  PreRasterStages(WorkerPool& workers, TriangleAssembler& triangles);

  /// `vertices` are those of a chunk, or of at most `maxChunkPatches` patches, and are overwritten.
  void run(const DrawCommand& draw, uint32_t instance, uint32_t firstId,
           std::span<uint32_t> vertices);

 private:
  struct Memory;

  void runTessellation(const StagePrimitives& patches);
  void runGeometry(const StagePrimitives& input);
  void collectStrips(uint32_t firstRecord, uint32_t count, uint32_t id,
                     std::span<StagePrimitives> streams) const;
  void finish(uint32_t stream, const StagePrimitives& primitives);
  void rasterize(const StagePrimitives& primitives);

  WorkerPool& workers_;
  TriangleAssembler& triangles_;
  ScratchPool::Lease lease_;
  Memory& memory_;
  const DrawCommand* draw_ = nullptr;
  const PreRasterRoutines* stages_ = nullptr;

  /// The last tessellated mesh and what it was made from. Neighbouring patches often have the same
  /// levels.
  TessellationState meshState_;
  TessellationLevels meshLevels_;
  PatchMesh mesh_;
};

}  // namespace tandem::raster
