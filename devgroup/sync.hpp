// Fences, semaphores and events. Each has one state for the whole group.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "devgroup/mask.hpp"
#include "devgroup/monitor.hpp"

namespace tandem::group {

class Fence {
 public:
  Fence(Monitor& monitor, bool signalled) : monitor_{monitor}, signalled_{signalled} {}

  bool signalled() const { return signalled_; }
  void reset() { signalled_ = false; }
  void signal() {
    monitor_.change([this] { signalled_ = true; });
  }

 private:
  Monitor& monitor_;
  std::atomic<bool> signalled_;
};

/// A counter that only grows. A binary semaphore is one too: its signals and waits draw values in
/// the order of submission, so a wait on a fast device cannot take a slow device's signal.
class Semaphore {
 public:
  enum class Kind : uint8_t { binary, timeline };

  Semaphore(Monitor& monitor, Kind kind, uint64_t value)
      : monitor_{monitor}, kind_{kind}, value_{value} {}

  uint64_t value() const { return value_; }
  void signal(uint64_t value) {
    monitor_.change([&] { value_ = std::max(value_.load(), value); });
  }

  /// The value for an operation that is being submitted. Only a timeline heeds `given`.
  uint64_t valueToSignal(uint64_t given = 0) {
    return kind_ == Kind::timeline ? given : monitor_.inspect([this] { return ++lastSignal_; });
  }
  uint64_t valueToAwait(uint64_t given = 0) {
    if (kind_ == Kind::timeline) return given;
    return monitor_.inspect([this] { return lastWait_ = std::max(lastWait_ + 1, lastSignal_); });
  }

 private:
  Monitor& monitor_;
  Kind kind_;
  std::atomic<uint64_t> value_;
  uint64_t lastSignal_ = 0;
  uint64_t lastWait_ = 0;
};

/// Guarded by the group's monitor.
struct Event {
  bool set = false;
  /// The devices that set it last. Empty for the host.
  DeviceMask setters;
};

}  // namespace tandem::group
