// The one lock and condition variable under which a group's fences, semaphores, events and queries
// change, and the state of being lost.
#pragma once

#include <vulkan/vulkan_core.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <string_view>

#include "devgroup/sync/stall_detector.hpp"

namespace tandem::group {

class Watchdog;

constexpr uint64_t forever = UINT64_MAX;

/// Yields for a moment while `counter` is `seen`. Work often arrives sooner than a sleeping thread
/// can be woken.
void spinWhileEqual(const std::atomic<uint64_t>& counter, uint64_t seen);

class Monitor {
 public:
  /// A wait that nothing is left to end loses the device after `waitLimitSeconds`, unless that is
  /// 0.
  Monitor(Watchdog& watchdog, Reporter& reporter, uint32_t waitLimitSeconds)
      : watchdog_{watchdog}, stalls_{activity_, reporter, waitLimitSeconds} {}

  /// Runs `action` under the lock, then lets every waiter look again.
  template <class Action>
  void change(const Action& action) {
    {
      const std::lock_guard lock{mutex_};
      action();
      ++activity_.changes;
      if (failedCall_ != nullptr) quietSince_ = std::chrono::steady_clock::now();
    }
    changed_.notify_all();
  }

  /// Runs `action` under the lock and wakes nobody, so it must not be what a waiter waits for.
  template <class Action>
  auto inspect(const Action& action) {
    const std::lock_guard lock{mutex_};
    return action();
  }

  /// Blocks until `ready` returns true, the time is up or the device is lost. `ready` runs under
  /// the lock. Returns VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. `wait` is null for a wait of
  /// the driver's own, which is never reported as endless.
  VkResult waitUntil(const std::function<bool()>& ready, uint64_t timeoutNanoseconds = forever,
                     const Wait* wait = nullptr);

  bool lost() const { return lost_; }
  /// Whether the device is lost, for a call that tells the program so. The program may then free
  /// anything, so this first waits until the queue threads have dropped their work.
  bool lostAndIdle();
  /// These two count the submissions that queue threads hold.
  void addWork() { ++work_; }
  void removeWork();
  /// Marks the calling thread as one that executes a queue's work, except while it is in
  /// `waitUntil`.
  void beginExecuting();
  void endExecuting();

  /// `call` has failed, so work that the program meant to submit may never come. Until the next
  /// submission, a wait that nothing is left to end loses the device rather than hang.
  void noteUnsubmittedWork(const char* call);
  void noteSubmission() { failedCall_ = nullptr; }

  /// Loses the device, which ends every wait and every long shader, now and later. An empty cause
  /// is for teardown, and prints nothing.
  void lose(std::string_view cause);

 private:
  /// Returns false if the deadline passes before `ready` holds.
  bool sleepUntil(std::unique_lock<std::mutex>& lock,
                  std::chrono::steady_clock::time_point deadline,
                  const std::function<bool()>& ready, const Wait* wait);
  /// Returns whether it has released the lock meanwhile.
  bool reportStall(std::unique_lock<std::mutex>& lock, std::chrono::steady_clock::time_point now);

  Watchdog& watchdog_;
  std::mutex mutex_;
  std::condition_variable changed_;
  QueueActivity activity_;
  StallDetector stalls_;
  std::atomic<bool> lost_ = false;
  std::atomic<uint64_t> work_ = 0;
  std::atomic<const char*> failedCall_ = nullptr;
  /// When a queue was last seen to do anything. It is kept only while `failedCall_` is set.
  std::chrono::steady_clock::time_point quietSince_;
};

}  // namespace tandem::group
