#include "rasterizer/geometry/geometry.hpp"

#include <algorithm>
#include <optional>

#include "base/bits.hpp"
#include "platform/prefetch.hpp"
#include "rasterizer/geometry/pre_raster_stages.hpp"

namespace tandem::raster {
namespace {

/// A chunk costs as much as this many primitives more.
constexpr uint64_t chunkCost = 16;
constexpr uint64_t leastBatchCost = 256;

/// What ends a round. More bytes spare loads and stores of tiles, but leave the shared cache.
constexpr size_t leastRoundBytes = size_t{16} << 20;
constexpr size_t mostRoundBytes = size_t{64} << 20;
constexpr size_t roundBatches = 1024;

}  // namespace

Geometry::Geometry(WorkerPool& workers, std::span<const Command> commands, bool inOrder,
                   size_t attachmentBytes)
    : workers_{workers},
      commands_{commands},
      memory_{workers.scratch()},
      serial_{inOrder},
      roundBytes_{std::clamp(3 * attachmentBytes, leastRoundBytes, mostRoundBytes)} {
  for (const Command& command : commands) {
    const uint64_t each = std::min<uint64_t>(
        uint64_t{command.primitives} * command.amplification + chunkCost, UINT32_MAX);
    totalCost_ += std::min<uint64_t>(each * command.instances, UINT32_MAX);
  }
  // Several batches for each thread, so that they finish together.
  batchCost_ =
      std::clamp(totalCost_ / workers.threads() / 8, leastBatchCost, uint64_t{maxBatchCost});
}

void Geometry::runRound() {
  batches_.clear();
  memory_.clear();
  workers_.onWorkers(serial_ ? 1 : divideRoundingUp(totalCost_, batchCost_), [&] { work(); });
}

void Geometry::work() {
  TriangleAssembler triangles{workers_, memory_};
  std::optional<PreRasterStages> stages;
  std::vector<Chunk> chunks;
  std::array<uint32_t, chunkVertices> indices;
  while (TriangleBatch* batch = claim(chunks)) {
    batch->reserve(chunks.size());
    triangles.begin(*batch);
    for (const Chunk& chunk : chunks) {
      if (&chunk != &chunks.back())
        prefetchBytes(commands_[(&chunk)[1].command].draw, sizeof(DrawCommand));
      const DrawCommand* draw = commands_[chunk.command].draw;
      if (draw == nullptr) {
        triangles.add(*commands_[chunk.command].clear);
        continue;
      }
      const auto vertices =
          std::span{indices}.first(size_t{chunk.count} * draw->primitives.verticesEach());
      const uint32_t instance = draw->context.baseInstance + chunk.instance;
      draw->primitives.read(chunk.first, vertices);
      if (draw->variant->stages) {
        if (!stages) stages.emplace(workers_, triangles);
        stages->run(*draw, instance, chunk.first, vertices);
      } else {
        triangles.add({.draw = *draw,
                       .context = draw->context,
                       .vertices = vertices,
                       .firstId = chunk.first,
                       .instance = instance});
      }
    }
    triangles.end();
  }
}

TriangleBatch* Geometry::claim(std::vector<Chunk>& chunks) {
  const std::scoped_lock lock{mutex_};
  if (finished() || memory_.usedBytes() >= roundBytes_ || batches_.size() >= roundBatches)
    return nullptr;

  chunks.clear();
  for (uint64_t cost = 0; cost < batchCost_ && !finished(); cost += chunkCost) {
    const auto [draw, clear, primitives, verticesEach, instances, costEach] =
        commands_[next_.command];
    next_.count = std::min({primitives - next_.first, chunkPrimitives, chunkVertices / verticesEach,
                            static_cast<uint32_t>(divideRoundingUp(batchCost_, costEach))});
    cost += uint64_t{next_.count} * costEach;
    chunks.push_back(next_);
    next_.first += next_.count;
    if (next_.first < primitives) continue;
    next_.first = 0;
    if (++next_.instance < instances) continue;
    next_.instance = 0;
    ++next_.command;
  }
  return &batches_.emplace_back();
}

}  // namespace tandem::raster
