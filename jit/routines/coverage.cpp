// Walks triangles over a tile in 4x4 blocks, runs the early tests, and lists the quads that pass.
// Shading comes later, so that quads of several triangles can share a vector and hidden ones are
// never shaded.
#include <algorithm>
#include <cstddef>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/routines/edges.hpp"
#include "jit/routines/pixels.hpp"

namespace tandem::jit {
namespace {

constexpr uint32_t blockPixels = blockSide * blockSide;
constexpr uint32_t blocksAcross = tileSide / blockSide;

Value pixelColumns() {
  return pattern(blockPixels, [](uint32_t lane) { return (lane & 1) | (lane >> 1 & 2); });
}
Value pixelRows() {
  return pattern(blockPixels, [](uint32_t lane) { return (lane >> 1 & 1) | (lane >> 2 & 2); });
}

/// One of four values, in every lane of a block.
Value allOf(Value four, uint32_t index) {
  return shuffle(four, four, blockPixels, [&](uint32_t) { return index; });
}

/// A value for each word of each `Quad` of a block.
Value forQuadWords(const std::function<std::array<uint32_t, 4>(uint32_t quad)>& make) {
  return pattern(blockPixels,
                 [&](uint32_t lane) { return static_cast<int32_t>(make(lane / 4)[lane % 4]); });
}

class TriangleWalk {
 public:
  /// `placed` points to a `PlacedTriangle`.
  TriangleWalk(const CoverageState& state, const Values& arguments, Value placed,
               const Variable& listEnd)
      : state_{state},
        context_{arguments[0]},
        tile_{arguments[1]},
        placed_{placed},
        offset_{word(offsetof(PlacedTriangle, triangle), 0)},
        triangle_{at(field(Type::pointer, tile_, offsetof(TileContext, geometry)), offset_)},
        listEnd_{listEnd} {}

  void run() const {
    when(~is(Placement::missesTile), [&] {
      if (currentTarget().baseline) return walk();
      when(is(Placement::fillsTile), [&] { fillTile(); }, [&] { walk(); });
    });
  }

 private:
  Value word(size_t member, uint32_t index) const {
    return load(Type::i32, 1, at(placed_, member + index * sizeof(int32_t)));
  }
  Value edges(size_t member) const { return load(Type::i32, 4, at(placed_, member)); }
  Value low(uint32_t axis) const { return word(offsetof(PlacedTriangle, low), axis); }
  Value high(uint32_t axis) const { return word(offsetof(PlacedTriangle, high), axis); }
  Value is(uint32_t placement) const {
    return nonZero(word(offsetof(PlacedTriangle, placement), 0) & placement);
  }
  Value origin(uint32_t axis) const {
    return field(Type::i32, tile_, offsetof(TileContext, origin) + axis * sizeof(int32_t));
  }

  void fillTile() const {
    const Values inside(state_.samples, broadcast(boolean(true), blockPixels));
    forRange(0, tileSide, blockSide, [&](Value y) {
      forRange(0, tileSide, blockSide, [&](Value x) { visitBlock(x, y, inside); });
    });
  }

