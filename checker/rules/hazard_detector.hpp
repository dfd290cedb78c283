// The checker's rules. Each access is tested against shadow memory for a race, a missing transfer,
// a stale read or a forbidden peer access.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <vector>

#include "checker/report/hazard_list.hpp"
#include "checker/shadow/shadow_memory.hpp"

namespace tandem::check {

/// Bytes that left one memory for another, by sender and receiver. Host memory has the index after
/// the last device's.
using Traffic = std::map<std::pair<uint32_t, uint32_t>, uint64_t>;

/// Any thread may use it.
class HazardDetector {
 public:
  HazardDetector(group::Group& group, StringTable& strings, VkPeerMemoryFeatureFlags peerFeatures);

  /// These four call their namesakes in `ShadowMemory`, under the lock.
  void bind(Address resource, DeviceIndex device, ByteRange range, const group::Memory* memory,
            DeviceIndex owner, uint64_t memoryOffset);
  void share(const group::Memory& memory);
  void forget(Address resource);
  void forget(const group::Memory& memory);

  /// Comes before a command runs. Applies the pending writes, so that the command is checked
  /// against those of all other commands, but not those that other devices make in the same
  /// command.
  void begin(const CommandAccesses& command);
  /// Visits the parts of a resource where a shader's read or write in this command could lead to a
  /// finding, now or later.
  void forEachRelevantRange(const CommandAccesses& command, AccessKind accessKind, Address address,
                            uint64_t bytes, const std::function<void(ByteRange)>& visit);
  /// Tests each access of a command that has run, and records it in shadow memory.
  void check(const CommandAccesses& command, HazardList& hazards);
  /// The bytes that a command's accesses moved between memories.
  Traffic trafficOf(const CommandAccesses& command);

 private:
  /// A change to shadow memory that waits until the next command begins.
  struct PendingWrite {
    AllocationShadow* shadow;
    DeviceIndex owner;
    ByteRange range;
    std::optional<Contents> contents;
    uint64_t sequence;
    /// Whether several devices run the command.
    bool multiDevice;
    /// The instances that it makes stale.
    DeviceMask outdates;
  };
  class AccessCheck;

  /// Applies the pending writes of the commands for which `isDue` holds.
  void commit(const std::function<bool(uint64_t sequence)>& isDue);

  group::Group& group_;
  StringTable& strings_;
  VkPeerMemoryFeatureFlags peerFeatures_;
  std::mutex mutex_;
  ShadowMemory shadows_;
  std::vector<PendingWrite> pending_;
};

}  // namespace tandem::check
