// The one clock of timestamps and traces.
#pragma once

#include <chrono>
#include <cstdint>

namespace tandem {

/// The host's CLOCK_MONOTONIC.
inline uint64_t nanosecondsNow() {
  const std::chrono::nanoseconds now = std::chrono::steady_clock::now().time_since_epoch();
  return static_cast<uint64_t>(now.count());
}

/// The time at which a Vulkan timeout runs out. One of 146 years or more, which would overflow the
/// clock, never does.
inline std::chrono::steady_clock::time_point deadlineAfter(uint64_t nanoseconds) {
  using Clock = std::chrono::steady_clock;
  return nanoseconds < uint64_t{1} << 62 ? Clock::now() + std::chrono::nanoseconds{nanoseconds}
                                         : Clock::time_point::max();
}

}  // namespace tandem
