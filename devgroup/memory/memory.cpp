#include "devgroup/memory/memory.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "base/bits.hpp"
#include "base/image_layout.hpp"
#include "devgroup/group.hpp"

namespace tandem::group {
namespace {

/// Poison beyond this much, over all instances, is left to page faults. Below it, huge pages matter
/// more than the memory that an unused resource takes.
constexpr uint64_t maxEagerPoisonBytes = uint64_t{128} << 20;

/// Under the checker, mappable allocations up to this size start as poison. It shows which words
/// the host has not written. Larger ones would take up memory that the program never uses.
constexpr uint64_t maxPoisonedMappableBytes = uint64_t{16} << 20;

bool isZero(std::span<const std::byte> bytes) {
  return bytes.front() == std::byte{} &&
         std::memcmp(bytes.data(), &bytes[1], bytes.size() - 1) == 0;
}

}  // namespace

bool Heap::charge(uint64_t bytes) {
  uint64_t used = used_;
  do {
    if (bytes > bytes_ - used) return false;
  } while (!used_.compare_exchange_weak(used, used + bytes));
  return true;
}

std::vector<ByteRange> RangeSet::gaps(ByteRange range) const {
  std::vector<ByteRange> found;
  uint64_t covered = range.offset;
  auto next = endByStart_.upper_bound(range.offset);
  if (next != endByStart_.begin()) covered = std::max(covered, std::prev(next)->second);
  for (; next != endByStart_.end() && next->first < range.end(); ++next) {
    found.push_back({covered, next->first - covered});
    covered = next->second;
  }
  if (covered < range.end()) found.push_back({covered, range.end() - covered});
  return found;
}

void RangeSet::add(ByteRange range) {
  auto merged = endByStart_.upper_bound(range.offset);
  if (merged != endByStart_.begin() && std::prev(merged)->second >= range.offset)
    --merged;
  else
    merged = endByStart_.emplace(range.offset, range.end()).first;
  uint64_t& end = merged->second;
  end = std::max(end, range.end());
  for (auto next = std::next(merged); next != endByStart_.end() && next->first <= end;
       next = endByStart_.erase(next))
    end = std::max(end, next->second);
}

Result<uint64_t> SharedStore::claim(uint64_t bytes) {
  const std::lock_guard lock{mutex_};
  if (!file_) {
    auto file = MemoryFile::create(0);
    if (!file) return file.error();
    file_ = std::move(*file);
  }
  const uint64_t start = roundUp<uint64_t>(end_, pageBytes);
  if (auto grown = file_.resize(start + bytes); !grown) return grown.error();
  end_ = start + bytes;
  return start;
}

Memory::Memory(Group& group, uint64_t bytes, Locality locality, DeviceMask owners)
    : group_{group},
      lifetime_{group.options().checks},
      bytes_{bytes},
      locality_{locality},
      owners_{owners},
      instances_(locality == Locality::host ? 1 : group.size()) {}

Result<std::unique_ptr<Memory>> Memory::allocate(Group& group, uint64_t bytes, Locality locality,
                                                 DeviceMask owners) {
  std::unique_ptr<Memory> memory{new Memory{group, bytes, locality, owners}};
  if (auto charged = memory->charge(); !charged) return charged.error();
  if (auto reserved = memory->reservePages(); !reserved) return reserved.error();
  if (memory->startsAsPoison()) {
    const DeviceIndex holder = memory->holders().lowest();
    Poison::fill({memory->instance(holder), roundUp<uint64_t>(bytes, 8)}, holder);
  }
  return memory;
}

Result<std::unique_ptr<Memory>> Memory::allocateForExport(Group& group, uint64_t bytes,
                                                          Locality locality, DeviceMask owners) {
  std::unique_ptr<Memory> memory{new Memory{group, bytes, locality, owners}};
  if (auto charged = memory->charge(); !charged) return charged.error();
  const auto moved = memory->moveTo(MemoryFile::createForExport(
      memory->fileStride() * memory->holders().count(), group.physicalDevices().bits()));
  if (!moved) return moved.error();
  return memory;
}

Result<std::unique_ptr<Memory>> Memory::importFile(Group& group, uint64_t bytes, Locality locality,
                                                   DeviceMask owners, int descriptor) {
  std::unique_ptr<Memory> memory{new Memory{group, bytes, locality, owners}};
  const auto moved = memory->moveTo(
      MemoryFile::reopen(descriptor, memory->fileStride() * memory->holders().count(),
                         "memory of this size, with as many instances"));
  if (!moved) return moved.error();
  UniqueFd{descriptor}.close();
  return memory;
}

Result<void> Memory::charge() {
  const GroupOptions& options = group_.options();
  const bool local = locality_ != Locality::host;
  const std::vector<Heap*>& heaps =
      locality_ == Locality::device ? options.localHeaps : options.hostVisibleLocalHeaps;
  for (const DeviceIndex payer :
       local && !options.subsetAllocation ? group_.everyDevice() : holders()) {
    Heap* heap = local ? heaps[number(payer)] : options.hostHeap;
    if (!heap->charge(bytes_)) {
      return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
                   fmt::format("cannot allocate {} bytes: the heap of {} has {} of {} left", bytes_,
                               local ? fmt::format("device {}", number(payer)) : "the host",
                               heap->bytes() - heap->used(), heap->bytes())};
    }
    instances_[number(payer)].heap = heap;
  }
  return {};
}

