#include "checker/host/host_accesses.hpp"

#include "checker/shadow/memoized_update.hpp"

namespace tandem::check {

void HostAccesses::beginWork() {
  const bool followsHost = reads_.isWatching();
  pause();
  if (followsHost) reads_.age();
  ++workingThreads_;
}

void HostAccesses::endWork(InFlightMemory::Batch& accessed) {
  --workingThreads_;
  inFlight_.seal(accessed, waited_);
}

void HostAccesses::onDeviceWrite(GroupState& group, const InstanceRange& place) {
  inFlight_.forget(place);
  if (!place.allocation->borrowed) reads_.noteWrite(group, place);
}

void HostAccesses::onHostWait(const VectorClock& clock) {
  if (clock == waited_) return resume();
  waited_ = clock;
  pause();
  // A device that runs may have written what it has not reported yet.
  inFlight_.retire(waited_, workingThreads_ == 0);
  resume();
}

void HostAccesses::onInvalidate(const AllocationShadow& allocation, ByteRange range) const {
  StateEdit edit{[this](ByteState& state) {
    for (WriteRecord& write : state.writes)
      write.invalidated = write.invalidated || covers(waited_, Progress::executed, write.record);
  }};
  allocation.hostInstance().states->update(range, edit);
}

void HostAccesses::resume() {
  if (workingThreads_ == 0 && !reads_.isWatching()) reads_.beginWatching(waited_, visible_);
}

void HostAccesses::forget(const GroupState& group, uint32_t slot) {
  const auto isGone = [&](const GroupState& writer, const InstanceRange& place) {
    return &writer == &group && place.slot() == slot;
  };
  reads_.forget(isGone);
  resume();
}

void HostAccesses::forget(const AllocationShadow& allocation) {
  reads_.forget([&allocation](const GroupState&, const InstanceRange& place) {
    return place.allocation.get() == &allocation;
  });
  resume();
}

void HostAccesses::forget(const GroupState& group) {
  pause();
  inFlight_.retire(group, workingThreads_ == 0);
  reads_.forget(
      [&group](const GroupState& writer, const InstanceRange&) { return &writer == &group; });
  resume();
}

}  // namespace tandem::check
