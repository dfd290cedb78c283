#include "devgroup/execution/watchdog.hpp"

#include "platform/threads.hpp"

namespace tandem::group {

Watchdog::Watchdog(uint32_t limitSeconds)
    : interval_{std::chrono::milliseconds{std::chrono::seconds{limitSeconds}} / jit::allowedTicks} {
  if (limitSeconds != 0) thread_ = startThread("tandem:watchdog", [this] { tickUntilClosed(); });
}

Watchdog::~Watchdog() {
  {
    const std::lock_guard lock{mutex_};
    closing_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Watchdog::shortenLimit() {
  const std::lock_guard lock{mutex_};
  interval_ = std::chrono::milliseconds{50};
  changed_.notify_one();
}

void Watchdog::tickUntilClosed() {
  std::unique_lock lock{mutex_};
  while (!closing_) {
    const std::chrono::milliseconds interval = interval_;
    if (!changed_.wait_for(lock, interval, [&] { return closing_ || interval_ != interval; }))
      ++ticks_;
  }
}

}  // namespace tandem::group
