#include "devgroup/sync/monitor.hpp"

#include <array>
#include <chrono>
#include <cstdio>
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

VkResult Monitor::waitUntil(const std::function<bool()>& ready, uint64_t timeoutNanoseconds) {
  const auto over = [&] { return lost_ || ready(); };
  std::unique_lock lock{mutex_};
  if (!over()) {
    if (timeoutNanoseconds == 0) return VK_TIMEOUT;
    const Clock::time_point deadline = deadlineAfter(timeoutNanoseconds);
    const uint64_t seen = changes_;
    lock.unlock();
    spinWhileEqual(changes_, seen);
    lock.lock();
    if (isExecuting) --executing_;
    const bool ended = sleepUntil(lock, deadline, std::ref(over));
    if (isExecuting) ++executing_;
    if (!ended) return VK_TIMEOUT;
  }
  return lost_ ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

bool Monitor::sleepUntil(std::unique_lock<std::mutex>& lock, Clock::time_point deadline,
                         const std::function<bool()>& ready) {
  while (!ready()) {
    const Clock::time_point now = Clock::now();
    const char* failedCall = failedCall_;
    if (executing_ != 0) quietSince_ = now;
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
    changed_.wait_until(lock, failedCall != nullptr
                                  ? std::min(deadline, quietSince_ + resubmissionTime)
                                  : deadline);
  }
  return true;
}

void Monitor::beginExecuting() {
  isExecuting = true;
  ++executing_;
}

void Monitor::endExecuting() {
  isExecuting = false;
  --executing_;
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
