// Advances the slow clock by which shaders keep to the time limit (jit/abi/time_limit.hpp). The
// clock stands still while the process is stopped, so a pause in a debugger loses no device.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <thread>

#include "jit/abi/time_limit.hpp"

namespace tandem::group {

class Watchdog {
 public:
  /// With a limit of 0 there is none, and no thread.
  explicit Watchdog(uint32_t limitSeconds);
  ~Watchdog();
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;

  const jit::Ticks& ticks() const { return ticks_; }
  /// For a lost device: from now on, shaders get only a moment.
  void shortenLimit();

 private:
  void tickUntilClosed();

  /// Every worker reads it all the time, so it shares its cache line with what seldom changes.
  jit::Ticks ticks_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::chrono::milliseconds interval_;
  bool closing_ = false;
  std::thread thread_;
};

}  // namespace tandem::group
