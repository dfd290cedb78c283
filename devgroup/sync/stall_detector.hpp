// Finds waits that nothing is left to end: those that go on while no queue of the process runs.
//
// It has no thread. Threads that sleep in a wait anyway take turns to wake a few times a second.
// Time is counted in those polls, so a pause in a debugger counts as one.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "base/debug_object.hpp"
#include "devgroup/mask.hpp"

namespace tandem::group {

class Reporter;

/// What a thread waits for.
struct Awaited {
  DebugObjectInfo object;
  /// The words that follow the object's name, as in " to go from 1 to 2".
  std::string detail;
};

/// A copy that is safe to take while the program may rename the object.
DebugObjectInfo snapshotOf(Reporter& reporter, const DebugObjectInfo& object);

/// A wait that the program asked for, as opposed to one of the driver's own.
struct Wait {
  /// Such as "device 1 of queue 0 in family 2", or "the host".
  const char* waiter = nullptr;
  /// Such as "vkWaitForFences".
  const char* command = nullptr;
  /// Empty for the host.
  DeviceMask devices;
  /// Runs on any thread, under the monitor's lock, while the wait's condition does not hold.
  std::function<Awaited(Reporter&)> describe;
};

inline Wait hostWait(const char* command, std::function<Awaited(Reporter&)> describe) {
  return {"the host", command, {}, std::move(describe)};
}

/// What the queues of one logical device do. Any thread may read it.
struct QueueActivity {
  /// The threads that are executing work, and not waiting.
  std::atomic<uint32_t> executing = 0;
  /// These count the submissions that were started, and the changes of what can be waited for.
  std::atomic<uint64_t> submissions = 0;
  std::atomic<uint64_t> changes = 0;
};

/// Belongs to a monitor, whose lock guards it.
class StallDetector {
 public:
  using Clock = std::chrono::steady_clock;

  /// Lists a wait for as long as it lives.
  class Sleeper {
   public:
    Sleeper(StallDetector& detector, const Wait& wait, const std::function<bool()>& ready);
    ~Sleeper();
    Sleeper(const Sleeper&) = delete;
    Sleeper& operator=(const Sleeper&) = delete;

   private:
    friend class StallDetector;

    StallDetector& detector_;
    const Wait& wait_;
    const std::function<bool()>& ready_;
    Sleeper* next_;
    /// For how long nothing has run that could end the wait.
    std::chrono::milliseconds stalled_{};
    bool reported_ = false;
  };

  /// What to tell the program, once the lock is released.
  struct Stall {
    DebugObjectInfo subject;
    DeviceMask devices;
    const char* command = nullptr;
    /// Who waits for what.
    std::string waits;
    bool isPastLimit = false;
  };

  /// A limit of 0 is none.
  StallDetector(const QueueActivity& activity, Reporter& reporter, uint32_t limitSeconds);
  ~StallDetector();
  StallDetector(const StallDetector&) = delete;
  StallDetector& operator=(const StallDetector&) = delete;

  /// When a sleeper is to call `poll`.
  Clock::time_point nextPoll() const { return nextPoll_; }
  /// Yields each stall once as a warning, and once more when it passes the limit.
  std::optional<Stall> poll(Clock::time_point now);

  // These two need no lock.
  void warn(const Stall& stall) const;
  std::string describeLoss(const Stall& stall) const;

 private:
  Stall describe() const;

  const QueueActivity& activity_;
  Reporter& reporter_;
  std::chrono::seconds limit_;
  std::chrono::milliseconds warningTime_;
  /// The latest first.
  Sleeper* sleepers_ = nullptr;
  Clock::time_point nextPoll_;
  /// What the last poll found, for the whole process.
  uint64_t progress_ = 0;
  std::chrono::nanoseconds cpuTime_{};
};

}  // namespace tandem::group
