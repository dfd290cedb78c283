#include "checker/ordering/vector_clock.hpp"

#include <algorithm>

namespace tandem::check {
namespace {

constexpr size_t firstOf(Progress progress) { return static_cast<size_t>(progress) * stageCount; }

/// Whether any of `count` times in `one` is later than its match in `other`.
bool anyLater(const uint64_t* one, const uint64_t* other, size_t count) {
  // Times have at most 63 bits, so a difference's sign is a comparison that SSE2 can vectorise.
  uint64_t signs = 0;
  for (size_t index = 0; index < count; ++index) signs |= other[index] - one[index];
  return signs >> 63 != 0;
}

}  // namespace

std::vector<VectorClock::Component>::iterator VectorClock::positionOf(const Thread& thread) {
  return std::ranges::lower_bound(components_, &thread, std::less{}, &Component::thread);
}

bool VectorClock::covers(Progress progress, const Thread& thread, StageSet stages,
                         uint64_t time) const {
  if (thread.retired) return true;
  const auto found = std::ranges::find(components_, &thread, &Component::thread);
  if (found == components_.end()) return false;
  for (const uint32_t stage : group::setPositions(stages))
    if ((*found->times)[firstOf(progress) + stage] >= time) return true;
  return false;
}

void VectorClock::advance(const Thread& thread, uint64_t time, StageSet executed,
                          StageSet available) {
  auto found = positionOf(thread);
  if (found == components_.end() || found->thread != &thread)
    found = components_.insert(found, {&thread, nullptr});
  auto times = found->times ? std::make_shared<Times>(*found->times) : std::make_shared<Times>();
  for (const auto& [progress, stages] :
       {std::pair{Progress::executed, executed}, {Progress::available, available}}) {
    for (const uint32_t stage : group::setPositions(stages)) {
      uint64_t& known = (*times)[firstOf(progress) + stage];
      known = std::max(known, time);
    }
  }
  found->times = std::move(times);
}

void VectorClock::promote(Progress from, Progress to) {
  for (Component& component : components_) {
    const uint64_t* reached = &(*component.times)[firstOf(from)];
    if (!anyLater(reached, &(*component.times)[firstOf(to)], stageCount)) continue;
    auto times = std::make_shared<Times>(*component.times);
    uint64_t* next = &(*times)[firstOf(to)];
    for (size_t stage = 0; stage < stageCount; ++stage)
      next[stage] = std::max(next[stage], reached[stage]);
    component.times = std::move(times);
  }
}

void VectorClock::join(const VectorClock& other) {
  std::erase_if(components_, [](const Component& each) { return each.thread->retired.load(); });
  for (const Component& given : other.components_) {
    if (given.thread->retired) continue;
    const auto own = positionOf(*given.thread);
    if (own == components_.end() || own->thread != given.thread) {
      components_.insert(own, given);
    } else if (own->times == given.times) {
      continue;
    } else if (!anyLater(own->times->data(), given.times->data(), given.times->size())) {
      own->times = given.times;
    } else if (anyLater(given.times->data(), own->times->data(), given.times->size())) {
      auto times = std::make_shared<Times>();
      std::ranges::transform(*own->times, *given.times, times->begin(), std::ranges::max);
      own->times = std::move(times);
    }
  }
}

const VectorClock& ClockSet::at(uint64_t key) const {
  return std::ranges::find_if(entries_, [key](const Entry& each) { return (each.keys & key) != 0; })
      ->clock;
}

void ClockSet::gather(uint64_t keys, VectorClock& result) const {
  for (const Entry& entry : entries_)
    if ((entry.keys & keys) != 0) result.join(entry.clock);
}

void ClockSet::raise(uint64_t keys, const VectorClock& clock) {
  for (size_t index = 0, count = entries_.size(); index < count; ++index) {
    const uint64_t old = entries_[index].keys;
    if ((old & keys) == 0) continue;
    if ((old & ~keys) != 0) entries_.push_back({old & ~keys, entries_[index].clock});
    entries_[index].keys &= keys;
    entries_[index].clock.join(clock);
  }
  for (size_t index = entries_.size(); index-- > 1;) {
    const auto last = entries_.begin() + static_cast<ptrdiff_t>(index);
    const auto equal = std::ranges::find(entries_.begin(), last, last->clock, &Entry::clock);
    if (equal == last) continue;
    equal->keys |= last->keys;
    entries_.erase(last);
  }
}

}  // namespace tandem::check
