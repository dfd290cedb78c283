// What is known to have happened. Commands are numbered in the order of submission, over the whole
// logical device, and a *track* is one device's share of one queue.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <vector>

namespace tandem::group::check {

/// For each track, the last of its commands that is ordered before some point.
class VectorClock {
 public:
  uint64_t operator[](uint32_t thread) const { return thread < known_.size() ? known_[thread] : 0; }

  void advance(uint32_t thread, uint64_t sequence) {
    if (thread >= known_.size()) known_.resize(thread + 1);
    known_[thread] = std::max(known_[thread], sequence);
  }
  void join(const VectorClock& other) {
    for (uint32_t thread = 0; thread < other.known_.size(); ++thread)
      advance(thread, other[thread]);
  }

 private:
  std::vector<uint64_t> known_;
};

/// A place in the trace.
struct TracePoint {
  /// 0 for none.
  uint32_t track = 0;
  uint64_t nanoseconds = 0;
};

struct Signal {
  VectorClock clock;
  TracePoint moment;
};

/// The signals of a semaphore, a fence or an event, by their value.
using Signals = std::map<uint64_t, Signal>;

}  // namespace tandem::group::check