  /// Takes four rows of blocks at a time, with a bit for each, which spares a small triangle all
  /// branches but one that the CPU cannot foresee.
  void walk() const {
    constexpr uint32_t bandRows = 4;
    const Value perX = edges(offsetof(PlacedTriangle, perX));
    const Value perY = edges(offsetof(PlacedTriangle, perY));
    std::array<Value, 3> inBlock;
    for (uint32_t edge = 0; edge < inBlock.size(); ++edge)
      inBlock[edge] = allOf(perX, edge) * pixelColumns() + allOf(perY, edge) * pixelRows();
    const Value columns = convertUnsigned(Type::i64, (2 << (high(0) >> 2)) - (1 << (low(0) >> 2))) *
                          constant(Type::i64, 0x0001000100010001);

    forRange(low(1) & ~3, high(1) + 1, bandRows * blockSide, [&](Value top) {
      const Value spareRows = max(bandRows - 1 - ((high(1) - top) >> 2), 0);
      const Value bounded = columns >> convertUnsigned(Type::i64, spareRows * blocksAcross);
      const auto overlapped = [&] { return Values{bounded & overlappedBlocks(top, bandRows)}; };
      forEachBit(choose(is(Placement::large), overlapped, [&] { return Values{bounded}; })[0],
                 [&](Value place) {
                   const Value x = (toInteger(place) & (blocksAcross - 1)) * blockSide;
                   const Value y = top + (toInteger(place) >> 4) * blockSide;
                   const Value atBlock = perX * x + perY * y;
                   const Value beyond = beyondBounds(x, y);
                   Values covered;
                   for (uint32_t sample = 0; sample < state_.samples; ++sample) {
                     const Value atSample = atBlock + edges(offsetof(PlacedTriangle, atOrigin) +
                                                            sample * sizeof(EdgeValues));
                     Value signs = beyond;
                     for (uint32_t edge = 0; edge < inBlock.size(); ++edge)
                       signs = signs | (inBlock[edge] + allOf(atSample, edge));
                     covered.push_back(signs >= 0);
                   }
                   visitBlock(x, y, covered);
                 });
    });
  }

  Value overlappedBlocks(Value top, uint32_t rows) const {
    Value bits = constant(Type::i64, 0);
    for (uint32_t row = 0; row < rows; ++row) {
      Value signs = 0;
      for (uint32_t edge = 0; edge < 3; ++edge) {
        const auto of = [&](size_t member) { return broadcast(word(member, edge), blocksAcross); };
        const Value perY = of(offsetof(PlacedTriangle, perY));
        const Value firstRow =
            of(offsetof(PlacedTriangle, best)) + perY * top +
            of(offsetof(PlacedTriangle, perX)) * (laneIndices(blocksAcross) * blockSide);
        signs = signs | (firstRow + perY * (row * blockSide));
      }
      bits = bits | convertUnsigned(Type::i64, maskBits(signs >= 0)) << row * blocksAcross;
    }
    return bits;
  }

  /// Negative for the pixels that the scissor cuts off.
  Value beyondBounds(Value left, Value top) const {
    const auto measure = [&] {
      const Value x = left + pixelColumns();
      const Value y = top + pixelRows();
      return Values{(x - low(0)) | (high(0) - x) | (y - low(1)) | (high(1) - y)};
    };
    return choose(is(Placement::scissored), measure,
                  [] { return Values{broadcast(0, blockPixels)}; })[0];
  }

  // The distances are exact, however they are summed.
  Value depthAt(Value left, Value top, std::array<int32_t, 2> position) const {
    const auto member = [&](uint32_t index) {
      return field(Type::f32, triangle_, offsetof(Triangle, depth) + index * sizeof(float));
    };
    const auto distance = [&](uint32_t axis, Value block, Value pixels) {
      const Value corner =
          field(Type::i32, triangle_, offsetof(Triangle, corners) + axis * sizeof(int32_t));
      const Value toBlock =
          toFloat(broadcast((origin(axis) + block) * subpixels - corner, blockPixels));
      return multiplyAdd(toBlock, 1.0 / subpixels,
                         toFloat(pixels * subpixels + position[axis]) * (1.0 / subpixels));
    };
    return evaluatePlane({member(0), member(1), member(2)}, distance(0, left, pixelColumns()),
                         distance(1, top, pixelRows()));
  }

  void visitBlock(Value left, Value top, const Values& covered) const {
    const Value planeOffset = (top * tileSide + left * blockSide) * sizeof(uint32_t);
    const PixelAccess access{planeOffset, blockPixels};
    const Value flags = field(Type::i32, triangle_, offsetof(Triangle, primitiveAndFacing));
    Values passed(state_.samples, broadcast(boolean(false), blockPixels));
    for (uint32_t sample = 0; sample < state_.samples; ++sample) {
      if ((state_.sampleMask >> sample & 1) == 0) continue;
      passed[sample] = emitDepthStencil(
          state_.tests, {context_, tile_, access, sample,
                         depthAt(left, top, samplePositions(state_.samples)[sample]),
                         nonZero(flags & 1), covered[sample]});
    }
    if (state_.listsQuads != VK_FALSE)
      listQuads(passed, planeOffset, (origin(0) + left) | (origin(1) + top) << 16);
  }

