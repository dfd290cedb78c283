// Walks triangles over a tile in 4x4 blocks, runs the early tests, and lists the quads that pass.
// Shading comes later, so that quads of several triangles can share a vector and hidden ones are
// never shaded.
#include <cstddef>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/routines/pixels.hpp"

namespace tandem::jit {
namespace {

constexpr uint32_t blockSide = 4;
constexpr uint32_t blockPixels = blockSide * blockSide;
constexpr uint32_t blocksAcross = tileSide / blockSide;

Value pixelColumns() {
  return pattern(blockPixels, [](uint32_t lane) { return (lane & 1) | (lane >> 1 & 2); });
}
Value pixelRows() {
  return pattern(blockPixels, [](uint32_t lane) { return (lane >> 1 & 1) | (lane >> 2 & 2); });
}

/// An edge function, scaled so that it steps by whole numbers from pixel to pixel. A sample is
/// inside where it is not negative.
struct Edge {
  Value perX;
  Value perY;
  /// For each sample of the tile's first pixel.
  Values atOrigin;
  /// What each pixel of a block adds.
  Value inBlock;
  /// The most that it reaches in each block of the tile's first row.
  Value bestOfBlocks;
  /// The least that it reaches in the tile.
  Value worst;
};

class TriangleWalk {
 public:
  TriangleWalk(const CoverageState& state, const Values& arguments, Value offset,
               const Variable& listEnd)
      : state_{state},
        context_{arguments[0]},
        tile_{arguments[1]},
        offset_{offset},
        triangle_{at(field(Type::pointer, tile_, offsetof(TileContext, geometry)), offset)},
        listEnd_{listEnd} {
    for (uint32_t axis = 0; axis < 2; ++axis) {
      origin_[axis] = field(Type::i32, tile_, offsetof(TileContext, origin) + axis * 4);
      const auto bound = [&](size_t member) {
        return convertUnsigned(Type::i32, field(Type::i16, triangle_, member + axis * 2)) -
               origin_[axis];
      };
      low_[axis] = max(bound(offsetof(Triangle, lowestPixel)), 0);
      high_[axis] = min(bound(offsetof(Triangle, highestPixel)), tileSide - 1);
    }
  }

  void run() {
    when((low_[0] <= high_[0]) & (low_[1] <= high_[1]), [&] {
      for (uint32_t index = 0; index < edges_.size(); ++index) edges_[index] = makeEdge(index);
      if (currentTarget().draft) return walk();
      Value worst = -(low_[0] | low_[1]) | ((high_[0] & high_[1]) - (tileSide - 1));
      for (const Edge& edge : edges_) worst = worst | edge.worst;
      when(worst >= 0, [&] { fillTile(); }, [&] { walk(); });
    });
  }

 private:
  void fillTile() const {
    forRange(0, tileSide, blockSide, [&](Value y) {
      forRange(0, tileSide, blockSide, [&](Value x) { visitBlock(x, y, true); });
    });
  }

  void walk() const {
    const Value columns = (2 << (high_[0] >> 2)) - (1 << (low_[0] >> 2));
    forRange(low_[1] & ~3, high_[1] + 1, blockSide, [&](Value y) {
      Value best = 0;
      for (const Edge& edge : edges_) best = best | (edge.bestOfBlocks + edge.perY * y);
      forEachBit(maskBits(best >= 0) & columns,
                 [&](Value column) { visitBlock(column * blockSide, y, false); });
    });
  }

  /// In subpixels from the tile's corner.
  Value corner(uint32_t index, uint32_t axis) const {
    return field(Type::i32, triangle_, (index % 3 * 2 + axis) * sizeof(int32_t)) -
           origin_[axis] * subpixels;
  }

  Edge makeEdge(uint32_t index) const {
    Edge edge{.perX = corner(index, 1) - corner(index + 1, 1),
              .perY = corner(index + 1, 0) - corner(index, 0)};
    const auto wide = [](Value value) { return convert(Type::i64, value); };
    // A sample right on the edge belongs to the triangle only if this is its top or left edge.
    const Value topOrLeft = edge.perX * 2 + convertUnsigned(Type::i32, edge.perY > 0) > 0;
    const Value atCorner = wide(~topOrLeft) - wide(edge.perX) * wide(corner(index, 0)) -
                           wide(edge.perY) * wide(corner(index, 1));
    Value best;
    for (const auto& position : samplePositions(state_.samples)) {
      const auto [x, y] = state_.centred != VK_FALSE ? samplePositions(1)[0] : position;
      const Value exact = atCorner + wide(edge.perX) * x + wide(edge.perY) * y;
      // Neither step changes the sign anywhere in the tile.
      edge.atOrigin.push_back(
          toInteger(clamp(shiftRightSigned(exact, subpixelBits), -(1 << 30), 1 << 30)));
      best = best ? max(best, edge.atOrigin.back()) : edge.atOrigin.back();
      edge.worst = edge.worst ? min(edge.worst, edge.atOrigin.back()) : edge.atOrigin.back();
    }
    edge.worst = edge.worst + (min(edge.perX, 0) + min(edge.perY, 0)) * (tileSide - 1);
    edge.inBlock = edge.perX * pixelColumns() + edge.perY * pixelRows();
    best = best + (max(edge.perX, 0) + max(edge.perY, 0)) * (blockSide - 1);
    edge.bestOfBlocks = best + edge.perX * (laneIndices(blocksAcross) * blockSide);
    return edge;
  }

