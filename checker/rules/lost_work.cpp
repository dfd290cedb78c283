#include "checker/rules/lost_work.hpp"

#include <algorithm>

namespace tandem::check {
namespace {

using Kind = Hazard::Kind;

constexpr size_t maxReadsPerInstance = 1 << 14;

const InstanceShadow& otherInstance(const Hazard& hazard, const InstanceRange& place) {
  return place.allocation->instances[number(hazard.other.value_or(DeviceIndex{}))];
}

}  // namespace

void LostWork::forEachUndelivered(const Read& read,
                                  const std::function<void(ByteRange, Delivery)>& visit) {
  if (!read.place.isLive()) return;
  const InstanceRange place = read.place.place();
  const auto isLater = [&read](const WriteRecord& write) {
    return write.record.access != StageAccess::transition && write.record.sequence > read.sequence;
  };
  const bool plainCopy = read.hazard.accessKind == AccessKind::copyFrom && !read.readsBack;
  const auto inspect = [&](ByteRange part, const ByteState& state) {
    // A device that has run ahead may have replaced the evidence.
    if (state.contents.isUndefined() || std::ranges::any_of(state.writes, isLater)) return;
    if (state.delivery == Delivery::unread ||
        (!plainCopy && !(read.readsBack && state.delivery == Delivery::shown)))
      visit(place.inResource(part), state.delivery);
  };
  if (const auto& states = otherInstance(read.hazard, place).states)
    states->forEach(place.range, inspect);
}

void LostWork::conclude(const Read& read, HazardList& hazards) {
  forEachUndelivered(read, [&](ByteRange part, Delivery delivery) {
    Hazard hazard = read.hazard;
    hazard.doubtful = delivery != Delivery::unread;
    if (hazard.doubtful && hazard.state != Contents::State::missing) hazard.kind = Kind::staleRead;
    hazards.add(hazard, part);
  });
}

void LostWork::add(const Hazard& hazard, const InstanceRange& place, uint64_t sequence,
                   bool readsBack, HazardList& hazards) {
  const Read read{hazard, KeptRange{place}, sequence, readsBack};
  bool open = false;
  forEachUndelivered(read, [&](ByteRange, Delivery delivery) {
    open = open || readsBack || delivery == Delivery::unread;
  });
  if (!open) return conclude(read, hazards);

  Waiting& waiting = waiting_[&otherInstance(hazard, place)];
  waiting.first = std::min(waiting.first, place.range.offset);
  waiting.end = std::max(waiting.end, place.range.end());
  std::vector<Read>& reads = waiting.reads;
  if (!reads.empty() && reads.back().hazard == hazard && reads.back().sequence == sequence &&
      reads.back().place.append(place))
    return;
  if (reads.size() < maxReadsPerInstance) reads.push_back(read);
}

void LostWork::beforeWrite(const InstanceRange& place, HazardList& hazards) {
  const auto found = waiting_.find(place.instance);
  if (found == waiting_.end() || found->second.first >= place.range.end() ||
      found->second.end <= place.range.offset)
    return;
  // A write comes row by row, so all reads are settled with the first row that meets one.
  const auto overlaps = [&place](const Read& read) {
    return read.place.range.offset < place.range.end() &&
           place.range.offset < read.place.range.end();
  };
  if (std::ranges::none_of(found->second.reads, overlaps)) return;
  for (const Read& read : found->second.reads) conclude(read, hazards);
  waiting_.erase(found);
}

void LostWork::settle(const std::function<bool(const InstanceRange&)>& isDue, HazardList& hazards) {
  for (auto& [instance, waiting] : waiting_) {
    std::erase_if(waiting.reads, [&](const Read& read) {
      if (!isDue(read.place.place())) return false;
      conclude(read, hazards);
      return true;
    });
  }
  std::erase_if(waiting_, [](const auto& entry) { return entry.second.reads.empty(); });
}

void LostWork::warn(HazardList& hazards) {
  for (auto& [instance, waiting] : waiting_) {
    for (Read& read : waiting.reads) {
      if (std::exchange(read.warned, true)) continue;
      forEachUndelivered(read, [&](ByteRange part, Delivery delivery) {
        if (delivery == Delivery::unread) hazards.add(read.hazard.as(Kind::pendingTransfer), part);
      });
    }
  }
}

}  // namespace tandem::check