  /// Each quad's coverage in its last lane, and four bits for each that are set where it has any.
  static std::pair<Value, Value> coverageOf(const Values& passed) {
    const Value lastLanes = forQuadWords([](uint32_t) { return std::array{0U, 0U, 0U, ~0U}; });
    if (passed.size() == 1) {
      const Value bits = maskBits(passed[0]);
      return {bits >> (laneIndices(blockPixels) & ~3) & (lastLanes & 15), bits};
    }
    Value coverage = 0;
    for (uint32_t sample = 0; sample < passed.size(); ++sample)
      coverage =
          coverage | select(passed[sample], 1 << (laneIndices(blockPixels) & 3) << sample * 4, 0);
    const Value occupied = maskBits(nonZero(coverage));
    for (const uint32_t distance : {1, 2})
      coverage = coverage | permute(coverage, [&](uint32_t lane) { return lane ^ distance; });
    return {coverage & lastLanes, occupied};
  }

  /// Builds each `Quad` in its own four lanes. An empty one is written too, and then overwritten.
  void listQuads(const Values& passed, Value planeOffset, Value position) const {
    const auto [coverage, occupied] = coverageOf(passed);
    const Value common = fromLanes(Values{offset_, planeOffset, position, 0});
    const Value quads =
        shuffle(common, common, blockPixels, [](uint32_t lane) { return lane % 4; }) +
        (coverage + forQuadWords([](uint32_t quad) {
           return std::array{0U, quad * 16, quad % 2 * 2 | quad / 2 * 2 << 16, 0U};
         }));
    Value end = listEnd_.get();
    for (uint32_t first = 0; first < blockPixels; first += 4) {
      store(end, slice(quads, first, 4));
      // Four bits carry into the fifth unless they are all 0.
      static_assert(sizeof(Quad) == 16);
      end = at(end, convertUnsigned(Type::i64, ((occupied >> first & 15) + 15) & 16));
    }
    listEnd_.set(end);
  }

  const CoverageState& state_;
  Value context_;
  Value tile_;
  Value placed_;
  Value offset_;
  Value triangle_;
  const Variable& listEnd_;
};

Value emitCoverage(const Values& arguments, const CoverageState& state) {
  // Few bins hold so many triangles of one draw that more would pay.
  const uint32_t lanes = currentTarget().baseline ? 4 : std::min(currentTarget().lanes, 8U);
  const Value count = arguments[3];
  const Value list = arguments[4];
  const Value geometry = field(Type::pointer, arguments[1], offsetof(TileContext, geometry));
  const Value placed = stackBytes(lanes * sizeof(PlacedTriangle));
  const Variable listEnd{load(Type::pointer, 1, list)};
  const Variable done{0};
  const auto offsetOf = [&](Value index) {
    return field(Type::i32, at(arguments[2], min(index, count - 1) * sizeof(uint32_t)), 0);
  };
  const auto goesOn = [&] {
    return (done.get() < count) &
           below(listEnd.get(), field(Type::pointer, list, offsetof(QuadList, limit)));
  };
  repeat([&] {
    Values offsets;
    for (uint32_t each = 0; each < lanes; ++each) offsets.push_back(offsetOf(done.get() + each));
    placeTriangles(state, arguments[0], arguments[1], offsets, placed);
    repeat([&] {
      // Another core may have set the triangles up.
      const Value later = at(geometry, offsetOf(done.get() + 2 * lanes));
      prefetch(later);
      prefetch(at(later, sizeof(Triangle) - 1));
      TriangleWalk{state, arguments,
                   at(placed, (done.get() & (lanes - 1)) * sizeof(PlacedTriangle)), listEnd}
          .run();
      done.set(done.get() + 1);
      return goesOn() & nonZero(done.get() & (lanes - 1));
    });
    return goesOn();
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
