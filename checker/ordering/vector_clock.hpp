// Vector clocks, as race detectors use them. A *thread* is one device's share of one queue, or a
// queue's presents. Its time is the sequence number of a command in the order of submission.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace tandem::check {

/// For each thread, the last of its commands that happens before some point. 0 stands for none.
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

}  // namespace tandem::check
