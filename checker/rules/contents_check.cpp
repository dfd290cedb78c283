#include "checker/rules/contents_check.hpp"

#include <algorithm>
#include <cstring>

#include "checker/group_state.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using Kind = Hazard::Kind;
using State = Contents::State;

/// Undefined runs up to this size in a copy to the host pass for the padding of structures.
constexpr uint64_t maxPaddingBytes = 16;
/// A finding gives only the bounds of its bytes, so it needs no more than this many runs.
constexpr size_t maxRuns = 1 << 16;

bool lacksValue(const ByteState& state) {
  return state.contents.isUndefined() || state.contents.state == State::missing;
}

void setContents(StateMap& states, ByteRange range, const Contents& contents) {
  StateEdit edit{[&contents](ByteState& state) { state.contents = contents; }};
  states.update(range, edit);
}

void markWritten(ByteState& state) {
  if (lacksValue(state)) state.contents = {State::written};
}

/// The host's writes are not observed. So in the pages of a range of mapped memory, each word that
/// is no longer poison counts as written.
void adoptHostWrites(const InstanceRange& place) {
  if (!place.states().any(place.range, lacksValue)) return;

  constexpr uint64_t wordBytes = sizeof(uint32_t);
  const std::byte* bytes = place.allocation->hostBytes();
  const uint64_t start = place.range.offset / shadowPageBytes * shadowPageBytes;
  const uint64_t end = std::min(roundUp<uint64_t>(place.range.end(), shadowPageBytes),
                                roundUp(place.allocation->memory->bytes(), wordBytes));
  const auto skip = [&](uint64_t offset, bool poison) {
    for (uint32_t word = 0; offset < end; offset += wordBytes) {
      std::memcpy(&word, bytes + offset, wordBytes);
      if (group::isPoisonWord(word) != poison) break;
    }
    return offset;
  };
  StateEdit edit{markWritten};
  for (uint64_t first = skip(start, true), last = 0; first < end; first = skip(last, true)) {
    last = skip(first, false);
    // The last bytes of the host's data may happen to equal the poison of the next word.
    place.states().update({first, last - first + (last < end ? wordBytes - 1 : 0)}, edit);
  }
}

}  // namespace

void outdate(const InstanceRange& place, DeviceIndex other, const Contents& outdated) {
  const InstanceShadow& instance = place.allocation->instances[number(other)];
  if (!instance.states) return;
  std::vector<std::pair<ByteRange, bool>> changes;
  instance.states->forEach(place.range, [&](ByteRange part, const ByteState& old) {
    if (lacksValue(old)) return;
    const bool differs = std::memcmp(instance.bytes + part.offset,
                                     place.instance->bytes + part.offset, part.bytes) != 0;
    if (differs || old.contents.state != State::written) changes.emplace_back(part, differs);
  });
  StateEdit lose{[&outdated](ByteState& state) { state.contents = outdated; }};
  StateEdit regain{[&outdated](ByteState& state) {
    state.contents = outdated;
    state.contents.state = State::written;
  }};
  for (const auto& [part, differs] : changes)
    instance.states->update(part, differs ? lose : regain);
}

void noteFirstMapping(const AllocationShadow& allocation) {
  if (allocation.memory->startsAsPoison()) return;
  const InstanceShadow& instance = allocation.hostInstance();
  StateEdit edit{markWritten};
  instance.states->update({instance.origin, allocation.memory->bytes()}, edit);
}

