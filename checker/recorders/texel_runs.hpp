// Turns boxes of texels into runs of bytes.
#pragma once

#include <algorithm>
#include <bit>

#include "devgroup/observer.hpp"

namespace tandem::check {

/// Calls `visit(inOne, inOther, bytes)` with the addresses of each run of texels that is contiguous
/// in both boxes. They have one extent, and were resolved through `slots`.
template <class Visit>
void forEachTexelRun(SlotTable slots, const group::TexelBox& one, const group::TexelBox& other,
                     const Visit& visit) {
  const auto [width, height, depth] = std::bit_cast<VkOffset3D>(one.extent);
  const auto isTight = [&](const Surface& surface) {
    return surface.page.width == 0 &&
           surface.rowPitch == size_t{one.extent.width} * surface.texelBytes;
  };
  const auto addressIn = [slots](const group::TexelBox& box, VkOffset3D position, uint32_t sample) {
    const uint32_t slot = slotOf(box.resource);
    const auto [x, y, z] = box.offset;
    return slotAddress(slot) +
           (box.surface.texel(x + position.x, y + position.y, z + position.z, sample) -
            slots[slot]);
  };
  const int32_t rows = isTight(one.surface) && isTight(other.surface) ? height : 1;
  const uint32_t samples = std::min(one.surface.samples, other.surface.samples);
  for (VkOffset3D row{}; row.z < depth; ++row.z) {
    for (uint32_t sample = 0; sample < samples; ++sample) {
      for (row.y = 0; row.y < height; row.y += rows) {
        forEachContiguousRun(one.surface, one.offset.x, other.surface, other.offset.x, width,
                             [&](uint32_t x, uint64_t texels) {
                               const VkOffset3D first{static_cast<int32_t>(x), row.y, row.z};
                               visit(addressIn(one, first, sample), addressIn(other, first, sample),
                                     texels * rows * one.surface.texelBytes);
                             });
      }
    }
  }
}

/// Calls `visit(address, bytes)` for each contiguous run of a box.
template <class Visit>
void forEachTexelRun(SlotTable slots, const group::TexelBox& box, const Visit& visit) {
  forEachTexelRun(slots, box, box,
                  [&visit](Address address, Address, uint64_t bytes) { visit(address, bytes); });
}

}  // namespace tandem::check
