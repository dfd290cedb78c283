#include "rasterizer/geometry/tessellator.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "rasterizer/state/draw.hpp"

namespace tandem::raster {
namespace {

using jit::ir::Domain;
using jit::ir::Spacing;

/// Coordinates are whole multiples of 1/unit. Then 1 - x is exact, and patches that meet at an
/// edge from either side agree on its vertices.
constexpr int32_t unit = 1 << 20;

/// Where a level cuts an edge, from 0 to `unit`.
using Cuts = std::vector<int32_t>;
/// Vertices along one side of a ring.
using Side = std::vector<uint32_t>;

/// An inner level of 1 counts as just above 1, unless the whole patch is one primitive.
Cuts cutEdge(float level, Spacing spacing, bool aboveOne = false) {
  const double lowest = spacing == Spacing::fractionalEven ? 2 : 1;
  const double highest = maxTessellationLevel - (spacing == Spacing::fractionalOdd ? 1 : 0);
  const double exact = std::fmin(std::fmax(level, lowest), highest);
  size_t segments = std::max<size_t>(static_cast<size_t>(std::ceil(exact)), aboveOne ? 2 : 1);
  if (spacing != Spacing::equal && (segments % 2 == 1) != (spacing == Spacing::fractionalOdd))
    ++segments;

  // With fractional spacing, two segments are shorter: those beside the middle.
  const double length = unit / (spacing == Spacing::equal ? static_cast<double>(segments) : exact);
  Cuts cuts(segments + 1, unit / 2);
  for (size_t index = 0; index * 2 < segments; ++index) {
    const bool beforeMiddle = index * 2 + 1 == segments;
    const double place = beforeMiddle ? (unit - length) / 2 : static_cast<double>(index) * length;
    cuts[index] = static_cast<int32_t>(std::lrint(place));
    cuts[segments - index] = unit - cuts[index];
  }
  return cuts;
}

class Tessellator {
 public:
  Tessellator(const TessellationState& state, const TessellationLevels& levels)
      : state_{state}, levels_{levels} {}

  PatchMesh run() {
    const size_t edges = state_.domain == Domain::quads       ? 4
                         : state_.domain == Domain::triangles ? 3
                                                              : 2;
    const auto outer = std::span{levels_.outer}.first(edges);
    if (!std::ranges::all_of(outer, [](float level) { return level > 0; })) return {};

    const auto isOne = [&](float level) { return cutEdge(level, state_.spacing).size() == 2; };
    const bool whole = std::ranges::all_of(outer, isOne) &&
                       std::ranges::all_of(std::span{levels_.inner}.first(edges - 2), isOne);
    if (state_.domain == Domain::triangles) makeTriangles(whole);
    if (state_.domain == Domain::quads) makeQuads(whole);
    if (state_.domain == Domain::isolines) makeIsolines();
    if (state_.points) {
      mesh_.indices.resize(mesh_.vertexCount());
      std::iota(mesh_.indices.begin(), mesh_.indices.end(), 0);
    }
    return std::move(mesh_);
  }

 private:
  using Place = std::array<int32_t, 2>;

  uint32_t addVertex(Place place) {
    const int32_t third = state_.domain == Domain::triangles ? unit - place[0] - place[1] : 0;
    const std::array values{place[0], place[1], third};
    for (size_t axis = 0; axis < values.size(); ++axis)
      mesh_.coordinates[axis].push_back(static_cast<float>(values[axis]) / unit);
    return mesh_.vertexCount() - 1;
  }

  /// Rings run so that their area is positive, and so must this.
  void addTriangle(uint32_t a, uint32_t b, uint32_t c) {
    if (state_.reversed) std::swap(b, c);
    mesh_.indices.insert(mesh_.indices.end(), {a, b, c});
  }

  /// Each side has its own vertices, and ends with the first of the next.
  static void close(std::vector<Side>& ring) {
    for (size_t side = 0; side < ring.size(); ++side)
      ring[side].push_back(ring[(side + 1) % ring.size()].front());
  }

  std::vector<Side> outerRing(const std::vector<Place>& corners,
                              std::span<const size_t> levelOfSide) {
    std::vector<Side> ring(corners.size());
    for (size_t side = 0; side < ring.size(); ++side) {
      const Place from = corners[side];
      const Place to = corners[(side + 1) % corners.size()];
      const Cuts cuts = cutEdge(levels_.outer[levelOfSide[side]], state_.spacing);
      for (const int32_t cut : std::span{cuts}.first(cuts.size() - 1))
        ring[side].push_back(addVertex(
            {from[0] * unit + (to[0] - from[0]) * cut, from[1] * unit + (to[1] - from[1]) * cut}));
    }
    close(ring);
    return ring;
  }

