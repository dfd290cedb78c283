// Numbers the commands of a logical device in the order of submission, and can make its queue
// threads run them in that order.
//
// Whether a device missed another's write depends on which of them ran first. So under the checker
// a command waits for all that were submitted before it, unless those are held up by a semaphore,
// an event or a barrier. That makes findings repeatable. Only the devices that run the same
// commands side by side do not wait for each other.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <span>

#include "devgroup/sync/monitor.hpp"

namespace tandem::group {

/// Any thread may use it. All of its state is guarded by the group's monitor.
class SubmissionOrder {
 public:
  /// How far one queue thread has come.
  class Cursor {
    friend class SubmissionOrder;

    /// Whether the thread can run, and has a command before `sequence` still to finish.
    bool precedes(uint64_t sequence) const;

    /// The sequence number of each batch that the thread has not finished.
    std::deque<uint64_t> batches_;
    uint64_t command_ = 0;
    /// The condition that the thread is blocked on, or null.
    const std::function<bool()>* waitsFor_ = nullptr;
  };

  /// Unless `enforced`, commands get their numbers but never wait for their turn.
  SubmissionOrder(Monitor& monitor, bool enforced) : monitor_{monitor}, enforced_{enforced} {}

  Cursor& addThread();
  /// Returns the batch's sequence number, which its commands count up from. Later commands wait
  /// until each of `threads` has finished the batch.
  uint64_t addBatch(std::span<Cursor* const> threads, uint64_t commands);
  void finishBatch(Cursor& thread);

  /// Blocks until no thread that can run has an earlier command left, or the device is lost.
  void waitForTurn(Cursor& thread, uint64_t sequence);
  /// Blocks until no thread can run, but for two seconds at most, as a shader may spin until the
  /// host writes a flag.
  void waitUntilSettled();
  /// Blocks like `Monitor::waitUntil`, and lets later commands of other threads go ahead meanwhile.
  void waitUntil(Cursor& thread, const std::function<bool()>& ready, const Wait& wait);

 private:
  Monitor& monitor_;
  bool enforced_;
  std::deque<Cursor> threads_;
  uint64_t nextSequence_ = 1;
};

}  // namespace tandem::group
