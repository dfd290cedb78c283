#include "checker/host/in_flight_memory.hpp"

#include <algorithm>
#include <cstring>
#include <map>

#include "checker/group_state.hpp"
#include "jit/cache/hash.hpp"

namespace tandem::check {
namespace {

using Page = InFlightMemory::Page;

/// A host that never waits must not fill memory. The oldest batches are dropped.
constexpr size_t maxBatches = 16;

/// Hashing costs as much as a copy. So unless the checks are thorough, a batch has this many pages
/// of each resource followed, and then one in so many.
constexpr uint32_t followedPages = 256;
constexpr uint32_t samplingStep = 16;

void include(PageBits& bits, ByteRange range) {
  forEachWord({range.offset % shadowPageBytes, range.bytes},
              [&bits](uint64_t word, uint64_t more) { bits[word] |= more; });
}

/// Each byte of the result is all ones where the matching bit of `bits` is set.
uint64_t spread(uint8_t bits) {
  const uint64_t picked = bits * uint64_t{0x0101010101010101} & 0x8040201008040201;
  return ((picked + 0x7f7f7f7f7f7f7f7f) >> 7 & 0x0101010101010101) * 0xff;
}

uint64_t hashOf(const std::byte* start, const Page& page) {
  const auto hashOf = [](const void* bytes, size_t count) {
    return jit::hashOf({static_cast<const char*>(bytes), count})[0];
  };
  const ByteRange range{page.place.range.offset % shadowPageBytes, page.place.range.bytes};
  if (!page.bits) return hashOf(start + range.offset, range.bytes);

  std::array<uint64_t, shadowPageBytes / 8> words;
  size_t count = 0;
  for (size_t index = 0; index < page.bits->size(); ++index) {
    for (uint64_t rest = (*page.bits)[index]; rest != 0;) {
      const uint32_t first = std::countr_zero(rest) / 8 * 8;
      std::memcpy(&words[count], start + index * 64 + first, 8);
      words[count++] &= spread(static_cast<uint8_t>(rest >> first));
      rest &= ~(uint64_t{0xff} << first);
    }
  }
  return hashOf(words.data(), count * 8);
}

bool hasWaited(const VectorClock& host, const Page& page) {
  return host.covers(Progress::executed, *page.first.thread, page.stages, page.first.time);
}

void extend(Page& page, ByteRange part, const PageBits* bits) {
  ByteRange& bounds = page.place.range;
  const bool touches = part.offset <= bounds.end() && bounds.offset <= part.end();
  const bool within = part.offset >= bounds.offset && part.end() <= bounds.end();
  if (!page.bits && !within && (bits != nullptr || !touches)) {
    page.bits = std::make_unique<PageBits>();
    include(*page.bits, bounds);
  }
  if (page.bits && bits != nullptr)
    std::ranges::transform(*page.bits, *bits, page.bits->begin(), std::bit_or{});
  else if (page.bits)
    include(*page.bits, part);
  const uint64_t first = std::min(bounds.offset, part.offset);
  bounds = {first, std::max(bounds.end(), part.end()) - first};
}

}  // namespace

void InFlightMemory::add(Batch& batch, GroupState& group, const InstanceRange& place,
                         const PageBits* bits, AccessKind kind, const AccessRecord& record) {
  uint32_t& count = batch.counts[place.slot()];
  forEachBlock<shadowPageBytes>(place.range, [&](uint64_t index, ByteRange part) {
    if (count >= followedPages && index % samplingStep != 0 && !group.options.thorough) return;
    const std::byte* start = place.instance->bytes + index * shadowPageBytes;
    const auto [first, last] = batch.pages.equal_range(start);
    auto found = std::find_if(first, last, [&place](const auto& entry) {
      return entry.second.place.place().shift == place.shift && entry.second.place.isLive();
    });
    if (found == last) {
      ++count;
      found = batch.pages.emplace(
          start, Page{&group, KeptRange{place.narrowed(part)},
                      bits != nullptr ? std::make_unique<PageBits>(*bits) : nullptr, kind, record});
    } else {
      extend(found->second, part, bits);
    }
    found->second.stages |= bitOf(stageOf(record.access));
  });
}

void InFlightMemory::seal(Batch& ended, const VectorClock& host) {
  Pages batch = std::exchange(ended, {}).pages;
  std::erase_if(batch, [&host](const auto& entry) {
    return !entry.second.place.isLive() || hasWaited(host, entry.second);
  });
  if (batch.empty()) return;
  for (auto& [start, page] : batch) page.hash = hashOf(start, page);
  if (sealed_.size() == maxBatches) sealed_.pop_front();
  sealed_.push_back(std::move(batch));
}

void InFlightMemory::forget(const InstanceRange& place) {
  for (Pages& batch : sealed_) {
    forEachBlock<shadowPageBytes>(place.range, [&](uint64_t index, ByteRange part) {
      for (auto [entry, last] = batch.equal_range(place.instance->bytes + index * shadowPageBytes);
           entry != last;) {
        const ByteRange bounds = entry->second.place.range;
        const uint64_t first = bounds.offset % shadowPageBytes;
        const uint64_t written = part.offset % shadowPageBytes;
        const bool meets = written < first + bounds.bytes && first < written + part.bytes;
        entry = meets ? batch.erase(entry) : std::next(entry);
      }
    });
  }
}

template <class IsDue>
void InFlightMemory::retireIf(const IsDue& isDue, bool verifies) {
  std::map<GroupState*, HazardList> findings;
  for (Pages& batch : sealed_) {
    std::erase_if(batch, [&](const auto& entry) {
      const auto& [start, page] = entry;
      if (!isDue(page)) return false;
      if (!verifies || !page.place.isLive() || hashOf(start, page) == page.hash) return true;
      const InstanceRange place = page.place.place();
      findings.try_emplace(page.group, page.group->newHazardList())
          .first->second.add({.kind = Hazard::Kind::hostOverwrite,
                              .slot = place.slot(),
                              .device = page.first.thread->device,
                              .accessKind = page.kind,
                              .site = page.first.site},
                             place.inResource(place.range));
      return true;
    });
  }
  std::erase_if(sealed_, [](const Pages& batch) { return batch.empty(); });
  for (auto& [group, hazards] : findings) hazards.send();
}

void InFlightMemory::retire(const VectorClock& host, bool verifies) {
  retireIf([&host](const Page& page) { return hasWaited(host, page); }, verifies);
}

void InFlightMemory::retire(const GroupState& group, bool verifies) {
  retireIf([&group](const Page& page) { return page.group == &group; }, verifies);
}

}  // namespace tandem::check
