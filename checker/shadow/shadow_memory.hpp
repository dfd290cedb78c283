// Shadow memory: what the checker remembers of each byte of each instance, and where each device
// finds each resource.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <unordered_map>
#include <vector>

#include "checker/recorders/command_accesses.hpp"
#include "checker/shadow/interval_map.hpp"

namespace tandem::group {
class Memory;
}

namespace tandem::check {

/// Who made an access, and when: one device's execution of one command.
struct AccessRecord {
  uint64_t sequence = 0;
  CommandSite site = 0;
  uint16_t thread = 0;
  uint8_t device = 0;
  bool presents = false;

  bool operator==(const AccessRecord&) const = default;
};

/// What is known of the value of some bytes. Bytes that were never written have no `Contents`.
struct Contents {
  enum class State : uint8_t {
    written,
    /// Another device has since put other bytes in its own instance.
    stale,
    /// Copied from where only another instance was written.
    missing,
  };

  State state = State::written;
  /// For `missing`: the resource that they were copied from.
  StringId source = 0;
  /// The write to this instance. For `stale` and `missing`, the write to the other instance.
  AccessRecord writer;

  bool operator==(const Contents&) const = default;
};

template <class Value>
using ByteMap = IntervalMap<Value, 16>;

struct InstanceShadow {
  /// Null where the instance was never allocated.
  const std::byte* bytes = nullptr;
  ByteMap<Contents> contents;
  /// The bytes that several devices, or the presentation engine, can reach. Only those can race, so
  /// only their accesses are kept.
  IntervalMap<bool> shared;
  /// The last accesses of each thread, by `ThreadState::index`.
  std::map<uint32_t, ByteMap<AccessRecord>> lastReads;
  std::map<uint32_t, ByteMap<AccessRecord>> lastWrites;
};

struct AllocationShadow {
  /// Whether the memory is device-local. Host memory has one instance, and is nobody's peer.
  bool local = false;
  /// False where the host or another logical device can write, unseen.
  bool knowsContents = false;
  DeviceMask owners;
  /// One for each device, or a single one for host memory. Empty once the memory is freed.
  std::vector<InstanceShadow> instances;
};

/// The bytes of one instance that lie behind some range of a resource.
struct InstanceRange {
  AllocationShadow& shadow;
  DeviceIndex owner;
  /// Null where the owner has no instance.
  InstanceShadow* instance;
  ByteRange range;
  /// Added to an offset in the instance, it gives the offset in the resource.
  uint64_t shift;

  ByteRange inResource(ByteRange part) const { return {part.offset + shift, part.bytes}; }
};

/// It has no lock of its own.
class ShadowMemory {
 public:
  explicit ShadowMemory(uint32_t devices) : devices_{devices} {}

  /// `device` finds a range of a resource in `owner`'s instance. Null memory unbinds it.
  void bind(Address resource, DeviceIndex device, ByteRange range, const group::Memory* memory,
            DeviceIndex owner, uint64_t memoryOffset);
  /// Marks all of the memory as shared, since a presentation engine reads it.
  void share(const group::Memory& memory);
  /// Null if nothing was ever bound to it.
  const AllocationShadow* find(const group::Memory& memory) const;
  void forget(Address resource);
  void forget(const group::Memory& memory);

  /// Visits the bound parts of a range, in order.
  template <class Visit>
  void forEachInstanceRange(DeviceIndex device, Address address, uint64_t bytes,
                            const Visit& visit) const {
    const auto found = bindings_.find(slotOf(address));
    if (found == bindings_.end()) return;
    found->second[number(device)].forEachSet(
        {offsetOf(address), bytes}, [&](ByteRange part, const BoundRange& bound) {
          std::vector<InstanceShadow>& instances = bound.shadow->instances;
          if (instances.empty()) return;
          const size_t index = bound.shadow->local ? number(bound.owner) : 0;
          const bool exists = index < instances.size() && instances[index].bytes != nullptr;
          visit(InstanceRange{*bound.shadow,
                              bound.owner,
                              exists ? &instances[index] : nullptr,
                              {part.offset - bound.shift, part.bytes},
                              bound.shift});
        });
  }

 private:
  struct BoundRange {
    std::shared_ptr<AllocationShadow> shadow;
    DeviceIndex owner;
    uint64_t shift;

    bool operator==(const BoundRange&) const = default;
  };

  const std::shared_ptr<AllocationShadow>& shadowOf(const group::Memory& memory);

  uint32_t devices_;
  std::unordered_map<const group::Memory*, std::shared_ptr<AllocationShadow>> shadows_;
  /// By slot, then by device.
  std::unordered_map<uint32_t, std::vector<IntervalMap<BoundRange>>> bindings_;
};

}  // namespace tandem::check
