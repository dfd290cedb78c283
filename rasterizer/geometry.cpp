#include "rasterizer/geometry.hpp"

#include <algorithm>

#include "base/bits.hpp"
#include "rasterizer/pieces.hpp"

namespace tandem::raster {
namespace {

/// A chunk's vertices and triangles stay in a core's cache from one step to the next.
constexpr uint32_t chunkPrimitives = 1024;
constexpr uint32_t chunkVertices = chunkPrimitives * 3 + jit::maxLanes;

/// Costs count primitives, and a chunk as this many more.
constexpr uint64_t chunkCost = 16;
constexpr uint64_t leastBatchCost = 256;
constexpr uint64_t mostBatchCost = 4096;

/// A round ends here. More would spare loads and stores of tiles, but leave the shared cache.
constexpr size_t roundBytes = size_t{16} << 20;
constexpr size_t roundBatches = 1024;

struct ChunkMemory {
  std::array<jit::ClipPosition, chunkVertices> clip;
  std::array<jit::ScreenPosition, chunkVertices> screen;
  std::array<uint32_t, chunkVertices> clipCodes;
  std::array<uint32_t, chunkVertices> indices;
  std::array<jit::Primitive, chunkPrimitives + jit::maxLanes> primitives;
  /// Where in `indices` a vertex with this hash was last put. Checked there, so never cleared.
  std::array<uint16_t, 4096> recent;
};

/// Lists the vertices to shade, nearly always each only once, and has the primitives refer to the
/// list. Returns its length.
uint32_t shareVertices(ChunkMemory& memory, uint32_t primitives) {
  uint32_t count = 0;
  for (jit::Primitive& primitive : std::span{memory.primitives}.first(primitives)) {
    for (uint32_t& vertex : primitive.vertices) {
      const uint32_t index = vertex;
      uint16_t& recent = memory.recent[(index + (index >> 12) * 1365) % memory.recent.size()];
      if (recent >= count || memory.indices[recent] != index) {
        recent = static_cast<uint16_t>(count);
        memory.indices[count++] = index;
      }
      vertex = recent;
    }
  }
  std::fill_n(&memory.indices[count], jit::maxLanes, memory.indices[count - 1]);
  std::fill_n(&memory.primitives[primitives], jit::maxLanes, jit::Primitive{});
  return count;
}

}  // namespace

class Geometry::Worker {
 public:
  explicit Worker(Geometry& geometry)
      : geometry_{geometry},
        memory_{geometry.memory_},
        allocator_{memory_},
        lease_{geometry.engine_.scratch(), sizeof(ChunkMemory)} {}

  void run() {
    std::vector<Chunk> chunks;
    while (Batch* batch = geometry_.claim(chunks)) {
      for (const Chunk& chunk : chunks) {
        const Command& command = geometry_.commands_[chunk.command];
        const auto* draw = std::get_if<DrawCommand>(&command);
        const auto [begin, end] =
            draw != nullptr ? setUp(*draw, chunk) : setUp(std::get<ClearCommand>(command));
        if (begin != end) batch->add({&command, begin, end});
      }
      batch->sortIntoBins(memory_, allocator_);
    }
  }

 private:
  using Offsets = std::pair<uint32_t, uint32_t>;

  Offsets setUp(const ClearCommand& clear) {
    const uint32_t offset = allocator_.allocate(sizeof(jit::Triangle));
    jit::Triangle& triangle = *memory_.at<jit::Triangle>(offset);
    std::ranges::copy(clear.bounds.low, triangle.lowestPixel.begin());
    std::ranges::copy(clear.bounds.high, triangle.highestPixel.begin());
    return {offset, offset + sizeof(jit::Triangle)};
  }

