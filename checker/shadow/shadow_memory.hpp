// What the checker remembers of each allocation, and where each device finds each resource.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <unordered_map>
#include <vector>

#include "checker/shadow/interval_map.hpp"
#include "checker/recorders/command_accesses.hpp"

namespace tandem::group {
class Memory;
}

namespace tandem::group::check {

/// One device's run of one command.
struct Stamp {
  uint64_t sequence = 0;
  Site site = 0;
  uint16_t track = 0;
  uint8_t device = 0;
  bool presents = false;

  bool operator==(const Stamp&) const = default;
};

/// Bytes that were never written have none.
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
  Site source = 0;
  /// This instance's write, or else the other's.
  Stamp writer;

  bool operator==(const Contents&) const = default;
};

template <class Value>
using ByteMap = Runs<Value, 16>;

struct InstanceShadow {
  /// Null where the instance was never allocated.
  const std::byte* bytes = nullptr;
  ByteMap<Contents> contents;
  /// What more than one device can reach. Only there are accesses kept.
  Runs<bool> shared;
  /// By track.
  std::map<uint32_t, ByteMap<Stamp>> lastReads;
  std::map<uint32_t, ByteMap<Stamp>> lastWrites;
};

struct Shadow {
  /// Host memory has one instance, and is nobody's peer.
  bool local = false;
  /// False where the host or another logical device can write, unseen.
  bool knowsContents = false;
  DeviceMask owners;
  /// By owner, or one. Empty once the memory is freed.
  std::vector<InstanceShadow> instances;
};

/// Bytes of one instance.
struct Place {
  Shadow& shadow;
  DeviceIndex owner;
  /// Null where the owner has no instance.
  InstanceShadow* instance;
  ByteRange range;
  /// Added to an offset in the instance, it gives the offset in the resource.
  uint64_t shift;

  ByteRange inResource(ByteRange part) const { return {part.offset + shift, part.bytes}; }
};

class Shadows {
 public:
  explicit Shadows(uint32_t devices) : devices_{devices} {}

  /// `device` finds a range of a resource in `owner`'s instance. Null memory unbinds it.
  void bind(Address resource, DeviceIndex device, ByteRange range, const Memory* memory,
            DeviceIndex owner, uint64_t memoryOffset);
  /// For memory that a presentation engine reads.
  void share(const Memory& memory);
  /// Null if nothing was ever bound to it.
  const Shadow* find(const Memory& memory) const;
  void forget(Address resource);
  void forget(const Memory& memory);

  /// Visits the bound parts of a range, in order.
  template <class Visit>
  void forEachPlace(DeviceIndex device, Address address, uint64_t bytes, const Visit& visit) const {
    const auto found = bindings_.find(slotOf(address));
    if (found == bindings_.end()) return;
    found->second[number(device)].forEachSet(
        {offsetOf(address), bytes}, [&](ByteRange part, const Piece& piece) {
          std::vector<InstanceShadow>& instances = piece.shadow->instances;
          if (instances.empty()) return;
          const size_t index = piece.shadow->local ? number(piece.owner) : 0;
          const bool exists = index < instances.size() && instances[index].bytes != nullptr;
          visit(Place{*piece.shadow,
                      piece.owner,
                      exists ? &instances[index] : nullptr,
                      {part.offset - piece.shift, part.bytes},
                      piece.shift});
        });
  }

 private:
  struct Piece {
    std::shared_ptr<Shadow> shadow;
    DeviceIndex owner;
    uint64_t shift;

    bool operator==(const Piece&) const = default;
  };

  const std::shared_ptr<Shadow>& shadowOf(const Memory& memory);

  uint32_t devices_;
  std::unordered_map<const Memory*, std::shared_ptr<Shadow>> shadows_;
  /// By slot, then by device.
  std::unordered_map<uint32_t, std::vector<Runs<Piece>>> bindings_;
};

}  // namespace tandem::group::check
