// Fences, semaphores and events. Each has one state for the whole group.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "base/result.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/observer.hpp"
#include "devgroup/sync/monitor.hpp"
#include "platform/unique_fd.hpp"

namespace tandem::group {

/// The state of a fence or a semaphore. It can be shared with other groups, in any process.
class Payload {
 public:
  Payload(Monitor& monitor, uint64_t value);
  ~Payload();
  Payload(const Payload&) = delete;
  Payload& operator=(const Payload&) = delete;

  // A payload that is to be shared gets one of the next two calls before any other use.
  Result<void> makeExportable();
  /// Takes the state that `exportFile` stood for, and on success closes the descriptor.
  Result<void> importFile(int descriptor);

  /// Fails unless the payload was made exportable, or imported.
  Result<UniqueFd> exportFile() const;

  ObservedSync& observed() { return observed_; }

 protected:
  struct Counters {
    std::atomic<uint64_t> value = 0;
    std::atomic<uint64_t> lastSignal = 0;
    std::atomic<uint64_t> lastWait = 0;
  };

  Counters& counters() const { return *counters_; }
  /// Raises the value to at least this, and ends the waits for that in every group.
  void raise(uint64_t value);

 private:
  class Sharing;

  Monitor& monitor_;
  Counters own_;
  Counters* counters_ = &own_;
  std::unique_ptr<Sharing> sharing_;
  ObservedSync observed_;
};

class Fence : public Payload {
 public:
  Fence(Monitor& monitor, bool signalled) : Payload{monitor, signalled ? 1U : 0U} {}

  bool signalled() const { return counters().value != 0; }
  void reset() { counters().value = 0; }
  void signal() { raise(1); }
};

/// A counter that only grows. A binary semaphore is one too: its signals and waits draw values in
/// the order of submission, so a wait on a fast device cannot take a slow device's signal.
class Semaphore : public Payload {
 public:
  enum class Kind : uint8_t { binary, timeline };

  Semaphore(Monitor& monitor, Kind kind, uint64_t value) : Payload{monitor, value}, kind_{kind} {
    observed().initialValue = value;
  }

  Kind kind() const { return kind_; }
  uint64_t value() const { return counters().value; }
  void signal(uint64_t value) { raise(value); }

  /// The value for an operation that is being submitted. Only a timeline semaphore heeds `given`.
  uint64_t valueToSignal(uint64_t given = 0);
  uint64_t valueToAwait(uint64_t given = 0);

 private:
  Kind kind_;
};

/// A VkEvent. It is guarded by the group's monitor.
struct Event {
  bool set = false;
  /// The devices that set it last. Empty for the host.
  DeviceMask setters;
  ObservedSync observed;

  void change(bool isSet, DeviceMask by = {}) {
    set = isSet;
    setters = by;
  }
};

}  // namespace tandem::group
