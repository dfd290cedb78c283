#include "checker/host/host_reads.hpp"

#include <algorithm>
#include <cstring>

#include "checker/group_state.hpp"
#include "devgroup/memory/memory.hpp"
#include "devgroup/memory/poison.hpp"
#include "jit/cache/hash.hpp"
#include "platform/mapping.hpp"

namespace tandem::check {
namespace {

using Kind = Hazard::Kind;

// Watching costs system calls and page faults at each submission, so it keeps to the latest writes,
// and to the pages at either end of each.
constexpr size_t maxResults = 16;
constexpr uint32_t maxAge = 8;
constexpr uint64_t pagesAtEachEnd = 32;

uint64_t hashOf(std::span<const std::byte> bytes) {
  return jit::hashOf({reinterpret_cast<const char*>(bytes.data()), bytes.size()})[0];
}

bool holdsOnlyPoison(const std::byte* bytes, ByteRange range) {
  uint32_t word = 0;
  for (uint64_t offset = roundUp<uint64_t>(range.offset, sizeof word);
       offset + sizeof word <= range.end(); offset += sizeof word) {
    std::memcpy(&word, bytes + offset, sizeof word);
    if (!group::isPoisonWord(word)) return false;
  }
  return true;
}

/// What would be wrong with a read of a write's result by the host, if anything.
std::optional<Kind> faultOfReading(const WriteRecord& write, const AllocationShadow& allocation,
                                   const VectorClock& host, const VectorClock& visible) {
  if (write.record.access == StageAccess::transition) return std::nullopt;
  if (!covers(host, Progress::executed, write.record)) return Kind::hostEarly;
  if (!isVisibleToHost(visible, write)) return Kind::hostBarrier;
  if (allocation.hostCache != nullptr && !write.invalidated) return Kind::hostInvalidate;
  return std::nullopt;
}

}  // namespace

void HostReads::noteWrite(GroupState& group, const InstanceRange& place) {
  const auto found = std::ranges::find_if(results_, [&place](const Results& each) {
    return each.place.place().instance == place.instance && each.place.place().shift == place.shift;
  });
  if (found == results_.end()) {
    if (results_.size() == maxResults) results_.erase(results_.begin());
    return results_.push_back({&group, KeptRange{place}});
  }
  ByteRange& bounds = found->place.range;
  if (std::exchange(found->age, 0) > 1) bounds = place.range;
  const uint64_t first = std::min(bounds.offset, place.range.offset);
  bounds = {first, std::max(bounds.end(), place.range.end()) - first};
}

void HostReads::forget(const std::function<bool(const GroupState&, const InstanceRange&)>& isGone) {
  const auto goes = [&](const Results& each) { return isGone(*each.group, each.place.place()); };
  if (std::ranges::any_of(results_, goes)) endWatching();
  std::erase_if(results_, goes);
}

void HostReads::age() {
  for (Results& each : results_) ++each.age;
  std::erase_if(results_, [](const Results& each) { return each.age > maxAge; });
}

bool HostReads::choosePages(const Results& results, const VectorClock& host,
                            const VectorClock& visible) {
  const InstanceRange place = results.place.place();
  const AllocationShadow& allocation = *place.allocation;
  if (!allocation.mapped) return true;
  const auto faultIn = [&](const ByteState& state) {
    return state.writes.empty() ? std::nullopt
                                : faultOfReading(state.writes.back(), allocation, host, visible);
  };
  if (!place.states().anyInPages(place.range,
                                 [&](const auto& state) { return faultIn(state).has_value(); }))
    return false;

  std::byte* bytes = allocation.hostBytes();
  const uint64_t pageBytes = systemPageBytes();
  const uint64_t first = place.range.offset / pageBytes;
  const uint64_t end = divideRoundingUp(place.range.end(), pageBytes);
  for (uint64_t page = first; page < end; ++page) {
    if (page == first + pagesAtEachEnd) page = std::max(page, end - pagesAtEachEnd);
    const uint64_t start = page * pageBytes;
    std::optional<Hazard> hazard;
    bool mayBeRead = std::ranges::any_of(watches_, [&](const Watch& watch) {
      return watch.pages.data() <= bytes + start &&
             bytes + start < std::to_address(watch.pages.end());
    });
    const auto inspect = [&](ByteRange part, const ByteState& state) {
      if (mayBeRead) return;
      if (state.writes.empty() || state.writes.back().record.access == StageAccess::transition) {
        mayBeRead = !state.contents.isUndefined() || !holdsOnlyPoison(bytes, part);
        return;
      }
      const AccessRecord& write = state.writes.back().record;
      const std::optional<Kind> fault = faultIn(state);
      // The host may poll for what a shader writes with an atomic.
      mayBeRead = !fault || (fault == Kind::hostEarly && (!results.group->options.thorough ||
                                                          write.coherence != Coherence::none));
      if (mayBeRead || part.end() <= place.range.offset || part.offset >= place.range.end()) return;
      hazard = {.kind = fault.value_or(Kind::hostBarrier),
                .slot = place.slot(),
                .device = write.thread->device,
                .accessKind = AccessKind::write,
                .access = write.access,
                .site = write.site};
    };
    place.states().forEach({start, std::min(pageBytes, allocation.memory->bytes() - start)},
                           inspect);
    if (mayBeRead || !hazard) continue;

    const uint64_t low = std::max(start, place.range.offset);
    const ByteRange range =
        place.inResource({low, std::min(start + pageBytes, place.range.end()) - low});
    if (!watches_.empty() && watches_.back().hazard == *hazard &&
        std::to_address(watches_.back().pages.end()) == bytes + start) {
      Watch& last = watches_.back();
      last.pages = {last.pages.data(), last.pages.size() + pageBytes};
      last.range.bytes = range.end() - last.range.offset;
    } else {
      watches_.push_back({results.group, *hazard, range, {bytes + start, pageBytes}});
    }
  }
  return true;
}

void HostReads::beginWatching(const VectorClock& host, const VectorClock& visible) {
  watching_ = true;
  std::erase_if(results_, [&](const Results& each) {
    return !each.place.isLive() || !choosePages(each, host, visible);
  });
  if (watches_.empty()) return;
  if (!pageWatch_) pageWatch_.emplace();
  // Reading a page may map its neighbours, so all are hashed before any is watched.
  for (Watch& watch : watches_) watch.hash = hashOf(watch.pages);
  std::erase_if(watches_, [this](const Watch& watch) { return !pageWatch_->begin(watch.pages); });
}

void HostReads::endWatching() {
  watching_ = false;
  std::vector<Watch> watches = std::exchange(watches_, {});
  std::erase_if(watches, [this](const Watch& watch) { return !pageWatch_->end(watch.pages); });
  for (const Watch& watch : watches) {
    if (hashOf(watch.pages) != watch.hash) continue;
    HazardList hazards = watch.group->newHazardList();
    hazards.add(watch.hazard, watch.range);
    hazards.send();
  }
}

}  // namespace tandem::check
