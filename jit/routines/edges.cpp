#include "jit/routines/edges.hpp"

#include <cstddef>

#include "jit/backend/memory.hpp"
#include "jit/emit/gather.hpp"

namespace tandem::jit {
namespace {

using Pair = std::array<Value, 2>;

struct Edge {
  Value perX;
  Value perY;
  Values atOrigin;
  Value best;
  /// The least that it reaches in the tile.
  Value worst;
};

/// The ends are in subpixels from the centre of the tile's first pixel.
Edge makeEdge(const CoverageState& state, const Pair& from, const Pair& to) {
  Edge edge{.perX = from[1] - to[1], .perY = to[0] - from[0]};
  const auto wide = [](Value value) { return convert(Type::i64, value); };
  // A sample right on the edge belongs to the triangle only if this is its top or left edge.
  const Value topOrLeft = edge.perX * 2 + convertUnsigned(Type::i32, edge.perY > 0) > 0;
  const Value exact =
      wide(~topOrLeft) - wide(edge.perX) * wide(from[0]) - wide(edge.perY) * wide(from[1]);
  // The limit changes the sign nowhere in the tile.
  constexpr int64_t limit = int64_t{1} << (30 + subpixelBits);
  const Value limited = clamp(exact, constant(Type::i64, -limit), constant(Type::i64, limit));
  const Value whole = toInteger(limited >> subpixelBits);
  const Value fraction = toInteger(limited) & (subpixels - 1);

  for (const auto& [x, y] : samplePositions(state.samples)) {
    const bool centred = state.samples == 1 || state.centred != VK_FALSE;
    const Value aside =
        fraction + edge.perX * (x - subpixels / 2) + edge.perY * (y - subpixels / 2);
    const Value here = centred ? whole : whole + shiftRightSigned(aside, subpixelBits);
    edge.atOrigin.push_back(here);
    edge.best = edge.best ? max(edge.best, here) : here;
    edge.worst = edge.worst ? min(edge.worst, here) : here;
  }
  edge.best = edge.best + (max(edge.perX, 0) + max(edge.perY, 0)) * (blockSide - 1);
  edge.worst = edge.worst + (min(edge.perX, 0) + min(edge.perY, 0)) * (tileSide - 1);
  return edge;
}

}  // namespace

void placeTriangles(const CoverageState& state, Value context, Value tile, const Values& offsets,
                    Value placed) {
  const auto lanes = static_cast<uint32_t>(offsets.size());
  const Value geometry = field(Type::pointer, tile, offsetof(TileContext, geometry));
  // The corners, then the bounds.
  Values words;
  for (const size_t part : {0, 16}) {
    const Values four = gatherFrom(
        Type::i32, 4, lanes, [&](uint32_t each) { return at(at(geometry, offsets[each]), part); });
    words.insert(words.end(), four.begin(), four.end());
  }

  std::array<Pair, 3> corners;
  Pair low;
  Pair high;
  Value scissored = boolean(false);
  for (uint32_t axis = 0; axis < 2; ++axis) {
    const auto of = [&](Value structure, size_t pair) {
      return field(Type::i32, structure, pair + axis * sizeof(int32_t));
    };
    const Value origin = of(tile, offsetof(TileContext, origin));
    for (uint32_t corner = 0; corner < corners.size(); ++corner)
      corners[corner][axis] = words[corner * 2 + axis] - (origin * subpixels + subpixels / 2);
    const Value lowest = words[6] >> axis * 16 & 0xFFFF;
    const Value highest = words[7] >> axis * 16 & 0xFFFF;
    scissored = scissored | equal(lowest, of(context, offsetof(DrawContext, lowestPixel))) |
                equal(highest, of(context, offsetof(DrawContext, highestPixel)));
    low[axis] = max(lowest - origin, 0);
    high[axis] = min(highest - origin, tileSide - 1);
  }

  std::array<Edge, 3> edges;
  Value worst = -(low[0] | low[1]) | (min(high[0], high[1]) - (tileSide - 1));
  for (uint32_t index = 0; index < edges.size(); ++index) {
    edges[index] = makeEdge(state, corners[index], corners[(index + 1) % corners.size()]);
    worst = worst | edges[index].worst;
  }
  const Value moreBlocks = (high[0] >> 2) - (low[0] >> 2) + (high[1] >> 2) - (low[1] >> 2);
  const Value placement =
      select((low[0] > high[0]) | (low[1] > high[1]), Placement::missesTile, 0) |
      select(worst >= 0, Placement::fillsTile, 0) | select(moreBlocks > 2, Placement::large, 0) |
      select(scissored, Placement::scissored, 0);

  const auto keep = [&](size_t offset, const std::array<Value, 4>& members) {
    for (const Value record : toRecords(members, lanes))
      store(at(placed, std::exchange(offset, offset + sizeof(PlacedTriangle))), record);
  };
  const auto& [a, b, c] = edges;
  keep(offsetof(PlacedTriangle, low), {low[0], low[1], high[0], high[1]});
  keep(offsetof(PlacedTriangle, perX), {a.perX, b.perX, c.perX, fromLanes(offsets)});
  keep(offsetof(PlacedTriangle, perY), {a.perY, b.perY, c.perY, placement});
  keep(offsetof(PlacedTriangle, best), {a.best, b.best, c.best, 0});
  for (size_t sample = 0; sample < state.samples; ++sample)
    keep(offsetof(PlacedTriangle, atOrigin) + sample * sizeof(EdgeValues),
         {a.atOrigin[sample], b.atOrigin[sample], c.atOrigin[sample], 0});
}

}  // namespace tandem::jit