void ContentsCheck::prepare(const Access& access, const InstanceRange& place,
                            const PageBits* bits) {
  const AllocationShadow& allocation = *place.allocation;
  if (!allocation.knowsContents()) return;
  if (readsMemory(access.kind)) {
    if (allocation.mapped && access.kind != AccessKind::load) adoptHostWrites(place);
    return;
  }
  if (!allocation.hasSeveralInstances()) return;
  state_.lostWork.beforeWrite(place, hazards_);

  const DeviceMask others{allocation.owners.bits() & ~command_.executingDevices.bits()};
  if (access.kind == AccessKind::store || access.kind == AccessKind::discard ||
      place.owner != access.device)
    return;
  DeviceMask affected;
  for (const DeviceIndex other : others) {
    if (allocation.instances[number(other)].states->anyInPages(place.range,
                                                               std::not_fn(lacksValue)))
      affected = affected | DeviceMask::only(other);
  }
  if (affected.empty()) return;
  const Contents stale{State::stale, access.device, access.site, command_.sequence};
  const auto add = [&](ByteRange part) {
    if (writes_.empty() || writes_.back().others != affected || writes_.back().outdated != stale ||
        !writes_.back().place.append(place.narrowed(part)))
      writes_.push_back({stale, affected, KeptRange{place.narrowed(part)}});
  };
  if (bits == nullptr) return add(place.range);
  forEachRun(place.range.offset / shadowPageBytes * shadowPageBytes, *bits, add);
}

Hazard ContentsCheck::hazardOf(const Access& access, const InstanceRange& place,
                               const Contents& contents) const {
  const Kind kind = contents.isUndefined()           ? Kind::uninitialized
                    : contents.state == State::stale ? Kind::staleRead
                                                     : Kind::missingTransfer;
  return access.hazardIn(command_, place.slot()).finding(kind, contents);
}

void ContentsCheck::noteRead(const Access& access, const InstanceRange& place,
                             const Contents& contents) {
  if (contents.state == State::stale || contents.state == State::undrawn) {
    // Where instances are composed, each is meant to lack what the others hold. And a device that
    // comes late to a command has not missed what later ones did.
    if (place.owner != access.device || access.kind == AccessKind::presentComposed ||
        contents.sequence > command_.sequence)
      return;
    const Hazard hazard = hazardOf(access, place, contents);
    if ((contents.state == State::stale && !access.readsBack) || isPresent(access.kind))
      return hazards_.add(hazard, place.inResource(place.range));
    return state_.lostWork.add(hazard.as(Kind::missingTransfer), place, command_.sequence,
                               access.readsBack, hazards_);
  }
  if (access.kind == AccessKind::copyFrom) {
    copiedUndefined_ = true;
    return;
  }
  if (!undefinedReads_.empty()) {
    UndefinedRead& last = undefinedReads_.back();
    if (last.access == access && last.contents == contents && last.place.append(place)) return;
  }
  if (undefinedReads_.size() < maxRuns)
    undefinedReads_.push_back({access, contents, KeptRange{place}});
}

void ContentsCheck::waitForOtherDevices() const {
  if (command_.executingDevices.count() > 1 && command_.clocks.thread().kind == Thread::Kind::queue)
    state_.group.submissionOrder().waitForTurn(cursor_, command_.sequence);
}

void ContentsCheck::classify(const InstanceRange& place, const Contents& contents,
                             const std::function<void(ByteRange, const Contents&)>& visit) const {
  if (contents.state == State::missing || !place.allocation->hasSeveralInstances())
    return visit(place.range, contents);
  IntervalMap<Contents> elsewhere;
  for (const DeviceIndex owner : place.allocation->owners) {
    if (owner == place.owner) continue;
    const StateMap& states = *place.allocation->instances[number(owner)].states;
    states.forEach(place.range, [&](ByteRange part, const ByteState& state) {
      Contents other = state.contents;
      if (other.state == State::stale && other.sequence == command_.sequence) {
        // A device that came earlier to this command has outdated the write, whose record is gone.
        other = {.device = owner};
      } else if (other.state != State::written || other.sequence >= command_.sequence ||
                 (contents.state == State::discarded && other.sequence < contents.sequence)) {
        return;
      }
      other.state = State::missing;
      other.source = contents.source;
      elsewhere.assign(part, other);
    });
  }
  elsewhere.forEach(place.range, [&](ByteRange part, const Contents* other) {
    visit(part, other != nullptr ? *other : contents);
  });
}