bool Memory::isWatched() const { return group_.options().checks && isMappable(); }

bool Memory::startsAsPoison() const {
  return isWatched() && !file_ && !isBorrowed() && bytes_ <= maxPoisonedMappableBytes;
}

Result<void> Memory::addHostCache() {
  auto cached = Mapping::reserveShared(bytes_ + overreadBytes);
  if (!cached) return cached.error();
  auto clean = Mapping::reserve(bytes_ + overreadBytes);
  if (!clean) return clean.error();
  hostCache_ = std::make_unique<HostCache>(std::span{instance(holders().lowest()), bytes_},
                                           std::move(*cached), std::move(*clean));
  hostCaches().add(*hostCache_);
  return {};
}

HostCaches& Memory::hostCaches() const {
  return isExternal() ? HostCaches::external() : group_.hostCaches();
}

uint64_t Memory::sharedKey() const { return file_ ? file_.inode() : 0; }

Result<void> Memory::reservePages() {
  for (const DeviceIndex holder : holders()) {
    const uint64_t bytes = bytes_ + overreadBytes;
    auto pages = isWatched() ? Mapping::reserveShared(bytes)
                             : Mapping::reserve(bytes, Mapping::PageSize::hugeWherePossible);
    if (!pages) return pages.error();
    instances_[number(holder)].pages = std::move(*pages);
  }
  return {};
}

uint64_t Memory::fileStride() const { return roundUp<uint64_t>(bytes_, systemPageBytes()); }

Result<void> Memory::moveTo(SystemResult<MemoryFile> file) {
  if (!file) return file.error();
  if (auto reserved = reservePages(); !reserved) return reserved;
  file_ = std::move(*file);
  uint64_t start = 0;
  for (const DeviceIndex holder : holders()) {
    instances_[number(holder)].storeOffset = start;
    if (auto mapped = mirror(holder, 0, {instance(holder), fileStride()}); !mapped) return mapped;
    start += fileStride();
  }
  return {};
}

Result<UniqueFd> Memory::exportFile() const {
  if (!file_) return Error{VK_ERROR_TOO_MANY_OBJECTS, "the memory was not allocated for export"};
  return file_.duplicate();
}

std::unique_ptr<Memory> Memory::borrow(Group& group, std::span<std::byte> bytes,
                                       DeviceMask owners) {
  std::unique_ptr<Memory> memory{new Memory{group, bytes.size(), Locality::host, owners}};
  memory->borrowed_ = bytes.data();
  return memory;
}

Memory::~Memory() {
  if (GroupObserver* observer = group_.observer()) observer->onFreeMemory(*this);
  if (hostCache_) hostCaches().remove(*hostCache_);
  for (const Instance& instance : instances_) {
    if (instance.heap != nullptr) instance.heap->refund(bytes_);
    if (instance.storeOffset && !file_)
      group_.sharedStore().file().discard(*instance.storeOffset, bytes_);
  }
}

std::byte* Memory::instance(DeviceIndex owner) const {
  if (borrowed_ != nullptr) return borrowed_;
  return indexOf(owner) < instances_.size() ? instances_[indexOf(owner)].pages.data() : nullptr;
}

void Memory::prepare(ByteRange range) {
  if (locality_ == Locality::host || !group_.poisons() || file_ || isWatched()) return;
  const std::lock_guard lock{mutex_};
  const std::vector<ByteRange> gaps = prepared_.gaps(range);
  prepared_.add(range);
  for (const ByteRange& fresh : gaps) {
    for (const DeviceIndex owner : owners_) {
      const std::span target{instance(owner) + fresh.offset, fresh.bytes};
      if (fresh.bytes * owners_.count() <= maxEagerPoisonBytes)
        Poison::fill(target, owner);
      else
        group_.poison().fillOnDemand(target, owner);
    }
  }
}

Result<void> Memory::share(DeviceIndex owner, ByteRange range) {
  if (borrowed_ != nullptr)
    return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY, "a host pointer cannot back a sparse resource"};
  if (file_) return {};
  const std::lock_guard lock{mutex_};
  Instance& moving = instances_[indexOf(owner)];
  if (!moving.storeOffset) {
    auto claimed = group_.sharedStore().claim(bytes_);
    if (!claimed) return claimed.error();
    moving.storeOffset = *claimed;
  }
  const MemoryFile& file = group_.sharedStore().file();
  for (const ByteRange& gap : moving.shared.gaps(range)) {
    const std::span pages{moving.pages.data() + gap.offset, gap.bytes};
    const uint64_t start = *moving.storeOffset + gap.offset;
    for (size_t done = 0; done < pages.size(); done += pageBytes) {
      const std::span page = pages.subspan(done, pageBytes);
      // The file reads as zero already, and takes up no memory for that.
      if (isZero(page)) continue;
      if (auto copied = file.write(start + done, page); !copied) return copied;
    }
    if (auto moved = file.mapOver(pages, start, MemoryFile::Writes::shared); !moved) return moved;
    moving.shared.add(gap);
  }
  return {};
}

Result<void> Memory::mirror(DeviceIndex owner, uint64_t offset, std::span<std::byte> place) const {
  const MemoryFile& file = file_ ? file_ : group_.sharedStore().file();
  return file.mapOver(place, instances_[indexOf(owner)].storeOffset.value() + offset,
                      MemoryFile::Writes::shared);
}

}  // namespace tandem::group
