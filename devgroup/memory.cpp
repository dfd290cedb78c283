#include "devgroup/memory.hpp"

#include <algorithm>

#include "base/bits.hpp"
#include "base/image_layout.hpp"
#include "devgroup/group.hpp"

namespace tandem::group {
namespace {

/// Poison beyond this much, over all instances, is left to page faults. Below it, huge pages matter
/// more than the memory that an unused resource takes.
constexpr uint64_t maxEagerPoisonBytes = uint64_t{128} << 20;

}  // namespace

bool Heap::charge(uint64_t bytes) {
  uint64_t used = used_;
  do {
    if (bytes > bytes_ - used) return false;
  } while (!used_.compare_exchange_weak(used, used + bytes));
  return true;
}

std::vector<ByteRange> RangeSet::add(ByteRange range) {
  std::vector<ByteRange> gaps;
  uint64_t start = range.offset;
  uint64_t covered = range.offset;
  auto next = endByStart_.upper_bound(range.offset);
  if (next != endByStart_.begin() && std::prev(next)->second >= range.offset) --next;
  while (next != endByStart_.end() && next->first <= range.end()) {
    if (next->first > covered) gaps.push_back({covered, next->first - covered});
    start = std::min(start, next->first);
    covered = next->second;
    next = endByStart_.erase(next);
  }
  if (covered < range.end()) gaps.push_back({covered, range.end() - covered});
  endByStart_[start] = std::max(covered, range.end());
  return gaps;
}

Memory::Memory(Group& group, uint64_t bytes, Locality locality, DeviceMask owners)
    : group_{group},
      bytes_{bytes},
      locality_{locality},
      owners_{owners},
      instances_(locality == Locality::device ? group.size() : 1) {}

Result<std::unique_ptr<Memory>> Memory::allocate(Group& group, uint64_t bytes, Locality locality,
                                                 DeviceMask owners) {
  std::unique_ptr<Memory> memory{new Memory{group, bytes, locality, owners}};
  const bool local = locality == Locality::device;
  for (const DeviceIndex owner : local ? owners : DeviceMask::firstDevices(1)) {
    Instance& instance = memory->instances_[number(owner)];
    Heap* heap = local ? group.options().localHeaps[number(owner)] : group.options().hostHeap;
    if (!heap->charge(bytes)) return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY};
    instance.heap = heap;
    auto pages = Pages::reserve(bytes + overreadBytes, Pages::Size::hugeWherePossible);
    if (!pages) return pages.error();
    instance.pages = std::move(*pages);
  }
  return memory;
}

Memory::~Memory() {
  for (const Instance& instance : instances_)
    if (instance.heap != nullptr) instance.heap->refund(bytes_);
}

std::byte* Memory::instance(DeviceIndex owner) const {
  if (locality_ == Locality::host) return instances_.front().pages.data();
  return number(owner) < instances_.size() ? instances_[number(owner)].pages.data() : nullptr;
}

void Memory::prepare(ByteRange range) {
  if (locality_ == Locality::host || !group_.poisons()) return;
  const std::lock_guard lock{mutex_};
  for (const ByteRange& fresh : prepared_.add(range)) {
    for (const DeviceIndex owner : owners_) {
      const std::span target{instance(owner) + fresh.offset, fresh.bytes};
      if (fresh.bytes * owners_.count() <= maxEagerPoisonBytes)
        Poison::fill(target, owner);
      else
        group_.poison().fillOnDemand(target, owner);
    }
  }
}

Result<void> Memory::mirror(DeviceIndex owner, uint64_t offset, std::span<std::byte> place) {
  const std::lock_guard lock{mutex_};
  const uint64_t stride = roundUp<uint64_t>(bytes_, pageBytes);
  if (!file_) {
    auto file = MemoryFile::create(stride * instances_.size());
    if (!file) return file.error();
    file_ = std::move(*file);
  }
  const uint64_t start = stride * number(owner);
  RangeSet shared = instances_[number(owner)].shared;
  for (const ByteRange& moving : shared.add({offset, place.size()})) {
    const std::span pages{instance(owner) + moving.offset, moving.bytes};
    if (auto copied = file_.write(start + moving.offset, pages); !copied) return copied;
    if (auto moved = file_.mapOver(pages, start + moving.offset, MemoryFile::Writes::shared);
        !moved)
      return moved;
  }
  instances_[number(owner)].shared = std::move(shared);
  return file_.mapOver(place, start + offset, MemoryFile::Writes::shared);
}

}  // namespace tandem::group
