// The happens-before relation of one logical device: which commands synchronization puts before
// which. Two accesses to a byte race if they come from different devices or one is a present's, one
// of them writes, and neither happens before the other.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <string>
#include <tuple>

#include "checker/ordering/vector_clock.hpp"
#include "devgroup/observer.hpp"

namespace tandem::check {

using group::DeviceIndex;
using group::DeviceMask;

/// One queue thread, as the checker knows it.
struct ThreadState {
  /// The thread's component in each `VectorClock`.
  uint32_t index = 0;
  std::string queueName;
  DeviceIndex device{};
  /// What happens before the thread's next command. Only the thread itself changes it, and so may
  /// read it without the lock.
  VectorClock clock;
  /// The host's clock at each submission that the thread has not begun.
  std::deque<VectorClock> submissions;
};

/// A time on one track of the trace.
struct TracePoint {
  /// 0 where there is no trace.
  uint32_t track = 0;
  uint64_t nanoseconds = 0;
};

/// Any thread may use it. Where a `ThreadState` is given by pointer, null stands for the host.
class HappensBefore {
 public:
  ThreadState& addThread(const std::string& queueName, DeviceIndex device);

  /// What the host has seen by a `submit` happens before all that follows its `beginSubmission`
  /// ("Host Write Ordering Guarantees" in the specification).
  void submit(ThreadState& thread);
  void beginSubmission(ThreadState& thread);
  void finishCommand(ThreadState& thread, uint64_t sequence);

  /// Comes before the object's value is raised. `when` is handed to those who wait for the signal.
  void signal(const ThreadState* thread, group::ObservedSync& object, uint64_t value,
              TracePoint when = {});
  /// Comes after the object was seen to reach `value`. Returns the `when` of the signal.
  TracePoint wait(ThreadState* thread, group::ObservedSync& object, uint64_t value);
  /// The host has waited for `thread` to become idle.
  void waitIdle(const ThreadState& thread);

  /// A barrier that spans `devices` of one queue. What each has done by its `arrive` happens before
  /// what any does after its `depart`.
  void arrive(const ThreadState& thread, DeviceMask devices);
  void depart(ThreadState& thread, DeviceMask devices);

 private:
  VectorClock& clockOf(ThreadState* thread) { return thread != nullptr ? thread->clock : host_; }

  std::mutex mutex_;
  std::deque<ThreadState> threads_;
  VectorClock host_;
  /// The clocks that have arrived at barriers and not been taken: by queue, sender and receiver.
  std::map<std::tuple<std::string, DeviceIndex, DeviceIndex>, std::deque<VectorClock>> atBarriers_;
};

}  // namespace tandem::check
