#include "devgroup/sync/objects.hpp"

#include <algorithm>
#include <thread>

#include "platform/mapping.hpp"
#include "platform/memory_file.hpp"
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

  static Result<std::unique_ptr<Sharing>> map(Monitor& monitor, SystemResult<MemoryFile> file) {
    if (!file) return file.error();
    auto page = Mapping::reserve(sizeof(Contents));
    if (!page) return page.error();
    const auto mapped = file->mapOver({page->data(), page->size()}, 0, MemoryFile::Writes::shared);
    if (!mapped) return mapped.error();
    return std::make_unique<Sharing>(monitor, std::move(*file), std::move(*page));
  }

  Sharing(Monitor& monitor, MemoryFile file, Mapping page)
      : file_{std::move(file)}, page_{std::move(page)} {
    watcher_ = startThread("tandem:shared", [this, &monitor] { watch(monitor); });
  }

  ~Sharing() {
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
  void watch(Monitor& monitor) const {
    for (;;) {
      const uint32_t seen = contents().changes;
      if (closing_) return;
      monitor.change([] {});
      futexWait(contents().changes, seen);
    }
  }

  MemoryFile file_;
  Mapping page_;
  std::atomic<bool> closing_ = false;
  std::thread watcher_;
};

Payload::Payload(Monitor& monitor, uint64_t value) : monitor_{monitor}, own_{.value = value} {}

Payload::~Payload() = default;

Result<void> Payload::makeExportable() {
  auto sharing = Sharing::map(monitor_, MemoryFile::createForExport(sizeof(Sharing::Contents)));
  if (!sharing) return sharing.error();
  sharing_ = std::move(*sharing);
  counters_ = &sharing_->contents().counters;
  observed_.external = true;
  counters_->value = own_.value.load();
  return {};
}

Result<void> Payload::importFile(int descriptor) {
  auto sharing = Sharing::map(
      monitor_, MemoryFile::reopen(descriptor, sizeof(Sharing::Contents), "a fence or semaphore"));
  if (!sharing) return sharing.error();
  sharing_ = std::move(*sharing);
  counters_ = &sharing_->contents().counters;
  observed_.external = true;
  UniqueFd{descriptor}.close();
  return {};
}

Result<UniqueFd> Payload::exportFile() const {
  if (!sharing_)
    return Error{VK_ERROR_TOO_MANY_OBJECTS, "the fence or semaphore was not created for export"};
  return sharing_->file().duplicate();
}

void Payload::raise(uint64_t value) {
  monitor_.change(
      [&] { update(counters_->value, [value](uint64_t old) { return std::max(old, value); }); });
  if (sharing_) sharing_->announce();
}

uint64_t Semaphore::valueToSignal(uint64_t given) {
  return kind_ == Kind::timeline ? given : ++counters().lastSignal;
}

uint64_t Semaphore::valueToAwait(uint64_t given) {
  if (kind_ == Kind::timeline) return given;
  return update(counters().lastWait,
                [this](uint64_t old) { return std::max(old + 1, counters().lastSignal.load()); });
}

}  // namespace tandem::group
