// Follows the host's accesses to mapped memory, which no call announces. It decides when memory can
// be hashed and watched: only while no device runs.
#pragma once

#include <cstdint>

#include "checker/host/host_reads.hpp"
#include "checker/host/in_flight_memory.hpp"

namespace tandem::check {

/// There is one for the process. It needs the process's lock.
class HostAccesses {
 public:
  /// A thread starts on the first command of a batch, and ends that batch.
  void beginWork();
  void endWork(InFlightMemory::Batch& accessed);
  void onDeviceWrite(GroupState& group, const InstanceRange& place);
  /// The writes that `clock` has as available have met a barrier to the host.
  void makeVisible(const VectorClock& clock) { visible_.join(clock); }

  /// The host has learned that all in `clock` is done.
  void onHostWait(const VectorClock& clock);
  /// The host is about to drop its cached copy of a range.
  void onInvalidate(const AllocationShadow& allocation, ByteRange range) const;
  /// The driver must touch mapped memory only between these two.
  void pause() { reads_.endWatching(); }
  void resume();

  /// These three come before the object is destroyed.
  void forget(const GroupState& group, uint32_t slot);
  void forget(const AllocationShadow& allocation);
  void forget(const GroupState& group);

 private:
  InFlightMemory inFlight_;
  HostReads reads_;
  /// What the host has waited for, and what precedes the barriers to the host.
  VectorClock waited_;
  VectorClock visible_;
  uint32_t workingThreads_ = 0;
};

}  // namespace tandem::check
