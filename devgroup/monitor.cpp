#include "devgroup/monitor.hpp"

#include <chrono>
#include <string>
#include <thread>

#include "base/log.hpp"
#include "devgroup/watchdog.hpp"

namespace tandem::group {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::microseconds lingerTime{40};
/// About 146 years. Longer time-outs would overflow the clock.
constexpr uint64_t longestTimeout = uint64_t{1} << 62;

}  // namespace

void lingerWhileEqual(const std::atomic<uint64_t>& counter, uint64_t seen) {
  const Clock::time_point end = Clock::now() + lingerTime;
  while (counter == seen && Clock::now() < end) std::this_thread::yield();
}

VkResult Monitor::await(const std::function<bool()>& ready, uint64_t timeoutNanoseconds) {
  const auto over = [&] { return lost_ || ready(); };
  std::unique_lock lock{mutex_};
  if (!over()) {
    if (timeoutNanoseconds == 0) return VK_TIMEOUT;
    const Clock::time_point deadline =
        Clock::now() + std::chrono::nanoseconds{std::min(timeoutNanoseconds, longestTimeout)};
    const uint64_t seen = changes_;
    lock.unlock();
    lingerWhileEqual(changes_, seen);
    lock.lock();
    if (!changed_.wait_until(lock, deadline, over)) return VK_TIMEOUT;
  }
  return lost_ ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

bool Monitor::lostAndQuiet() {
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
  watchdog_.hurry();
}

}  // namespace tandem::group
