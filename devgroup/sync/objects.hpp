// Fences, semaphores and events. Each has one state for the whole group.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "base/result.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/observer.hpp"
#include "devgroup/sync/monitor.hpp"
#include "platform/memory_file.hpp"
#include "platform/sync_file.hpp"
#include "platform/unique_fd.hpp"

namespace tandem::group {

/// Leads from payloads to their fence or semaphore, which a queue's wait may outlive.
class PayloadOwner {
 public:
  /// `object` is null once it is destroyed.
  void set(const DebugObjectInfo* object);
  DebugObjectInfo debugInfo(Reporter& reporter);

 private:
  std::mutex mutex_;
  const DebugObjectInfo* object_ = nullptr;
};

/// The state of a fence or a semaphore. It can be shared with other groups, in any process.
class Payload {
 public:
  Payload(Monitor& monitor, uint64_t value);
  ~Payload();
  Payload(const Payload&) = delete;
  Payload& operator=(const Payload&) = delete;

  // A payload that is to be shared gets one of the next three calls before any other use.
  /// `exporters` are the positions of the group's physical devices.
  Result<void> makeExportable(DeviceMask exporters);
  /// Takes the state that `exportFile` stood for, and on success closes the descriptor.
  Result<void> importFile(int descriptor);
  /// Lets the value become 1 when a sync file is signalled, and on success closes the descriptor.
  /// -1 stands for a file that is signalled already. `observer` may be null.
  Result<void> importSyncFile(int descriptor, GroupObserver* observer);

  /// Fails unless the payload was made exportable, or imported.
  Result<UniqueFd> exportFile() const;

  /// A sync file that is signalled when the value reaches `value`. `observer` may be null.
  Result<UniqueFd> exportSyncFile(uint64_t value, GroupObserver* observer);

  uint64_t value() const { return syncFile_ ? pollSyncFile() : counters_->value.load(); }
  /// Whether the value has reached this, or a signal that was submitted will take it there.
  bool willReach(uint64_t value) const;

  ObservedSync& observed() { return observed_; }
  /// Comes before any wait.
  void setOwner(std::shared_ptr<PayloadOwner> owner) { owner_ = std::move(owner); }
  /// What a message says of a wait for `value`, from the object on. `goal` follows its name.
  Awaited describeWait(Reporter& reporter, uint64_t value, const std::string& goal) const;

 protected:
  struct Counters {
    std::atomic<uint64_t> value = 0;
    /// The highest value that a submitted signal has.
    std::atomic<uint64_t> lastSignal = 0;
    std::atomic<uint64_t> lastWait = 0;
  };

  Counters& counters() const { return *counters_; }
  /// Raises the value to at least this, and ends the waits for that in every group.
  void raise(uint64_t value);

 private:
  class Sharing;
  class ImportedSyncFile;
  struct ExportedSyncFile {
    uint64_t value = 0;
    SyncFileSignal signal;
    uint64_t key = 0;
    GroupObserver* observer = nullptr;
  };

  Result<void> share(SystemResult<MemoryFile> file);
  uint64_t pollSyncFile() const;
  /// Signals the files whose value is reached.
  void signalSyncFiles();

  Monitor& monitor_;
  Counters own_;
  Counters* counters_ = &own_;
  ObservedSync observed_;
  std::shared_ptr<PayloadOwner> owner_;
  /// Those that are not signalled yet. Guarded by the monitor.
  std::vector<ExportedSyncFile> exported_;
  // These two have threads that use the members above.
  std::unique_ptr<Sharing> sharing_;
  std::unique_ptr<ImportedSyncFile> syncFile_;
};

class Fence : public Payload {
 public:
  Fence(Monitor& monitor, bool signalled) : Payload{monitor, signalled ? 1U : 0U} {}

  bool signalled() const { return value() != 0; }
  void reset() {
    counters().lastSignal.store(0, std::memory_order_relaxed);
    counters().value = 0;
  }
  void noteSubmitted() { counters().lastSignal.store(1, std::memory_order_relaxed); }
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
  void signal(uint64_t value) { raise(value); }

  /// The value for an operation that is being submitted. Only a timeline semaphore heeds `given`.
  uint64_t valueToSignal(uint64_t given = 0);
  uint64_t valueToAwait(uint64_t given = 0);
  /// What `valueToAwait` would return for a binary semaphore.
  uint64_t nextValueToAwait() const;

  Awaited describeWait(Reporter& reporter, uint64_t awaited) const;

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
