// Input assembly.
#include <algorithm>
#include <cstring>

#include "base/bits.hpp"
#include "rasterizer/command.hpp"

namespace tandem::raster {
namespace {

template <class Index>
uint32_t loadIndex(const std::byte* indices, uint64_t position) {
  Index index = 0;
  std::memcpy(&index, indices + position * sizeof index, sizeof index);
  return index;
}

}  // namespace

PrimitiveList::PrimitiveList(const Draw& draw)
    : topology_{draw.state->topology},
      indices_{draw.indices},
      indexBytes_{draw.indexBytes},
      first_{draw.first},
      vertexOffset_{indexBytes_ != 0 ? static_cast<uint32_t>(draw.vertexOffset) : 0} {
  if (topology_ == VK_PRIMITIVE_TOPOLOGY_POINT_LIST) verticesEach_ = 1;
  if (topology_ == VK_PRIMITIVE_TOPOLOGY_LINE_LIST || topology_ == VK_PRIMITIVE_TOPOLOGY_LINE_STRIP)
    verticesEach_ = 2;
  if (draw.state->primitiveRestart && indexBytes_ != 0)
    cutAtRestarts(draw.count);
  else
    size_ = countOf(draw.count);
}

uint32_t PrimitiveList::countOf(uint32_t vertices) const {
  if (vertices < verticesEach_ || topology_ > VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN) return 0;
  const bool separate = topology_ == VK_PRIMITIVE_TOPOLOGY_LINE_LIST ||
                        topology_ == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
  return separate ? vertices / verticesEach_ : vertices - verticesEach_ + 1;
}

uint32_t PrimitiveList::indexAt(uint64_t position) const {
  if ((position + 1) * indexBytes_ > indices_.size()) return 0;
  if (indexBytes_ == 4) return loadIndex<uint32_t>(indices_.data(), position);
  return indexBytes_ == 2 ? loadIndex<uint16_t>(indices_.data(), position)
                          : loadIndex<uint8_t>(indices_.data(), position);
}

template <class Fetch>
void PrimitiveList::assemble(uint32_t first, std::span<jit::Primitive> primitives,
                             const Fetch& fetch) const {
  using Positions = std::array<uint32_t, 3>;
  const auto fill = [first, primitives, fetch, offset = vertexOffset_](const auto& positionsOf) {
    uint32_t index = first;
    for (jit::Primitive& primitive : primitives) {
      const auto [a, b, c] = positionsOf(index);
      primitive = {{fetch(a) + offset, fetch(b) + offset, fetch(c) + offset}, index++};
    }
  };
  switch (topology_) {
    case VK_PRIMITIVE_TOPOLOGY_POINT_LIST:
      return fill([](uint32_t i) { return Positions{i, i, i}; });
    case VK_PRIMITIVE_TOPOLOGY_LINE_LIST:
      return fill([](uint32_t i) { return Positions{2 * i, 2 * i + 1, 2 * i + 1}; });
    case VK_PRIMITIVE_TOPOLOGY_LINE_STRIP:
      return fill([](uint32_t i) { return Positions{i, i + 1, i + 1}; });
    case VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP:
      return fill([](uint32_t i) { return Positions{i, i + 1 + i % 2, i + 2 - i % 2}; });
    case VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN:
      return fill([](uint32_t i) { return Positions{i + 1, i + 2, 0}; });
    default: return fill([](uint32_t i) { return Positions{3 * i, 3 * i + 1, 3 * i + 2}; });
  }
}

void PrimitiveList::read(uint32_t first, std::span<jit::Primitive> primitives) const {
  if (!listed_.empty()) {
    std::copy_n(listed_.begin() + first, primitives.size(), primitives.begin());
    return;
  }
  const uint64_t start = first_;
  if (indexBytes_ == 0)
    return assemble(first, primitives,
                    [start](uint32_t at) { return static_cast<uint32_t>(start + at); });

  // No topology reaches further than a list of triangles.
  const bool inside = (start + (first + primitives.size()) * 3) * indexBytes_ <= indices_.size();
  const std::byte* data = indices_.data();
  if (inside && indexBytes_ == 4)
    assemble(first, primitives, [=](uint32_t at) { return loadIndex<uint32_t>(data, start + at); });
  else if (inside && indexBytes_ == 2)
    assemble(first, primitives, [=](uint32_t at) { return loadIndex<uint16_t>(data, start + at); });
  else
    assemble(first, primitives, [this, start](uint32_t at) { return indexAt(start + at); });
}

void PrimitiveList::cutAtRestarts(uint32_t count) {
  const uint64_t restart = lowBits(indexBytes_ * 8);
  const uint64_t end = uint64_t{first_} + count;
  for (uint64_t start = first_, stop = start; start < end; start = ++stop) {
    while (stop < end && indexAt(stop) != restart) ++stop;
    listed_.resize(size_ + countOf(static_cast<uint32_t>(stop - start)));
    assemble(0, std::span{listed_}.subspan(size_),
             [this, start](uint32_t at) { return indexAt(start + at); });
    for (; size_ < listed_.size(); ++size_) listed_[size_].index = size_;
  }
}

}  // namespace tandem::raster
