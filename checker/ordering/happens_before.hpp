// Which commands synchronization puts before which, and whose turn it is.
//
// A race is judged by the first alone. But whether a device missed another's write depends on which
// ran first, so tracks take turns: a command waits for all that were submitted before it, unless
// those are held up by a semaphore, an event or a barrier. That makes findings repeatable.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <span>
#include <tuple>

#include "checker/ordering/vector_clock.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/sync/monitor.hpp"

namespace tandem::group::check {

struct ThreadState {
  uint32_t index = 0;
  uint32_t queue = 0;
  DeviceIndex device{};
  /// Changed by the track's own thread alone, which may so read it without the lock.
  VectorClock clock;

  /// The first sequence number of each batch that it has not finished.
  std::deque<uint64_t> batches;
  uint64_t position = 0;
  const std::function<bool()>* waitsFor = nullptr;
};

/// What a batch starts with.
struct Ticket {
  uint64_t firstSequence = 0;
  VectorClock host;
};

/// Any thread may use it. A null track stands for the host.
class HappensBefore {
 public:
  HappensBefore(Monitor& monitor, bool takesTurns) : monitor_{monitor}, takesTurns_{takesTurns} {}

  ThreadState& addThread(uint32_t queue, DeviceIndex device);

  /// Numbers the commands of a batch. Later ones wait until `threads` have finished it.
  Ticket announce(std::span<ThreadState* const> threads, uint64_t commands);
  void beginBatch(ThreadState& thread, const Ticket& ticket);
  void finishBatch(ThreadState& thread);

  void awaitTurn(ThreadState& thread, uint64_t sequence);
  void finishCommand(ThreadState& thread, uint64_t sequence);
  /// As the monitor's, and lets later commands go ahead meanwhile.
  void waitUntil(ThreadState& thread, const std::function<bool()>& ready);

  /// These come before the value is raised, and after it is seen. The second returns the signal's
  /// moment.
  void signal(const ThreadState* thread, Signals& signals, uint64_t value, TracePoint moment = {});
  TracePoint receive(ThreadState* thread, const Signals& signals, uint64_t value);
  /// For a signal from another logical device, which may have waited for any work of this one.
  void receiveAll(ThreadState* thread);
  /// The host has waited for this track.
  void receiveFrom(const ThreadState& thread);

  /// Before and after a group barrier.
  void arrive(const ThreadState& thread, DeviceMask executingDevices);
  void depart(ThreadState& thread, DeviceMask executingDevices);

 private:
  VectorClock& clockOf(ThreadState* thread) { return thread != nullptr ? thread->clock : host_; }

  Monitor& monitor_;
  bool takesTurns_;
  std::deque<ThreadState> threads_;
  uint64_t nextSequence_ = 1;
  VectorClock host_;
  /// By queue, sender and receiver.
  std::map<std::tuple<uint32_t, DeviceIndex, DeviceIndex>, std::deque<VectorClock>> atBarriers_;
};

}  // namespace tandem::group::check