  Offsets setUp(const DrawCommand& draw, const Chunk& chunk) {
    const DrawVariant& variant = *draw.variant;
    auto& own = lease_.as<ChunkMemory>();
    const auto primitives = std::span{own.primitives}.first(chunk.count);
    draw.primitives.read(chunk.first, primitives);
    const uint32_t vertexCount = shareVertices(own, chunk.count);

    const uint32_t varyingBytes = variant.varyings.bytes();
    const uint32_t varyings =
        allocator_.allocate(size_t{roundUp(vertexCount, jit::maxLanes)} * varyingBytes);
    const jit::ShadedVertices vertices{
        own.clip.data(), own.screen.data(), own.clipCodes.data(), memory_.at<std::byte>(varyings),
        varyings,        varyingBytes};
    const uint32_t clipCodes =
        variant.vertex(&draw.context, own.indices.data(), vertexCount,
                       draw.context.baseInstance + chunk.instance, &vertices);

    Offsets triangles;
    if (variant.setup && clipCodes == 0 && draw.fillsTriangles()) {
      triangles = runSetup(variant.setup, draw, primitives.data(), chunk.count, vertices);
    } else if (variant.setup) {
      pieces_.clear();
      cutIntoPieces(draw, vertices, primitives, pieces_);
      const auto count = static_cast<uint32_t>(pieces_.size());
      pieces_.resize(count + jit::maxLanes);
      if (!pieceSetup_) pieceSetup_ = jit::pieceSetupRoutine(geometry_.engine_.options().target);
      if (count != 0) triangles = runSetup(pieceSetup_, draw, pieces_.data(), count, vertices);
    }
    if (triangles.first == triangles.second) allocator_.giveBackFrom(varyings);
    return triangles;
  }

  template <class Input>
  Offsets runSetup(const jit::SetupRoutine<Input>& routine, const DrawCommand& draw,
                   const Input* input, uint32_t count, const jit::ShadedVertices& vertices) {
    const uint32_t begin = allocator_.allocate((count + size_t{1}) * sizeof(jit::Triangle));
    const uint32_t kept =
        routine(&draw.context, input, count, &vertices, memory_.at<jit::Triangle>(begin));
    const uint32_t end = begin + kept * sizeof(jit::Triangle);
    allocator_.giveBackFrom(end);
    return {begin, end};
  }

  Geometry& geometry_;
  GeometryMemory& memory_;
  GeometryMemory::Allocator allocator_;
  ScratchPool::Lease lease_;
  std::vector<jit::Piece> pieces_;
  jit::SetupRoutine<jit::Piece> pieceSetup_;
};

Geometry::Geometry(Engine& engine, const std::deque<Command>& commands)
    : engine_{engine}, commands_{commands}, memory_{engine.scratch()} {
  for (const Command& command : commands) {
    const auto* draw = std::get_if<DrawCommand>(&command);
    const uint64_t cost =
        draw != nullptr ? (draw->primitives.size() + chunkCost) * draw->instances : chunkCost;
    totalCost_ += std::min<uint64_t>(cost, UINT32_MAX);
  }
  // Several batches for each thread, so that they finish together.
  batchCost_ = std::clamp(totalCost_ / engine.threads() / 4, leastBatchCost, mostBatchCost);
}

void Geometry::runRound() {
  batches_.clear();
  memory_.clear();
  engine_.onWorkers(divideRoundingUp(totalCost_, batchCost_), [&] { Worker{*this}.run(); });
}

Batch* Geometry::claim(std::vector<Chunk>& chunks) {
  const std::scoped_lock lock{mutex_};
  if (finished() || memory_.usedBytes() >= roundBytes || batches_.size() >= roundBatches)
    return nullptr;

  chunks.clear();
  for (uint64_t cost = 0; cost < batchCost_ && !finished(); cost += next_.count + chunkCost) {
    const auto* draw = std::get_if<DrawCommand>(&commands_[next_.command]);
    const uint32_t primitives = draw != nullptr ? draw->primitives.size() : 1;
    next_.count =
        std::min({primitives - next_.first, chunkPrimitives, static_cast<uint32_t>(batchCost_)});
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
