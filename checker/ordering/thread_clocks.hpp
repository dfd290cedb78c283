// What one thread's dependencies have put before its next command.
#pragma once

#include <cstdint>
#include <span>

#include "checker/ordering/vector_clock.hpp"

namespace tandem::check {

/// A thread at some time, as the first scope of a dependency finds it: now, at the set of an event,
/// or on another device at a barrier that spans devices.
struct ThreadPoint {
  const Thread* thread = nullptr;
  uint64_t time = 1;
  /// By `Stage`: what happens before the thread's later operations in that stage.
  ClockSet beforeStage;
  /// The stages that a first scope can reach. Those of an event are limited by its set.
  StageSet reachable = everyStage;
};

/// What a dependency's first synchronization scope holds, with all that is chained to it. The
/// writes of `available` are made available.
VectorClock firstScope(std::span<const ThreadPoint* const> sources, StageSet stages,
                       StageSet available);

/// Only its own thread uses it.
class ThreadClocks {
 public:
  explicit ThreadClocks(const Thread& thread) : now_{.thread = &thread} {}

  const Thread& thread() const { return *now_.thread; }
  const ThreadPoint& now() const { return now_; }
  uint64_t time() const { return now_.time; }
  void tick() { ++now_.time; }

  /// What happens before the next operation in a stage.
  const VectorClock& before(Stage stage) const { return now_.beforeStage.at(bitOf(stage)); }
  /// What happens before the visibility operations for a type of access. The writes that it has as
  /// available are visible to such accesses.
  const VectorClock& beforeVisibility(StageAccess access) const {
    return beforeVisibility_.at(bitOf(access));
  }

  /// The second half of a dependency: `first` happens before later operations in `stages`, and its
  /// available writes become visible to `accesses`.
  void depend(const VectorClock& first, StageSet stages, AccessSet accesses);
  /// A semaphore wait or a submission, which makes all available writes visible to all accesses.
  void wait(VectorClock signalled, StageSet stages);
  /// A semaphore or fence signal, which makes available all writes that it follows.
  const VectorClock& signal(StageSet stages);

 private:
  ThreadPoint now_;
  /// By `StageAccess`.
  ClockSet beforeVisibility_;
  /// A signal follows those before it ("Signal Operation Order" in the specification).
  VectorClock lastSignal_;
};

}  // namespace tandem::check
