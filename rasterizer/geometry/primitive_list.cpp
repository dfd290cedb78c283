#include "rasterizer/geometry/primitive_list.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <tuple>

#include "base/bits.hpp"

namespace tandem::raster {
namespace {

template <class Index>
uint32_t loadIndex(const std::byte* indices, uint64_t position) {
  Index index = 0;
  std::memcpy(&index, indices + position * sizeof index, sizeof index);
  return index;
}

/// A triangle of a strip with adjacency: each corner, then the vertex beyond the edge that starts
/// there.
std::array<uint32_t, 6> adjacentStripTriangle(uint32_t index, uint32_t count, bool lastProvokes) {
  const uint32_t first = index * 2;
  const uint32_t before = index == 0 ? 1 : first - 2;
  const uint32_t after = first + (index + 1 == count ? 5 : 6);
  if (index % 2 == 0) return {first, before, first + 2, after, first + 4, first + 3};
  if (lastProvokes) return {first + 2, before, first, first + 3, first + 4, after};
  return {first, first + 3, first + 4, after, first + 2, before};
}

/// How many vertices a topology's first primitive takes, and how many more each later one.
std::pair<uint32_t, uint32_t> spanAndStep(VkPrimitiveTopology topology, uint32_t patchVertices) {
  switch (topology) {
    case VK_PRIMITIVE_TOPOLOGY_POINT_LIST: return {1, 1};
    case VK_PRIMITIVE_TOPOLOGY_LINE_LIST: return {2, 2};
    case VK_PRIMITIVE_TOPOLOGY_LINE_STRIP: return {2, 1};
    case VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP:
    case VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN: return {3, 1};
    case VK_PRIMITIVE_TOPOLOGY_LINE_LIST_WITH_ADJACENCY: return {4, 4};
    case VK_PRIMITIVE_TOPOLOGY_LINE_STRIP_WITH_ADJACENCY: return {4, 1};
    case VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST_WITH_ADJACENCY: return {6, 6};
    case VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY: return {6, 2};
    case VK_PRIMITIVE_TOPOLOGY_PATCH_LIST: return {patchVertices, patchVertices};
    default: return {3, 3};
  }
}

}  // namespace

PrimitiveList::PrimitiveList(const Draw& draw, bool keepsAdjacency,
                             std::pmr::memory_resource& memory)
    : topology_{draw.state.vertexInput->topology},
      lastProvokes_{draw.state.preRasterization->lastVertexProvokes},
      indices_{draw.indices},
      indexBytes_{draw.indexBytes},
      first_{draw.first},
      vertexOffset_{indexBytes_ != 0 ? static_cast<uint32_t>(draw.vertexOffset) : 0},
      vertexCount_{draw.count},
      listed_{&memory} {
  const bool patches = topology_ == VK_PRIMITIVE_TOPOLOGY_PATCH_LIST;
  std::tie(span_, step_) = spanAndStep(
      topology_, std::clamp(draw.state.preRasterization->patchVertices, 1U, maxPatchVertices));
  verticesEach_ = !patches && span_ > 3 && !keepsAdjacency ? span_ / 2 : span_;

  if (draw.state.vertexInput->primitiveRestart && indexBytes_ != 0)
    cutAtRestarts(draw.count);
  else
    size_ = countOf(draw.count);
}

uint32_t PrimitiveList::countOf(uint32_t vertices) const {
  return vertices < span_ ? 0 : (vertices - span_) / step_ + 1;
}

uint32_t PrimitiveList::indexAt(uint64_t position) const {
  if ((position + 1) * indexBytes_ > indices_.size()) return 0;
  if (indexBytes_ == 4) return loadIndex<uint32_t>(indices_.data(), position);
  return indexBytes_ == 2 ? loadIndex<uint16_t>(indices_.data(), position)
                          : loadIndex<uint8_t>(indices_.data(), position);
}

/// The places of the primitives' vertices within a stretch.
void PrimitiveList::locate(const IndexRun& run, uint32_t first,
                           std::span<uint32_t> positions) const {
  for (uint32_t index = first; !positions.empty();
       ++index, positions = positions.subspan(verticesEach_)) {
    std::array<uint32_t, 6> all{};
    if (topology_ == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP)
      std::ranges::copy(stripTriangle(index, lastProvokes_), all.begin());
    else if (topology_ == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN)
      all = lastProvokes_ ? decltype(all){0, index + 1, index + 2}
                          : decltype(all){index + 1, index + 2, 0};
    else if (topology_ == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY)
      all = adjacentStripTriangle(index, run.primitives, lastProvokes_);
    else
      std::iota(all.begin(), all.end(), index * step_);

    // A line lies between its neighbours, and a triangle's corners alternate with them.
    if (verticesEach_ != span_)
      all = span_ == 4 ? decltype(all){all[1], all[2]} : decltype(all){all[0], all[2], all[4]};
    std::copy_n(all.begin(), verticesEach_, positions.begin());
  }
}

void PrimitiveList::assemble(const IndexRun& run, uint32_t first,
                             std::span<uint32_t> vertices) const {
  const bool isList = step_ == verticesEach_ && step_ == span_;
  if (!isList) locate(run, first, vertices);
  const auto lookUp = [=, start = run.start, step = step_,
                       offset = vertexOffset_](const auto& fetch) {
    if (!isList)
      for (uint32_t& vertex : vertices) vertex = fetch(start + vertex) + offset;
    for (size_t index = 0; isList && index < vertices.size(); ++index)
      vertices[index] = fetch(start + uint64_t{first} * step + index) + offset;
  };
  const uint64_t end = run.start + uint64_t{run.primitives - 1} * step_ + span_;
  const bool inside = end * indexBytes_ <= indices_.size();
  const std::byte* data = indices_.data();
  if (indexBytes_ == 0)
    lookUp([](uint64_t position) { return static_cast<uint32_t>(position); });
  else if (inside && indexBytes_ == 4)
    lookUp([data](uint64_t position) { return loadIndex<uint32_t>(data, position); });
  else if (inside && indexBytes_ == 2)
    lookUp([data](uint64_t position) { return loadIndex<uint16_t>(data, position); });
  else
    lookUp([this](uint64_t position) { return indexAt(position); });
}

void PrimitiveList::read(uint32_t first, std::span<uint32_t> vertices) const {
  if (listed_.empty())
    assemble({first_, size_}, first, vertices);
  else
    std::copy_n(&listed_[size_t{first} * verticesEach_], vertices.size(), vertices.begin());
}

void PrimitiveList::cutAtRestarts(uint32_t count) {
  const uint64_t restart = lowBits(indexBytes_ * 8);
  const uint64_t end = uint64_t{first_} + count;
  vertexCount_ = 0;
  for (uint64_t start = first_, stop = start; start < end; start = ++stop) {
    while (stop < end && indexAt(stop) != restart) ++stop;
    const IndexRun run{start, countOf(static_cast<uint32_t>(stop - start))};
    const size_t before = listed_.size();
    vertexCount_ += static_cast<uint32_t>(stop - start);
    size_ += run.primitives;
    listed_.resize(size_t{size_} * verticesEach_);
    assemble(run, 0, std::span{listed_}.subspan(before));
  }
}

}  // namespace tandem::raster
