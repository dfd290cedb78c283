#include "rasterizer/geometry/pre_raster_stages.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <numeric>

#include "rasterizer/geometry/feedback.hpp"

namespace tandem::raster {
namespace {

using jit::StageIoLayout;

constexpr size_t mostPatchVertices = size_t{maxTessellationLevel + 1} * (maxTessellationLevel + 1);
/// A stage hands on once it has filled this many records, so that they stay in cache.
constexpr uint32_t enoughRecords = 512;
constexpr size_t mostEmitted = size_t{jit::maxGeometryVertices} * jit::maxGeometryInvocations;

template <size_t count>
struct Records {
  std::byte* at(size_t index) {
    return reinterpret_cast<std::byte*>(&words[index * StageIoLayout::words]);
  }

  std::array<uint32_t, (count + jit::maxLanes) * StageIoLayout::words> words;
};

}  // namespace

struct PreRasterStages::Memory {
  Records<chunkVertices> shaded;
  Records<size_t{maxChunkPatches + 1} * (maxPatchVertices + 1)> patches;
  Records<enoughRecords + mostPatchVertices> evaluated;
  Records<mostEmitted> emitted;
  std::array<uint32_t, mostEmitted> emittedCounts;
  /// The control shader's state at its barriers.
  alignas(64) std::array<std::byte, size_t{32} << 20> frames;
  VertexList list;
};

PreRasterStages::PreRasterStages(WorkerPool& workers, TriangleAssembler& triangles)
    : workers_{workers},
      triangles_{triangles},
      lease_{workers.scratch(), sizeof(Memory)},
      memory_{lease_.as<Memory>()} {}

void PreRasterStages::run(const DrawCommand& draw, uint32_t instance, uint32_t firstId,
                          std::span<uint32_t> vertices) {
  draw_ = &draw;
  stages_ = &*draw.variant->stages;
  const jit::StageRun run{.count = memory_.list.share(vertices),
                          .instance = instance,
                          .indices = memory_.list.indices.data(),
                          .outputs = memory_.shaded.at(0)};
  stages_->vertex(&draw.context, &run);
  draw.count(&Statistics::vertexInvocations, run.count);

  StagePrimitives shaded{memory_.shaded.words.data(),
                         draw.primitives.verticesEach(),
                         {vertices.begin(), vertices.end()}};
  shaded.ids.resize(vertices.size() / shaded.verticesEach);
  std::iota(shaded.ids.begin(), shaded.ids.end(), firstId);
  if (stages_->control)
    runTessellation(shaded);
  else
    runGeometry(shaded);
}

void PreRasterStages::runTessellation(const StagePrimitives& patches) {
  const jit::StageRun control{.inputVertices = patches.verticesEach,
                              .indices = patches.vertices.data(),
                              .primitiveIds = patches.ids.data(),
                              .inputs = patches.bytes(),
                              .outputs = memory_.patches.at(0)};
  const jit::DispatchContext context{draw_->context.shader};
  stages_->control.tiered()->run([&](const jit::Routine& routine) {
    const jit::WorkgroupRow row{.count = patches.size(),
                                .frames = memory_.frames.data(),
                                .frameBytes = routine.frameBytes(),
                                .run = &control};
    if (size_t{row.frameBytes} * (maxPatchVertices / 4) > memory_.frames.size()) {
      throw LimitExceeded{fmt::format(
          "a tessellation control shader keeps more than {} MiB of variables for one patch",
          memory_.frames.size() >> 20)};
    }
    return jit::ComputeRoutine::call(routine, &context, &row);
  });
  draw_->count(&Statistics::controlPatches, patches.size());

  const TessellationState& state = stages_->tessellation;
  StagePrimitives made{memory_.evaluated.words.data(), state.verticesEach()};
  uint32_t used = 0;
  for (uint32_t patch = 0; patch < patches.size(); ++patch) {
    const std::byte* record = memory_.patches.at(size_t{patch} * (stages_->patchVertices + 1));
    TessellationLevels levels;
    std::memcpy(static_cast<void*>(&levels), record + size_t{StageIoLayout::outerLevels} * 4,
                sizeof levels);
    if (levels != meshLevels_ || state != meshState_)
      mesh_ = tessellate(meshState_ = state, meshLevels_ = levels);
    if (mesh_.indices.empty()) continue;

    const auto& [u, v, w] = mesh_.coordinates;
    const jit::StageRun evaluation{.count = mesh_.vertexCount(),
                                   .inputVertices = stages_->patchVertices,
                                   .primitiveIds = &patches.ids[patch],
                                   .inputs = record,
                                   .outputs = memory_.evaluated.at(used),
                                   .coordinates = {u.data(), v.data(), w.data()}};
    stages_->evaluation(&draw_->context, &evaluation);
    draw_->count(&Statistics::evaluationInvocations, evaluation.count);
    for (const uint32_t index : mesh_.indices) made.vertices.push_back(used + index);
    made.ids.resize(made.vertices.size() / made.verticesEach, patches.ids[patch]);
    used += evaluation.count;
    if (used < enoughRecords) continue;
    runGeometry(made);
    made.clear();
    used = 0;
  }
  runGeometry(made);
}

void PreRasterStages::runGeometry(const StagePrimitives& input) {
  if (!stages_->geometry) return finish(0, input);
  const jit::ir::Shader& shader = *stages_->last;
  const uint32_t invocations = shader.geometryInvocations;
  const uint32_t lanes = workers_.options().target.lanes;
  const uint32_t share =
      std::max(std::max(enoughRecords / shader.outputVertices, lanes) / invocations, 1U);
  std::vector streams(jit::maxStreams,
                      StagePrimitives{memory_.emitted.words.data(), shader.verticesEach});

  for (uint32_t first = 0; first < input.size(); first += share) {
    const jit::StageRun run{.count = std::min(share, input.size() - first) * invocations,
                            .inputVertices = input.verticesEach,
                            .indices = input.verticesOf(first).data(),
                            .primitiveIds = &input.ids[first],
                            .inputs = input.bytes(),
                            .outputs = memory_.emitted.at(0),
                            .emitted = memory_.emittedCounts.data()};
    std::fill_n(run.emitted, run.count, 0);
    stages_->geometry(&draw_->context, &run);
    draw_->count(&Statistics::geometryInvocations, run.count);

    for (uint32_t index = 0; index < run.count; ++index)
      collectStrips(index * shader.outputVertices, run.emitted[index],
                    input.ids[first + index / invocations], streams);
    for (uint32_t stream = 0; stream < streams.size(); ++stream) {
      draw_->count(&Statistics::geometryPrimitives, streams[stream].size());
      finish(stream, streams[stream]);
      streams[stream].clear();
    }
  }
}

/// Turns what one invocation has emitted into primitives. Only points may use several streams.
void PreRasterStages::collectStrips(uint32_t firstRecord, uint32_t count, uint32_t id,
                                    std::span<StagePrimitives> streams) const {
  const bool lastProvokes = draw_->state->lastVertexProvokes;
  uint32_t start = firstRecord;
  for (uint32_t vertex = firstRecord; vertex < firstRecord + count; ++vertex) {
    const uint32_t emission = streams[0].word(vertex, StageIoLayout::emission);
    StagePrimitives& stream = streams[emission / 2 % jit::maxStreams];
    if (emission % 2 == 0) start = vertex;
    if (vertex - start + 1 < stream.verticesEach) continue;

    if (stream.verticesEach == 2) stream.vertices.push_back(vertex - 1);
    if (stream.verticesEach < 3) stream.vertices.push_back(vertex);
    if (stream.verticesEach == 3)
      for (const uint32_t corner : stripTriangle(vertex - start - 2, lastProvokes))
        stream.vertices.push_back(start + corner);
    const auto own = stream.verticesOf(stream.size());
    stream.ids.push_back(
        stages_->last->info.outputs[StageIoLayout::primitiveId]
            ? stream.word(lastProvokes ? own.back() : own.front(), StageIoLayout::primitiveId)
            : id);
  }
}

void PreRasterStages::finish(uint32_t stream, const StagePrimitives& primitives) {
  if (draw_->results.feedback != nullptr)
    captureFeedback(*stages_->last, stream, primitives, draw_->results);
  if (stream == stages_->rasterizedStream && draw_->variant->setup) rasterize(primitives);
}

// Primitives go on in runs that share a layer and a viewport. Order matters within a layer only.
void PreRasterStages::rasterize(const StagePrimitives& primitives) {
  const auto choice = [&](uint32_t index, uint32_t word) {
    const auto own = primitives.verticesOf(index);
    if (!stages_->last->info.outputs[word]) return 0U;
    return primitives.word(draw_->state->lastVertexProvokes ? own.back() : own.front(), word);
  };
  const auto placeOf = [&](uint32_t index) {
    return std::pair{choice(index, StageIoLayout::layer), choice(index, StageIoLayout::viewport)};
  };
  std::vector<uint32_t> order(primitives.size());
  std::iota(order.begin(), order.end(), 0);
  if (stages_->last->info.outputs[StageIoLayout::layer])
    std::ranges::sort(order, {}, [&](uint32_t index) {
      return std::pair{choice(index, StageIoLayout::layer), index};
    });

  StagePrimitives run;
  for (size_t next = 0; next < order.size(); run.clear()) {
    const auto place = placeOf(order[next]);
    for (; next < order.size() && run.size() < chunkPrimitives && placeOf(order[next]) == place;
         ++next) {
      std::ranges::copy(primitives.verticesOf(order[next]), std::back_inserter(run.vertices));
      run.ids.push_back(primitives.ids[order[next]]);
    }
    triangles_.add({.draw = *draw_,
                    .context = draw_->contextOf(place.second),
                    .vertices = run.vertices,
                    .ids = run.ids,
                    .records = primitives.bytes(),
                    .layer = place.first});
  }
}

}  // namespace tandem::raster
