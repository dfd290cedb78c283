#include "icd/sync/dependencies.hpp"

#include <algorithm>

#include "icd/chain.hpp"
#include "icd/resources/buffer.hpp"
#include "icd/resources/image.hpp"

namespace tandem::icd {
namespace {

using group::Dependency;

/// Takes what one structure has. `entry` brings the flags and, for old structures, the stages.
template <class Barrier>
Dependency convert(const Barrier& barrier, Dependency entry) {
  entry.source.accesses = barrier.srcAccessMask;
  entry.destination.accesses = barrier.dstAccessMask;
  if constexpr (requires { barrier.srcStageMask; }) {
    entry.source.stages = barrier.srcStageMask;
    entry.destination.stages = barrier.dstStageMask;
  }
  if constexpr (requires { barrier.srcQueueFamilyIndex; }) {
    entry.sourceQueueFamily = barrier.srcQueueFamilyIndex;
    entry.destinationQueueFamily = barrier.dstQueueFamilyIndex;
  }
  if constexpr (requires { barrier.buffer; }) {
    const group::BufferRange range =
        rangeOf(fromHandle(barrier.buffer), barrier.offset, barrier.size);
    entry.resource = range.address;
    entry.bytes = range.bytes;
  }
  if constexpr (requires { barrier.image; }) {
    if (const Image* image = fromHandle(barrier.image)) {
      entry.resource = image->address();
      entry.bytes = image->layout().bytes();
      entry.subresources = image->resolved(barrier.subresourceRange);
      entry.oldLayout = barrier.oldLayout;
      entry.newLayout = barrier.newLayout;
    }
  }
  return entry;
}

template <class... Barriers>
std::span<const Dependency> convertAll(group::CommandList& list, const Dependency& shared,
                                       std::span<const Barriers>... barriers) {
  const std::span entries =
      list.makeArray<Dependency>(std::max<size_t>((barriers.size() + ...), 1));
  entries.front() = shared;
  auto next = entries.begin();
  const auto append = [&](const auto& some) {
    for (const auto& barrier : some) *next++ = convert(barrier, shared);
  };
  (append(barriers), ...);
  return entries;
}

}  // namespace

std::span<const Dependency> toDependencies(group::CommandList& list,
                                           const LegacyDependencyInfo& info) {
  return convertAll(list, {{info.sourceStages}, {info.destinationStages}, info.flags}, info.memory,
                    info.buffers, info.images);
}

std::span<const Dependency> toDependencies(group::CommandList& list, const VkDependencyInfo& info) {
  return convertAll(list, {.flags = info.dependencyFlags},
                    std::span{info.pMemoryBarriers, info.memoryBarrierCount},
                    std::span{info.pBufferMemoryBarriers, info.bufferMemoryBarrierCount},
                    std::span{info.pImageMemoryBarriers, info.imageMemoryBarrierCount});
}

Dependency toDependency(const VkSubpassDependency& dependency) {
  return convert(dependency, {.flags = dependency.dependencyFlags});
}

Dependency toDependency(const VkSubpassDependency2& dependency) {
  // A chained VkMemoryBarrier2 replaces all four masks.
  const Dependency entry{.flags = dependency.dependencyFlags};
  const auto* barrier = chained<VkMemoryBarrier2>(dependency);
  return barrier != nullptr ? convert(*barrier, entry) : convert(dependency, entry);
}

}  // namespace tandem::icd