StringId ContentsCheck::nameOf(uint32_t slot) const {
  const DebugObjectInfo* resource = state_.group.addresses().resourceAt(slotAddress(slot)).resource;
  if (resource == nullptr) return 0;
  return state_.process.strings.intern(
      group::describe(resource->kind, state_.group.reporter().nameOf(*resource)));
}

void ContentsCheck::noteReadback(const Access& access, const InstanceRange& place,
                                 const Contents& contents) {
  const Hazard hazard = hazardOf(access, place, contents);
  if (contents.state == State::missing && contents.source == 0)
    return state_.lostWork.add(hazard, place, command_.sequence, true, hazards_);
  Readback& readback = readbacks_[place.slot()];
  readback.undefinedBytes += place.range.bytes;
  const ByteRange range = place.inResource(place.range);
  auto& gaps = readback.gaps;
  if (!gaps.empty() && gaps.back().first == hazard && gaps.back().second.end() == range.offset)
    gaps.back().second.bytes += range.bytes;
  else if (gaps.size() < maxRuns)
    gaps.emplace_back(hazard, range);
}

void ContentsCheck::carry(const Access& access, Address target, Address source, uint64_t bytes) {
  std::vector<std::pair<ByteRange, Contents>> carried;
  state_.shadows.forEachInstanceRange(access.device, source, bytes, [&](const InstanceRange& from) {
    if (from.instance == nullptr || !from.allocation->knowsContents()) return;
    from.states().forEach(from.range, [&](ByteRange run, const ByteState& state) {
      if (!lacksValue(state)) return;
      classify(from.narrowed(run), state.contents, [&](ByteRange part, const Contents& contents) {
        if (access.readsBack) noteReadback(access, from.narrowed(part), contents);
        carried.emplace_back(from.inResource(part), contents);
      });
    });
  });
  const StringId name = carried.empty() ? 0 : nameOf(slotOf(source));
  for (auto& [part, contents] : carried) {
    if (contents.source == 0) contents.source = name;
    state_.shadows.forEachInstanceRange(access.device, target + (part.offset - offsetOf(source)),
                                        part.bytes,
                                        [&contents = contents](const InstanceRange& to) {
                                          if (to.instance != nullptr)
                                            setContents(to.states(), to.range, contents);
                                        });
  }
}

void ContentsCheck::finish() {
  if (undefinedReads_.empty() && writes_.empty() && readbacks_.empty()) return;
  if (!undefinedReads_.empty()) waitForOtherDevices();
  const std::lock_guard lock{state_.process.mutex};
  for (const UndefinedRead& read : undefinedReads_) {
    if (!read.place.isLive()) continue;
    const InstanceRange place = read.place.place();
    classify(place, read.contents, [&](ByteRange part, const Contents& contents) {
      hazards_.add(hazardOf(read.access, place, contents), place.inResource(part));
    });
  }
  for (const Write& write : writes_) {
    if (!write.place.isLive()) continue;
    const InstanceRange place = write.place.place();
    std::vector<ByteRange> defined;
    place.states().forEach(place.range, [&defined](ByteRange part, const ByteState& state) {
      if (!lacksValue(state)) defined.push_back(part);
    });
    for (const DeviceIndex other : write.others)
      for (const ByteRange part : defined) outdate(place.narrowed(part), other, write.outdated);
  }
  for (auto& [slot, readback] : readbacks_) {
    const bool whole = readback.undefinedBytes >= readback.bytes;
    for (auto& [hazard, range] : readback.gaps) {
      hazard.doubtful = !whole;
      if (whole || range.bytes > maxPaddingBytes) hazards_.add(hazard, range);
    }
  }
  abandon();
}

void ContentsCheck::abandon() noexcept {
  undefinedReads_.clear();
  writes_.clear();
  readbacks_.clear();
}

}  // namespace tandem::check
