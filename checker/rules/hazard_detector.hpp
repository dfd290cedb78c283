// The rules: holds each step against what is remembered of the memory that it touched.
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

/// Bytes that left one memory for another, by sender and receiver. The host follows the devices.
using Traffic = std::map<std::pair<uint32_t, uint32_t>, uint64_t>;

/// Any thread may use it.
class HazardDetector {
 public:
  HazardDetector(group::Group& group, StringTable& strings, VkPeerMemoryFeatureFlags peerFeatures);

  /// As those of `ShadowMemory`.
  void bind(Address resource, DeviceIndex device, ByteRange range, const group::Memory* memory,
            DeviceIndex owner, uint64_t memoryOffset);
  void share(const group::Memory& memory);
  void forget(Address resource);
  void forget(const group::Memory& memory);

  /// Comes before a step runs. From here on it sees the writes of other commands, but never those
  /// that other devices make in the same one.
  void begin(const CommandAccesses& command);
  /// Visits the parts of a resource where a shader's read or write in this step could lead to a
  /// finding, now or later.
  void forEachRelevantRange(const CommandAccesses& command, AccessKind accessKind, Address address,
                            uint64_t bytes, const std::function<void(ByteRange)>& visit);
  /// Tests each access of a command that has run, and records it in shadow memory.
  void check(const CommandAccesses& command, HazardList& hazards);
  Traffic trafficOf(const CommandAccesses& command);

 private:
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

  void commit(const std::function<bool(uint64_t sequence)>& isDue);

  group::Group& group_;
  StringTable& strings_;
  VkPeerMemoryFeatureFlags peerFeatures_;
  std::mutex mutex_;
  ShadowMemory shadows_;
  std::vector<PendingWrite> pending_;
};

}  // namespace tandem::check
