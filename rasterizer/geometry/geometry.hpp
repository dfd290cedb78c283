// The first phase of a pass: from queued commands to batches of binned triangles.
#pragma once

#include <deque>
#include <mutex>

#include "rasterizer/geometry/bins.hpp"
#include "rasterizer/scheduling/worker_pool.hpp"

namespace tandem::raster {

/// The most work that goes into one `TriangleBatch`, counted in primitives.
constexpr uint32_t maxBatchCost = 4096;

/// Works in *rounds*, which bounds memory: each fills batches up to a budget, and the tiles are
/// drawn before the next.
class Geometry {
 public:
  /// Every draw has at least one primitive and one instance. `inOrder` makes one thread take them
  /// in order, as transform feedback needs. `attachmentBytes` is what each round but the last has
  /// to store, and the next to load.
  Geometry(WorkerPool& workers, std::span<const Command> commands, bool inOrder,
           size_t attachmentBytes);

  /// Drops the batches so far and makes the next ones, until their memory is spent.
  void runRound();
  bool finished() const { return next_.command == commands_.size(); }

  const std::deque<TriangleBatch>& batches() const { return batches_; }
  const GeometryMemory& memory() const { return memory_; }

 private:
  /// Primitives of one instance of a draw that are shaded together, or a clear.
  struct Chunk {
    size_t command = 0;
    uint32_t instance = 0;
    uint32_t first = 0;
    uint32_t count = 0;
  };

  void work();
  /// Takes the chunks of the next batch. Returns null when the round is over.
  TriangleBatch* claim(std::vector<Chunk>& chunks);

  WorkerPool& workers_;
  std::span<const Command> commands_;
  GeometryMemory memory_;
  uint64_t totalCost_ = 0;
  uint64_t batchCost_ = 0;

  bool serial_;
  size_t roundBytes_;

  std::mutex mutex_;
  Chunk next_;
  std::deque<TriangleBatch> batches_;
};

}  // namespace tandem::raster
