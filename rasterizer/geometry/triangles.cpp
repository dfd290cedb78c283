#include "rasterizer/geometry/triangles.hpp"

#include <algorithm>

#include "base/bits.hpp"
#include "rasterizer/geometry/primitive_expander.hpp"
#include "rasterizer/tiles/coverage_recorder.hpp"

namespace tandem::raster {
namespace {

/// Puts the provoking vertex first, without changing the winding.
void arrange(const Primitives& from, std::span<jit::Primitive> to) {
  const size_t each = from.draw.rasterizedVertices;
  const size_t first = from.draw.state->lastVertexProvokes ? each - 1 : 0;
  const size_t second = (first + 1) % each;
  const size_t third = each == 3 ? (first + 2) % each : second;
  const uint32_t* vertices = from.vertices.data();
  uint32_t id = from.firstId;
  for (jit::Primitive& primitive : to) {
    primitive = {{vertices[first], vertices[second], vertices[third]}, id++};
    vertices += each;
  }
  for (size_t index = 0; index < from.ids.size(); ++index) to[index].index = from.ids[index];
}

}  // namespace

struct TriangleAssembler::ChunkMemory {
  std::array<jit::ClipPosition, chunkVertices> clip;
  std::array<jit::ScreenPosition, chunkVertices> screen;
  std::array<uint32_t, chunkVertices> clipCodes;
  std::array<jit::Primitive, chunkPrimitives + jit::maxLanes> primitives;
  VertexList list;
};

uint32_t VertexList::share(std::span<uint32_t> vertices) {
  uint32_t count = 0;
  for (uint32_t& vertex : vertices) {
    const uint32_t index = vertex;
    uint16_t& place = recent[(index + (index >> 12) * 1365) % recent.size()];
    if (place >= count || indices[place] != index) {
      place = static_cast<uint16_t>(count);
      indices[count++] = index;
    }
    vertex = place;
  }
  std::fill_n(&indices[count], jit::maxLanes, indices[count - 1]);
  return count;
}

TriangleAssembler::TriangleAssembler(WorkerPool& workers, GeometryMemory& memory)
    : memory_{memory}, allocator_{memory}, lease_{workers.scratch(), sizeof(ChunkMemory)} {}

void TriangleAssembler::add(const ClearCommand& clear) {
  const uint32_t offset = allocator_.allocate(sizeof(jit::Triangle));
  jit::Triangle& triangle = *memory_.at<jit::Triangle>(offset);
  std::ranges::copy(clear.bounds.low, triangle.lowestPixel.begin());
  std::ranges::copy(clear.bounds.high, triangle.highestPixel.begin());
  batch_->add({.clear = &clear, .begin = offset, .end = offset + uint32_t{sizeof(jit::Triangle)}});
}

void TriangleAssembler::add(const Primitives& primitives) {
  const DrawCommand& draw = primitives.draw;
  const DrawVariant& variant = *draw.variant;
  auto& own = lease_.as<ChunkMemory>();
  const uint32_t vertexCount = own.list.share(primitives.vertices);
  const uint32_t varyingBytes = variant.varyings.bytes();
  const uint32_t varyings =
      allocator_.allocate(size_t{roundUp(vertexCount, jit::maxLanes)} * varyingBytes);
  const jit::ShadedVertices vertices{primitives.records,
                                     own.clip.data(),
                                     own.screen.data(),
                                     own.clipCodes.data(),
                                     memory_.at<std::byte>(varyings),
                                     varyings,
                                     varyingBytes};
  const uint32_t clipCodes = variant.vertex(&primitives.context, own.list.indices.data(),
                                            vertexCount, primitives.instance, &vertices);
  if (primitives.records == nullptr) draw.count(&Statistics::vertexInvocations, vertexCount);
  if (!variant.setup) return allocator_.giveBackFrom(varyings);

  const auto arranged =
      std::span{own.primitives}.first(primitives.vertices.size() / draw.rasterizedVertices);
  arrange(primitives, arranged);
  std::fill_n(&own.primitives[arranged.size()], jit::maxLanes, jit::Primitive{});
  draw.count(&Statistics::clipperInputs, arranged.size());
  draw.count(&Statistics::clipperOutputs, arranged.size());

  bool anyRemain = false;
  if (clipCodes == 0 && draw.fillsTriangles()) {
    anyRemain = setUp<jit::Primitive>(variant.setup, primitives, arranged, vertices);
  } else {
    generated_.clear();
    expandPrimitives(draw, primitives.context, vertices, arranged, generated_);
    const size_t count = generated_.size();
    generated_.resize(count + jit::maxLanes);
    if (!variant.generatedSetup.tiered()->isOptimized()) variant.generatedSetup.tiered()->noteUse();
    anyRemain =
        count != 0 && setUp<jit::GeneratedTriangle>(variant.generatedSetup, primitives,
                                                    std::span{generated_}.first(count), vertices);
  }
  if (!anyRemain) allocator_.giveBackFrom(varyings);
}

template <class Input>
bool TriangleAssembler::setUp(const jit::SetupRoutine<Input>& routine, const Primitives& primitives,
                              std::span<const Input> input, const jit::ShadedVertices& vertices) {
  const uint32_t begin = allocator_.allocate((input.size() + 1) * sizeof(jit::Triangle));
  const auto run = [&](const jit::DrawContext& context) {
    return routine(&context, input.data(), static_cast<uint32_t>(input.size()), &vertices,
                   memory_.at<jit::Triangle>(begin));
  };
  const jit::DrawContext& context = primitives.context;
  uint32_t kept = 0;
  if (CoverageRecorder* coverageRecorder = primitives.draw.coverageRecorder;
      coverageRecorder != nullptr && (context.lowestReach != context.lowestPixel ||
                                      context.highestReach != context.highestPixel)) {
    jit::DrawContext unconfined = context;
    unconfined.lowestPixel = context.lowestReach;
    unconfined.highestPixel = context.highestReach;
    kept = coverageRecorder->confine(context, {memory_.at<jit::Triangle>(begin), run(unconfined)});
  } else {
    kept = run(context);
  }
  const uint32_t end = begin + kept * sizeof(jit::Triangle);
  allocator_.giveBackFrom(end);
  if (kept != 0)
    batch_->add({.draw = &primitives.draw,
                 .context = &primitives.context,
                 .layer = primitives.layer,
                 .begin = begin,
                 .end = end});
  return kept != 0;
}

}  // namespace tandem::raster
