#include "devgroup/sync/objects.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <thread>

#include "platform/mapping.hpp"
#include "platform/threads.hpp"

namespace tandem::group {
namespace {

/// Makes the counter what `next` says of its value, in one step.
template <class Next>
uint64_t update(std::atomic<uint64_t>& counter, const Next& next) {
  uint64_t old = counter;
  for (;;) {
    const uint64_t value = next(old);
    if (counter.compare_exchange_weak(old, value)) return value;
  }
}

}  // namespace

/// Counters in a file, and a thread that tells this group's monitor when any group signals them.
class Payload::Sharing {
 public:
  struct Contents {
    Counters counters;
    /// A futex.
    std::atomic<uint32_t> changes;
  };

  static Result<std::unique_ptr<Sharing>> map(SystemResult<MemoryFile> file) {
    if (!file) return file.error();
    auto page = Mapping::reserve(sizeof(Contents));
    if (!page) return page.error();
    const auto mapped = file->mapOver({page->data(), page->size()}, 0, MemoryFile::Writes::shared);
    if (!mapped) return mapped.error();
    return std::make_unique<Sharing>(std::move(*file), std::move(*page));
  }

  Sharing(MemoryFile file, Mapping page) : file_{std::move(file)}, page_{std::move(page)} {}

  void startWatching(Payload& payload) {
    watcher_ = startThread("tandem:shared", [this, &payload] { watch(payload); });
  }

  ~Sharing() {
    if (!watcher_.joinable()) return;
    closing_ = true;
    announce();
    watcher_.join();
  }

  Sharing(const Sharing&) = delete;
  Sharing& operator=(const Sharing&) = delete;

  const MemoryFile& file() const { return file_; }
  Contents& contents() const { return *reinterpret_cast<Contents*>(page_.data()); }

  void announce() const {
    ++contents().changes;
    futexWakeAll(contents().changes);
  }

 private:
  void watch(Payload& payload) const {
    for (;;) {
      const uint32_t seen = contents().changes;
      if (closing_) return;
      payload.monitor_.change([] {});
      payload.signalSyncFiles();
      futexWait(contents().changes, seen);
    }
  }

  MemoryFile file_;
  Mapping page_;
  std::atomic<bool> closing_ = false;
  std::thread watcher_;
};

/// A sync file that was not signalled when it was imported, and a thread that waits for it.
class Payload::ImportedSyncFile {
 public:
  ImportedSyncFile(Payload& payload, SyncFile file, std::pair<SyncFile, SyncFileSignal> closing)
      : file_{std::move(file)},
        closed_{std::move(closing.first)},
        close_{std::move(closing.second)} {
    watcher_ = startThread("tandem:syncfile", [this, &payload] {
      file_.waitForThisOr(closed_);
      if (file_.isSignalled()) payload.raise(1);
    });
  }

  ~ImportedSyncFile() {
    close_.reset();
    watcher_.join();
  }

  ImportedSyncFile(const ImportedSyncFile&) = delete;
  ImportedSyncFile& operator=(const ImportedSyncFile&) = delete;

  const SyncFile& file() const { return file_; }

