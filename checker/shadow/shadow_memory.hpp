// Shadow memory: the states of the bytes of each memory instance, and where each device finds each
// resource. Nothing here has a lock of its own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <unordered_map>
#include <vector>

#include "base/address.hpp"
#include "checker/shadow/interval_map.hpp"
#include "checker/shadow/state_map.hpp"

namespace tandem::group {
class HostCache;
class Memory;
struct PageRun;
}  // namespace tandem::group

namespace tandem::check {

struct InstanceShadow {
  /// Null where the instance was never allocated. Logical devices that share memory share this.
  std::shared_ptr<StateMap> states;
  /// The byte at offset 0 of `states`.
  std::byte* bytes = nullptr;
  /// Where the instance starts in `states`. Not 0 for a host pointer into another allocation.
  uint64_t origin = 0;
};

struct AllocationShadow {
  /// Null once the memory is freed.
  const group::Memory* memory = nullptr;
  /// Whether it is device-local. Host memory has one instance, and is nobody's peer.
  bool local = false;
  /// Whether it lies in a file that other processes may write, unseen.
  bool external = false;
  /// Whether it wraps a pointer of the program's.
  bool borrowed = false;
  bool mappable = false;
  /// Whether the host has ever had a pointer to it.
  bool mapped = false;
  /// Whether mappable memory has been asked to move to huge pages.
  bool hasHugePages = false;
  group::HostCache* hostCache = nullptr;
  DeviceMask owners;
  /// One for each device, or a single one for host memory.
  std::vector<InstanceShadow> instances;

  bool knowsContents() const { return !external && !borrowed; }
  bool hasSeveralInstances() const { return local && owners.count() > 1; }
  /// The one instance of mappable memory, and where the host finds that.
  const InstanceShadow& hostInstance() const {
    return instances[local ? number(owners.lowest()) : 0];
  }
  std::byte* hostBytes() const;
};

/// The bytes of one instance that lie behind some range of a resource.
struct InstanceRange {
  const std::shared_ptr<AllocationShadow>& allocation;
  DeviceIndex owner;
  /// Null where the owner has no instance.
  const InstanceShadow* instance;
  /// In `instance->states`.
  ByteRange range;
  /// Added to an offset in `range`, it gives the address in the resource.
  uint64_t shift;

  Address addressOf(uint64_t offset) const { return Address{offset + shift}; }
  uint32_t slot() const { return slotOf(addressOf(range.offset)); }
  ByteRange inResource(ByteRange part) const {
    return {offsetOf(addressOf(part.offset)), part.bytes};
  }
  InstanceRange narrowed(ByteRange part) const {
    return {allocation, owner, instance, part, shift};
  }
  StateMap& states() const { return *instance->states; }
};

/// An `InstanceRange` that can be kept for longer than its binding lasts.
class KeptRange {
 public:
  explicit KeptRange(const InstanceRange& place)
      : range{place.range},
        allocation_{place.allocation},
        owner_{place.owner},
        instance_{place.instance},
        shift_{place.shift} {}

  /// Whether the memory still exists.
  bool isLive() const { return allocation_->memory != nullptr; }
  InstanceRange place() const { return {allocation_, owner_, instance_, range, shift_}; }
  /// Takes in a range that follows it in both the instance and the resource. False for any other.
  bool append(const InstanceRange& next);

  ByteRange range;

 private:
  std::shared_ptr<AllocationShadow> allocation_;
  DeviceIndex owner_;
  const InstanceShadow* instance_;
  uint64_t shift_;
};

/// Finds the states of memory that several logical devices of the process may reach.
class SharedStates {
 public:
  /// The states of the `ordinal`th instance in an exported file.
  std::shared_ptr<StateMap> ofFile(uint64_t sharedKey, uint32_t ordinal, uint64_t bytes);
  /// The shadow of host memory, which is part of a known one if a known range holds it.
  InstanceShadow ofPointer(std::byte* start, uint64_t bytes);
  void addPointer(const InstanceShadow& instance, uint64_t bytes);
  void removePointer(const InstanceShadow& instance) { pointers_.erase(instance.bytes); }

 private:
  std::map<std::pair<uint64_t, uint32_t>, std::weak_ptr<StateMap>> files_;
  std::map<std::byte*, std::pair<uint64_t, std::weak_ptr<StateMap>>> pointers_;
};

/// The allocations and bindings of one logical device.
class ShadowMemory {
 public:
  ShadowMemory(SharedStates& shared, uint32_t devices) : shared_{shared}, devices_{devices} {}

  /// Makes the shadow if there is none yet.
  const std::shared_ptr<AllocationShadow>& shadowOf(const group::Memory& memory);
  /// Null if there is none yet.
  const AllocationShadow* find(const group::Memory& memory) const;
  void bind(Address resource, DeviceIndex device, const group::PageRun& run);
  void forget(Address resource);
  void forget(const group::Memory& memory);
  /// Forgets all memory, even what the program has leaked.
  void clear();

  /// Visits the bound parts of a range, in order.
  template <class Visit>
  void forEachInstanceRange(DeviceIndex device, Address address, uint64_t bytes,
                            const Visit& visit) const {
    const uint32_t slot = slotOf(address);
    if (slot >= bindings_.size() || bindings_[slot].empty()) return;
    bindings_[slot][number(device)].forEachSet(
        {offsetOf(address), bytes}, [&](ByteRange part, const BoundRange& bound) {
          if (bound.allocation->memory == nullptr) return;
          visit(InstanceRange{bound.allocation,
                              bound.owner,
                              bound.instance,
                              {part.offset - bound.shift, part.bytes},
                              static_cast<uint64_t>(slotAddress(slot)) + bound.shift});
        });
  }

 private:
  struct BoundRange {
    std::shared_ptr<AllocationShadow> allocation;
    DeviceIndex owner;
    const InstanceShadow* instance;
    /// Added to an offset in the instance's states, it gives the offset in the resource.
    uint64_t shift;

    bool operator==(const BoundRange&) const = default;
  };

  SharedStates& shared_;
  uint32_t devices_;
  std::unordered_map<const group::Memory*, std::shared_ptr<AllocationShadow>> shadows_;
  /// By slot, then by device.
  std::vector<std::vector<IntervalMap<BoundRange>>> bindings_;
};

}  // namespace tandem::check
