// What one device did to memory in one command, or in a render pass between two barriers.
#pragma once

#include <cstdint>
#include <vector>

#include "base/address.hpp"
#include "checker/ordering/happens_before.hpp"

namespace tandem::group::check {

/// Names a command, with its labels.
using StringId = uint32_t;

enum class AccessKind : uint8_t {
  read,
  write,
  /// Of a vkCmdCopy* command, which passes contents on and does not look at them.
  copyFrom,
  copyTo,
  /// A render pass's whole area. These can race, but neither need nor make contents.
  load,
  store,
  /// Within that area: contents that draws need, and those that they make or that are given up.
  fragmentRead,
  fragmentWrite,
  discard,
  /// Of an image's layout.
  transition,
  /// By a present that shows one instance, and by one that composes several.
  present,
  presentComposed,
};

struct MemoryAccess {
  AccessKind accessKind = AccessKind::read;
  /// Whose binding leads to the memory.
  DeviceIndex device{};
  StringId site = 0;
  Address address{};
  uint64_t bytes = 0;
  /// For `copyTo`: where the bytes come from, if from a resource.
  Address source{};
};

struct CommandAccesses {
  const ThreadState* thread = nullptr;
  bool presents = false;
  uint64_t sequence = 0;
  /// All the devices that run the command.
  DeviceMask executingDevices;
  std::vector<MemoryAccess> accesses;
};

}  // namespace tandem::group::check