 private:
  SyncFile file_;
  /// This pair ends the thread's wait.
  SyncFile closed_;
  std::optional<SyncFileSignal> close_;
  std::thread watcher_;
};

void PayloadOwner::set(const DebugObjectInfo* object) {
  const std::lock_guard lock{mutex_};
  object_ = object;
}

DebugObjectInfo PayloadOwner::debugInfo(Reporter& reporter) {
  const std::lock_guard lock{mutex_};
  return object_ != nullptr ? snapshotOf(reporter, *object_) : DebugObjectInfo{};
}

Payload::Payload(Monitor& monitor, uint64_t value) : monitor_{monitor}, own_{.value = value} {}

Payload::~Payload() = default;

Result<void> Payload::share(SystemResult<MemoryFile> file) {
  auto sharing = Sharing::map(std::move(file));
  if (!sharing) return sharing.error();
  sharing_ = std::move(*sharing);
  counters_ = &sharing_->contents().counters;
  observed_.sharedKey = sharing_->file().inode();
  sharing_->startWatching(*this);
  return {};
}

Result<void> Payload::makeExportable(DeviceMask exporters) {
  auto shared = share(MemoryFile::createForExport(sizeof(Sharing::Contents), exporters.bits()));
  if (shared) counters_->value = own_.value.load();
  return shared;
}

Result<void> Payload::importFile(int descriptor) {
  auto shared =
      share(MemoryFile::reopen(descriptor, sizeof(Sharing::Contents), "a fence or semaphore"));
  if (shared) UniqueFd{descriptor}.close();
  return shared;
}

Result<void> Payload::importSyncFile(int descriptor, GroupObserver* observer) {
  own_.lastSignal = 1;
  if (descriptor == -1) {
    own_.value = observed_.initialValue = 1;
    return {};
  }
  auto file = SyncFile::reopen(descriptor);
  if (!file) return file.error();
  observed_.sharedKey = file->key();
  if (observer != nullptr) observer->onImportSyncFile(observed_.sharedKey);
  if (file->isSignalled()) {
    own_.value = 1;
  } else {
    auto closing = SyncFile::create();
    if (!closing) return closing.error();
    syncFile_ = std::make_unique<ImportedSyncFile>(*this, std::move(*file), std::move(*closing));
  }
  UniqueFd{descriptor}.close();
  return {};
}

// The program may have seen the file's signal before the watching thread has.
uint64_t Payload::pollSyncFile() const {
  return own_.value != 0 || syncFile_->file().isSignalled() ? 1 : 0;
}

Result<UniqueFd> Payload::exportSyncFile(uint64_t value, GroupObserver* observer) {
  // The new descriptor must outlive this payload, and its thread.
  if (syncFile_) return syncFile_->file().duplicate();
  auto ends = SyncFile::create();
  if (!ends) return ends.error();
  const uint64_t key = ends->first.key();
  if (observer != nullptr) observer->onExportSyncFile(observed_, value, key);
  monitor_.inspect([&] { exported_.push_back({value, std::move(ends->second), key, observer}); });
  signalSyncFiles();
  return ends->first.release();
}

void Payload::signalSyncFiles() {
  const auto takeReached = [this]() -> std::optional<ExportedSyncFile> {
    const auto found = std::ranges::find_if(
        exported_, [this](const ExportedSyncFile& file) { return file.value <= counters_->value; });
    if (found == exported_.end()) return std::nullopt;
    ExportedSyncFile file = std::move(*found);
    exported_.erase(found);
    return file;
  };
  while (const std::optional<ExportedSyncFile> file = monitor_.inspect(takeReached)) {
    try {
      if (file->observer != nullptr)
        file->observer->onSignalSyncFile(observed_, file->value, file->key);
    } catch (const std::bad_alloc&) {
      monitor_.lose("the device is lost: the checker ran out of memory");
    }
  }
}

bool Payload::willReach(uint64_t value) const {
  return std::max(counters_->value.load(), counters_->lastSignal.load()) >= value;
}

Awaited Payload::describeWait(Reporter& reporter, uint64_t value, const std::string& goal) const {
  const char* outlook = ", which nothing that was submitted will signal";
  if (syncFile_)
    outlook = ", which holds a sync file that is not signalled";
  else if (willReach(value))
    outlook = ", whose signal is submitted behind a wait";
  else if (sharing_)
    outlook = ", which nothing that was submitted will signal, though it is shared";
  return {owner_ ? owner_->debugInfo(reporter) : DebugObjectInfo{}, goal + outlook};
}

Result<UniqueFd> Payload::exportFile() const {
  if (!sharing_)
    return Error{VK_ERROR_TOO_MANY_OBJECTS, "the fence or semaphore was not created for export"};
  return sharing_->file().duplicate();
}

void Payload::raise(uint64_t value) {
  bool hasSyncFiles = false;
  monitor_.change([&] {
    update(counters_->value, [value](uint64_t old) { return std::max(old, value); });
    hasSyncFiles = !exported_.empty();
  });
  if (hasSyncFiles) signalSyncFiles();
  if (sharing_) sharing_->announce();
}

uint64_t Semaphore::valueToSignal(uint64_t given) {
  if (kind_ == Kind::binary) return ++counters().lastSignal;
  update(counters().lastSignal, [given](uint64_t old) { return std::max(old, given); });
  return given;
}

uint64_t Semaphore::valueToAwait(uint64_t given) {
  if (kind_ == Kind::timeline) return given;
  return update(counters().lastWait,
                [this](uint64_t old) { return std::max(old + 1, counters().lastSignal.load()); });
}

uint64_t Semaphore::nextValueToAwait() const {
  return std::max(counters().lastWait + 1, counters().lastSignal.load());
}

Awaited Semaphore::describeWait(Reporter& reporter, uint64_t awaited) const {
  return Payload::describeWait(
      reporter, awaited,
      kind_ == Kind::timeline ? fmt::format(" to go from {} to {}", value(), awaited) : "");
}

}  // namespace tandem::group
