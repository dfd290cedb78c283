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
  uint64_t operator[](uint32_t track) const { return track < known_.size() ? known_[track] : 0; }

  void advance(uint32_t track, uint64_t sequence) {
    if (track >= known_.size()) known_.resize(track + 1);
    known_[track] = std::max(known_[track], sequence);
  }
  void join(const VectorClock& other) {
    for (uint32_t track = 0; track < other.known_.size(); ++track) advance(track, other[track]);
  }

 private:
  std::vector<uint64_t> known_;
};

/// A place in the trace.
struct TracePoint {
  /// 0 for none.
  uint32_t lane = 0;
  uint64_t nanoseconds = 0;
};

struct Signal {
  VectorClock clock;
  TracePoint moment;
};

/// The signals of a semaphore, a fence or an event, by their value.
using Signals = std::map<uint64_t, Signal>;

}  // namespace tandem::group::check
