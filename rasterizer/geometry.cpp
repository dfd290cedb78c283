#include "rasterizer/geometry.hpp"

#include <algorithm>
#include <optional>

#include "base/bits.hpp"
#include "rasterizer/stages.hpp"

namespace tandem::raster {
namespace {

/// Costs count primitives, and a chunk as this many more.
constexpr uint64_t chunkCost = 16;
constexpr uint64_t leastBatchCost = 256;
constexpr uint64_t mostBatchCost = 4096;

/// A round ends here. More would spare loads and stores of tiles, but leave the shared cache.
constexpr size_t roundBytes = size_t{16} << 20;
constexpr size_t roundBatches = 1024;

/// About how many primitives each of a draw's own becomes.
uint64_t amplificationOf(const DrawCommand& draw) {
  const std::optional<RecordStages>& stages = draw.variant->stages;
  uint64_t factor = stages && stages->control ? mostBatchCost / mostPatches : 1;
  if (stages && stages->geometry)
    factor *= uint64_t{stages->last->outputVertices} * stages->last->geometryInvocations;
  return factor;
}

}  // namespace

Geometry::Geometry(Engine& engine, const std::deque<Command>& commands)
    : engine_{engine}, commands_{commands}, memory_{engine.scratch()} {
  for (const Command& command : commands) {
    const auto* draw = std::get_if<DrawCommand>(&command);
    const uint64_t cost =
        draw != nullptr
            ? std::min<uint64_t>(draw->primitives.size() * amplificationOf(*draw) + chunkCost,
                                 UINT32_MAX) *
                  draw->instances
            : chunkCost;
    serial_ |= draw != nullptr && draw->results.feedback != nullptr;
    totalCost_ += std::min<uint64_t>(cost, UINT32_MAX);
  }
  // Several batches for each thread, so that they finish together.
  batchCost_ = std::clamp(totalCost_ / engine.threads() / 4, leastBatchCost, mostBatchCost);
}

void Geometry::runRound() {
  batches_.clear();
  memory_.clear();
  engine_.onWorkers(serial_ ? 1 : divideRoundingUp(totalCost_, batchCost_), [&] { work(); });
}

void Geometry::work() {
  TriangleMaker triangles{engine_, memory_};
  std::optional<Stages> stages;
  std::vector<Chunk> chunks;
  std::array<uint32_t, chunkVertices> indices;
  while (Batch* batch = claim(chunks)) {
    triangles.begin(*batch);
    for (const Chunk& chunk : chunks) {
      const auto* draw = std::get_if<DrawCommand>(&commands_[chunk.command]);
      if (draw == nullptr) {
        triangles.add(std::get<ClearCommand>(commands_[chunk.command]));
        continue;
      }
      const auto vertices =
          std::span{indices}.first(size_t{chunk.count} * draw->primitives.verticesEach());
      const uint32_t instance = draw->context.baseInstance + chunk.instance;
      draw->primitives.read(chunk.first, vertices);
      if (draw->variant->stages) {
        if (!stages) stages.emplace(engine_, triangles);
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

Batch* Geometry::claim(std::vector<Chunk>& chunks) {
  const std::scoped_lock lock{mutex_};
  if (finished() || memory_.usedBytes() >= roundBytes || batches_.size() >= roundBatches)
    return nullptr;

  chunks.clear();
  for (uint64_t cost = 0; cost < batchCost_ && !finished(); cost += chunkCost) {
    const auto* draw = std::get_if<DrawCommand>(&commands_[next_.command]);
    const uint32_t primitives = draw != nullptr ? draw->primitives.size() : 1;
    const uint64_t costEach = draw != nullptr ? amplificationOf(*draw) : 1;
    const uint32_t verticesEach = draw != nullptr ? draw->primitives.verticesEach() : 1;
    next_.count = std::min({primitives - next_.first, chunkPrimitives, chunkVertices / verticesEach,
                            static_cast<uint32_t>(divideRoundingUp(batchCost_, costEach))});
    cost += next_.count * costEach;
    chunks.push_back(next_);
    next_.first += next_.count;
    if (next_.first < primitives) continue;
    next_.first = 0;
    if (draw != nullptr && ++next_.instance < draw->instances) continue;
    next_.instance = 0;
    ++next_.command;
  }
  return &batches_.emplace_back();
}

}  // namespace tandem::raster