  /// Fills the gap between two parallel sides, always advancing the one that lags.
  void stitch(const Side& outer, const Side& inner) {
    const size_t outerSegments = outer.size() - 1;
    const size_t innerSegments = inner.size() - 1;
    for (size_t o = 0, i = 0; o < outerSegments || i < innerSegments;) {
      // The inner side lacks a segment at either end of the row that it was cut from.
      const size_t outerPlace = (2 * o + 1) * (innerSegments + 2);
      const size_t innerPlace = (2 * i + 3) * outerSegments;
      // Ties go one way up to the middle and the other way after it, which makes a side symmetric.
      const bool outerLags =
          outerPlace == innerPlace ? 2 * o + 1 > outerSegments : outerPlace < innerPlace;
      if (i == innerSegments || (o < outerSegments && outerLags)) {
        addTriangle(outer[o], outer[o + 1], inner[i]);
        ++o;
      } else {
        addTriangle(outer[o], inner[i + 1], inner[i]);
        ++i;
      }
    }
  }

  void makeTriangles(bool whole) {
    std::vector<Side> ring = outerRing({{1, 0}, {0, 1}, {0, 0}}, std::array<size_t, 3>{2, 0, 1});
    const Cuts cuts = cutEdge(levels_.inner[0], state_.spacing, !whole);
    const size_t segments = cuts.size() - 1;
    for (size_t depth = 1; depth * 2 <= segments; ++depth) {
      std::vector<Side> next = innerTriangle(cuts, depth);
      for (size_t side = 0; side < ring.size(); ++side) stitch(ring[side], next[side]);
      ring = std::move(next);
    }
    if (segments % 2 == 1) addTriangle(ring[0][0], ring[1][0], ring[2][0]);
  }

  /// Its vertices lie straight across from the cuts of the patch's edges.
  std::vector<Side> innerTriangle(const Cuts& cuts, size_t depth) {
    const size_t last = cuts.size() - 1 - depth;
    if (depth == last) return std::vector<Side>(3, {addVertex({unit / 3, unit / 3})});
    const int32_t halfInset = (cuts[depth] + 2) / 3;
    std::vector<Side> ring(3);
    for (size_t side = 0; side < ring.size(); ++side) {
      for (size_t index = depth; index < last; ++index) {
        const int32_t along = index == depth ? 2 * halfInset : cuts[index] - halfInset;
        std::array weights{unit - along - 2 * halfInset, along, 2 * halfInset};
        std::ranges::rotate(weights, weights.end() - side);
        ring[side].push_back(addVertex({weights[0], weights[1]}));
      }
    }
    close(ring);
    return ring;
  }

  void makeQuads(bool whole) {
    const std::vector<Side> ring =
        outerRing({{0, 0}, {1, 0}, {1, 1}, {0, 1}}, std::array<size_t, 4>{1, 2, 3, 0});
    if (whole) return addQuad(ring[0][0], ring[1][0], ring[2][0], ring[3][0]);

    const Cuts us = cutEdge(levels_.inner[0], state_.spacing, true);
    const Cuts vs = cutEdge(levels_.inner[1], state_.spacing, true);
    const auto columns = static_cast<uint32_t>(us.size() - 2);
    const auto rows = static_cast<uint32_t>(vs.size() - 2);
    const uint32_t first = mesh_.vertexCount();
    const auto at = [&](uint32_t column, uint32_t row) { return first + row * columns + column; };
    for (uint32_t row = 0; row < rows; ++row) {
      for (uint32_t column = 0; column < columns; ++column) {
        addVertex({us[column + 1], vs[row + 1]});
        if (row > 0 && column > 0)
          addQuad(at(column - 1, row - 1), at(column, row - 1), at(column, row),
                  at(column - 1, row));
      }
    }

    std::array<Side, 4> inner;
    for (uint32_t column = 0; column < columns; ++column) {
      inner[0].push_back(at(column, 0));
      inner[2].push_back(at(columns - 1 - column, rows - 1));
    }
    for (uint32_t row = 0; row < rows; ++row) {
      inner[1].push_back(at(columns - 1, row));
      inner[3].push_back(at(0, rows - 1 - row));
    }
    for (size_t side = 0; side < inner.size(); ++side) stitch(ring[side], inner[side]);
  }

  void addQuad(uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
    addTriangle(a, b, c);
    addTriangle(a, c, d);
  }

  void makeIsolines() {
    const Cuts vs = cutEdge(levels_.outer[0], Spacing::equal);
    const Cuts us = cutEdge(levels_.outer[1], state_.spacing);
    for (const int32_t v : std::span{vs}.first(vs.size() - 1)) {
      for (size_t index = 0; index < us.size(); ++index) {
        const uint32_t vertex = addVertex({us[index], v});
        if (index > 0) mesh_.indices.insert(mesh_.indices.end(), {vertex - 1, vertex});
      }
    }
  }

  const TessellationState& state_;
  const TessellationLevels& levels_;
  PatchMesh mesh_;
};

}  // namespace

PatchMesh tessellate(const TessellationState& state, const TessellationLevels& levels) {
  return Tessellator{state, levels}.run();
}

}  // namespace tandem::raster
