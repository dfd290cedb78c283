#include "devgroup/sync/monitor.hpp"

#include <array>
#include <chrono>
#include <cstdio>
#include <optional>
#include <string>
#include <thread>

#include "base/log.hpp"
#include "devgroup/execution/watchdog.hpp"
#include "platform/clock.hpp"

namespace tandem::group {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::microseconds spinTime{40};
/// How long a program has to submit again after a failure, while one of its threads waits.
constexpr std::chrono::seconds resubmissionTime{2};

thread_local bool isExecuting = false;

}  // namespace

void spinWhileEqual(const std::atomic<uint64_t>& counter, uint64_t seen) {
  const Clock::time_point end = Clock::now() + spinTime;
  while (counter == seen && Clock::now() < end) std::this_thread::yield();
}

VkResult Monitor::waitUntil(const std::function<bool()>& ready, uint64_t timeoutNanoseconds,
                            const Wait* wait) {
  const auto over = [&] { return lost_ || ready(); };
  std::unique_lock lock{mutex_};
  if (!over()) {
    if (timeoutNanoseconds == 0) return VK_TIMEOUT;
    const Clock::time_point deadline = deadlineAfter(timeoutNanoseconds);
    const uint64_t seen = activity_.changes;
    lock.unlock();
    spinWhileEqual(activity_.changes, seen);
    lock.lock();
    if (isExecuting) --activity_.executing;
    const bool ended = sleepUntil(lock, deadline, std::ref(over), wait);
    if (isExecuting) ++activity_.executing;
    if (!ended) return VK_TIMEOUT;
  }
  return lost_ ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

bool Monitor::sleepUntil(std::unique_lock<std::mutex>& lock, Clock::time_point deadline,
                         const std::function<bool()>& ready, const Wait* wait) {
  std::optional<StallDetector::Sleeper> sleeper;
  while (!ready()) {
    if (wait != nullptr && !sleeper) sleeper.emplace(stalls_, *wait, ready);
    const Clock::time_point now = Clock::now();
    const char* failedCall = failedCall_;
    if (activity_.executing != 0) quietSince_ = now;
    if (failedCall != nullptr && now - quietSince_ >= resubmissionTime) {
      // Memory may be what ran out.
      std::array<char, 160> cause{};
      (void)std::snprintf(cause.data(), cause.size(),
                          "the device is lost: the program waits for work that it has not "
                          "submitted since %s failed",
                          failedCall);
      lock.unlock();
      lose(cause.data());
      lock.lock();
      return true;
    }
    if (now >= deadline) return false;
    if (sleeper && reportStall(lock, now)) continue;
    Clock::time_point wakeUp = sleeper ? std::min(deadline, stalls_.nextPoll()) : deadline;
    if (failedCall != nullptr) wakeUp = std::min(wakeUp, quietSince_ + resubmissionTime);
    changed_.wait_until(lock, wakeUp);
  }
  return true;
}

bool Monitor::reportStall(std::unique_lock<std::mutex>& lock, Clock::time_point now) {
  try {
    const std::optional<StallDetector::Stall> stall = stalls_.poll(now);
    if (!stall) return false;
    lock.unlock();
    if (stall->isPastLimit)
      lose(stalls_.describeLoss(*stall));
    else
      stalls_.warn(*stall);
  } catch (...) {
    // The wait itself has not failed, and goes on.
    logWarning("a wait that nothing is left to end could not be reported");
  }
  if (!lock) lock.lock();
  return true;
}

void Monitor::beginExecuting() {
  isExecuting = true;
  ++activity_.submissions;
  ++activity_.executing;
}

void Monitor::endExecuting() {
  isExecuting = false;
  --activity_.executing;
}

void Monitor::noteUnsubmittedWork(const char* call) {
  change([&] { failedCall_ = call; });
}

bool Monitor::lostAndIdle() {
  if (!lost_) return false;
  std::unique_lock lock{mutex_};
  changed_.wait(lock, [this] { return work_ == 0; });
  return true;
}

void Monitor::removeWork() {
  if (--work_ == 0 && lost_) change([] {});
}

void Monitor::lose(std::string_view cause) {
  change([&] {
    if (!lost_.exchange(true) && !cause.empty()) logError(cause);
  });
  watchdog_.shortenLimit();
}

}  // namespace tandem::group
