#include "checker/recorders/transfer_recorder.hpp"

#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using Timing = HazardDetector::Timing;

constexpr uint64_t maxGatheredBytes = 512;
constexpr size_t maxGathered = 8192;
/// Fewer operations are cheaper one by one.
constexpr size_t minForPages = 8;

}  // namespace

TransferRecorder::TransferRecorder(HazardDetector& detector, DeviceIndex device)
    : detector_{detector},
      slots_{detector.state().group.addresses().table(device)},
      read_{.device = device},
      write_{.device = device} {}

void TransferRecorder::add(AccessKind kind, StageAccess access, CommandSite site, Address address,
                           uint64_t bytes) {
  const bool reads = readsMemory(kind);
  (reads ? read_ : write_) = {kind, access, read_.device, site};
  add({reads ? Address{} : address, reads ? address : Address{}, bytes});
}

void TransferRecorder::addCopy(CommandSite site, Address target, Address source, uint64_t bytes) {
  const std::pair slots{slotOf(target), slotOf(source)};
  if (slots != copySlots_) {
    const auto isMappable = [&](Address address) {
      bool mappable = false;
      const auto lock = detector_.lock();
      detector_.state().shadows.forEachInstanceRange(
          read_.device, address, 1,
          [&mappable](const InstanceRange& place) { mappable = place.allocation->mappable; });
      return mappable;
    };
    const bool readsBack = isMappable(target) && !isMappable(source);
    if (readsBack != read_.readsBack) checkGathered();
    copySlots_ = slots;
    read_ = {.kind = AccessKind::copyFrom,
             .access = StageAccess::copyRead,
             .device = read_.device,
             .site = site,
             .readsBack = readsBack};
    write_ = {AccessKind::copyTo, StageAccess::copyWrite, read_.device, site};
  }
  add({target, source, bytes});
}

void TransferRecorder::add(const Operation& operation) {
  if (operation.bytes == 0) return;
  if (operation.bytes > maxGatheredBytes) {
    checkGathered();
    return check({&operation, 1}, Timing::before);
  }
  if (operation.target != Address{} && slots_[slotOf(operation.target)] != nullptr)
    detector_.oldValues().keep({resolve(slots_, operation.target), operation.bytes});
  gathered_.push_back(operation);
}

void TransferRecorder::endCommand() {
  if (gathered_.size() >= maxGathered) checkGathered();
}

TransferRecorder::Page& TransferRecorder::pageAt(Address address) {
  const uint64_t start = static_cast<uint64_t>(address) / shadowPageBytes * shadowPageBytes;
  Page*& latest =
      latest_[(start / shadowPageBytes + uint64_t{slotOf(address)} * 97) % latest_.size()];
  if (latest != nullptr && latest->start == Address{start}) return *latest;
  Page*& known = pagesByStart_[start];
  if (known == nullptr) {
    if (pagesUsed_ == pages_.size()) pages_.emplace_back();
    known = &(pages_[pagesUsed_++] = {.start = Address{start}});
  }
  return *(latest = known);
}

bool TransferRecorder::markPages() {
  pagesUsed_ = 0;
  pagesByStart_.clear();
  latest_ = {};
  uint64_t overlap = 0;
  const auto mark = [&](Address address, uint64_t bytes, bool writes) {
    if (address == Address{}) return;
    forEachBlock<shadowPageBytes>({static_cast<uint64_t>(address), bytes}, [&](uint64_t,
                                                                               ByteRange part) {
      Page& page = pageAt(Address{part.offset});
      (writes ? page.hasWrites : page.hasReads) = true;
      forEachWord({part.offset % shadowPageBytes, part.bytes}, [&](uint64_t word, uint64_t bits) {
        overlap |= bits & (page.written[word] | (writes ? page.read[word] : 0));
        (writes ? page.written : page.read)[word] |= bits;
      });
    });
  };
  for (const auto& [target, source, bytes] : gathered_) {
    mark(source, bytes, false);
    mark(target, bytes, true);
  }
  return overlap == 0;
}

void TransferRecorder::carry(std::span<const Operation> operations,
                             std::unique_lock<std::recursive_mutex>& lock) {
  ContentsCheck& contents = detector_.contents();
  if (read_.readsBack) {
    for (const Operation& operation : operations)
      if (operation.source != Address{})
        contents.countReadback(slotOf(operation.source), operation.bytes);
  }
  if (!contents.takeUndefinedCopy()) return;
  lock.unlock();
  contents.waitForOtherDevices();
  lock.lock();
  for (const auto& [target, source, bytes] : operations)
    if (source != Address{}) contents.carry(read_, target, source, bytes);
}

void TransferRecorder::check(std::span<const Operation> operations, Timing timing) {
  auto lock = detector_.lock();
  for (const Operation& operation : operations) {
    const auto [target, source, bytes] = operation;
    if (source != Address{}) detector_.check(read_, source, bytes, timing);
    if (target != Address{}) detector_.check(write_, target, bytes, timing);
    carry({&operation, 1}, lock);
  }
}

void TransferRecorder::checkGathered() {
  if (gathered_.empty()) return;
  if (gathered_.size() < minForPages || !markPages()) {
    check(gathered_, Timing::after);
  } else {
    auto lock = detector_.lock();
    for (size_t index = 0; index < pagesUsed_; ++index)
      if (pages_[index].hasReads) detector_.check(read_, pages_[index].start, pages_[index].read);
    for (size_t index = 0; index < pagesUsed_; ++index)
      if (pages_[index].hasWrites)
        detector_.check(write_, pages_[index].start, pages_[index].written);
    carry(gathered_, lock);
  }
  gathered_.clear();
}

void TransferRecorder::finish() {
  checkGathered();
  abandon();
}

void TransferRecorder::abandon() noexcept {
  gathered_.clear();
  copySlots_ = {};
}

}  // namespace tandem::check
