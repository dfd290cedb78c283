#include "devgroup/memory/host_cache.hpp"

#include <algorithm>
#include <cstring>

#include "base/bits.hpp"
#include "devgroup/memory/poison.hpp"

namespace tandem::group {
namespace {

constexpr uint64_t wordBytes = sizeof(uint32_t);

bool sameWord(const void* one, const void* other) {
  return std::memcmp(one, other, wordBytes) == 0;
}

}  // namespace

HostCache::HostCache(std::span<std::byte> memory, Mapping cached, Mapping clean)
    : memory_{memory}, cached_{std::move(cached)}, clean_{std::move(clean)} {}

template <class Visit>
void HostCache::forEachDifference(const std::byte* one, const std::byte* other, ByteRange range,
                                  const Visit& visit) const {
  constexpr uint64_t blockBytes = 1024;
  if (range.offset >= memory_.size()) return;
  const uint64_t end =
      roundUp(range.offset + std::min(range.bytes, memory_.size() - range.offset), wordBytes);
  for (uint64_t block = range.offset / wordBytes * wordBytes; block < end; block += blockBytes) {
    const uint64_t last = std::min(end, block + blockBytes);
    if (std::memcmp(one + block, other + block, last - block) == 0) continue;
    for (uint64_t word = block; word < last; word += wordBytes)
      if (!sameWord(one + word, other + word)) visit(word);
  }
}

void HostCache::map() {
  if (!wasMapped_.exchange(true)) poisonOutdated();
}

void HostCache::flush(ByteRange range) {
  const std::lock_guard lock{mutex_};
  forEachDifference(data(), clean_.data(), range, [this](uint64_t word) {
    std::memcpy(clean_.data() + word, data() + word, wordBytes);
    std::memcpy(memory_.data() + word, clean_.data() + word, wordBytes);
  });
}

void HostCache::invalidate(ByteRange range) {
  const std::lock_guard lock{mutex_};
  for (std::byte* copy : {data(), clean_.data()}) {
    forEachDifference(copy, memory_.data(), range, [&](uint64_t word) {
      std::memcpy(copy + word, memory_.data() + word, wordBytes);
    });
  }
}

void HostCache::poisonOutdated() {
  if (!wasMapped_) return;
  const std::lock_guard lock{mutex_};
  const uint32_t poison = poisonWord(DeviceIndex{0});
  forEachDifference(memory_.data(), clean_.data(), {0, memory_.size()}, [&](uint64_t word) {
    if (sameWord(clean_.data() + word, &poison)) return;
    if (sameWord(data() + word, clean_.data() + word))
      std::memcpy(data() + word, &poison, wordBytes);
    std::memcpy(clean_.data() + word, &poison, wordBytes);
  });
}

std::optional<ByteRange> HostCache::unflushed(ByteRange range) {
  const std::lock_guard lock{mutex_};
  std::optional<ByteRange> bounds;
  forEachDifference(data(), clean_.data(), range, [&bounds](uint64_t word) {
    if (!bounds) bounds = {word, 0};
    bounds->bytes = word + wordBytes - bounds->offset;
  });
  return bounds;
}

HostCaches& HostCaches::external() {
  static HostCaches caches;
  return caches;
}

void HostCaches::add(HostCache& cache) {
  const std::lock_guard lock{mutex_};
  caches_.insert(&cache);
  isEmpty_ = false;
}

void HostCaches::remove(HostCache& cache) {
  const std::lock_guard lock{mutex_};
  caches_.erase(&cache);
  isEmpty_ = caches_.empty();
}

void HostCaches::poisonOutdated() {
  for (HostCaches* list : {this, &external()}) {
    if (list->isEmpty_) continue;
    const std::lock_guard lock{list->mutex_};
    for (HostCache* cache : list->caches_) cache->poisonOutdated();
  }
}

}  // namespace tandem::group