  Value depthAt(Value x, Value y, std::array<int32_t, 2> position) const {
    const auto member = [&](uint32_t index) {
      return field(Type::f32, triangle_, offsetof(Triangle, depth) + index * sizeof(float));
    };
    const auto distance = [&](uint32_t axis, Value pixels) {
      return toFloat(pixels) + toFloat(position[axis] - corner(0, axis)) * (1.0 / subpixels);
    };
    return evaluatePlane({member(0), member(1), member(2)}, distance(0, x), distance(1, y));
  }

  void visitBlock(Value left, Value top, bool inside) const {
    const Value x = left + pixelColumns();
    const Value y = top + pixelRows();
    const Value outOfBounds = (x - low_[0]) | (high_[0] - x) | (y - low_[1]) | (high_[1] - y);
    const Value planeOffset = (top * tileSide + left * blockSide) * sizeof(uint32_t);
    const PixelAccess access{planeOffset, blockPixels};
    const Value flags =
        field(Type::i32, triangle_, offsetof(Triangle, depth) + offsetof(Plane, extra));

    Value coverage = broadcast(0, blockPixels);
    for (uint32_t sample = 0; sample < state_.samples; ++sample) {
      if ((state_.sampleMask >> sample & 1) == 0) continue;
      Value signs = outOfBounds;
      for (const Edge& edge : edges_)
        signs =
            signs | (edge.inBlock + (edge.perX * left + edge.perY * top + edge.atOrigin[sample]));
      const Value passes = emitDepthStencil(
          state_.tests,
          {context_, tile_, access, sample, depthAt(x, y, samplePositions(state_.samples)[sample]),
           nonZero(flags & 1), inside ? broadcast(boolean(true), blockPixels) : signs >= 0});
      const Value bits = pattern(blockPixels, [&](uint32_t lane) {
        return static_cast<int32_t>(1U << (sample * 4 + lane % 4));
      });
      coverage = coverage | select(passes, bits, 0);
    }
    if (state_.listsQuads != VK_FALSE)
      listQuads(coverage, planeOffset, (origin_[0] + left) | (origin_[1] + top) << 16);
  }

  /// Builds each `Quad` in its own four lanes. An empty one is written too, and then overwritten.
  void listQuads(Value coverage, Value planeOffset, Value position) const {
    for (const uint32_t distance : {1, 2})
      coverage = coverage | permute(coverage, [&](uint32_t lane) { return lane ^ distance; });
    const Value common = fromLanes(Values{offset_, planeOffset, position, 0});
    const Value differences = pattern(blockPixels, [](uint32_t lane) {
      const uint32_t quad = lane / 4;
      const std::array<uint32_t, 4> members{0, quad * 16, quad % 2 * 2 | quad / 2 * 2 << 16, 0};
      return static_cast<int32_t>(members[lane % 4]);
    });
    const Value places =
        shuffle(common, common, blockPixels, [](uint32_t lane) { return lane % 4; }) + differences;
    const Value quads = shuffle(places, coverage, blockPixels, [](uint32_t lane) {
      return lane % 4 == 3 ? lane + blockPixels : lane;
    });

    const Value occupied = maskBits(nonZero(coverage));
    Value end = listEnd_.get();
    for (uint32_t first = 0; first < blockPixels; first += 4) {
      store(end, slice(quads, first, 4));
      end = at(end, convertUnsigned(Type::i64, (occupied >> first & 1) * sizeof(Quad)));
    }
    listEnd_.set(end);
  }

  const CoverageState& state_;
  Value context_;
  Value tile_;
  Value offset_;
  Value triangle_;
  const Variable& listEnd_;
  std::array<Value, 2> origin_;
  /// The triangle's bounds within the tile.
  std::array<Value, 2> low_;
  std::array<Value, 2> high_;
  std::array<Edge, 3> edges_;
};

Value emitCoverage(const Values& arguments, const CoverageState& state) {
  const Value list = arguments[4];
  const Variable listEnd{load(Type::pointer, 1, list)};
  const Variable done{0};
  repeat([&] {
    const auto offsetOf = [&](Value index) {
      return field(Type::i32, at(arguments[2], index * sizeof(uint32_t)), 0);
    };
    // Another core may have set the triangles up.
    const Value later = at(field(Type::pointer, arguments[1], offsetof(TileContext, geometry)),
                           offsetOf(min(done.get() + 4, arguments[3] - 1)));
    prefetch(later);
    prefetch(at(later, sizeof(Triangle) - 1));
    TriangleWalk{state, arguments, offsetOf(done.get()), listEnd}.run();
    done.set(done.get() + 1);
    return (done.get() < arguments[3]) &
           below(listEnd.get(), field(Type::pointer, list, offsetof(QuadList, limit)));
  });
  store(list, listEnd.get());
  return done.get();
}

}  // namespace

CoverageRoutine coverageRoutine(const Target& target, const CoverageState& state) {
  return {target, "coverage", Hasher{}.add(state),
          [=](const Values& arguments) { return emitCoverage(arguments, state); }};
}

}  // namespace tandem::jit
