// The memory accesses that are checked together: those of one device in one command, or in a render
// pass between two barriers.
#pragma once

#include <cstdint>
#include <vector>

#include "checker/ordering/happens_before.hpp"
#include "checker/report/string_table.hpp"
#include "devgroup/observer.hpp"

namespace tandem::check {

using group::AccessKind;

/// A range of bytes of one resource, and what a command did with it.
struct MemoryAccess {
  AccessKind accessKind = AccessKind::read;
  /// The device whose binding leads to the memory.
  DeviceIndex device{};
  CommandSite site = 0;
  Address address{};
  uint64_t bytes = 0;
  /// For `copyTo`: where the bytes come from. Null if that is no resource.
  Address source{};
};

struct CommandAccesses {
  const ThreadState* thread = nullptr;
  /// Whether the command is a present.
  bool presents = false;
  /// The command's number in the order of submission.
  uint64_t sequence = 0;
  /// All the devices that run the command.
  DeviceMask executingDevices;
  std::vector<MemoryAccess> accesses;
};

}  // namespace tandem::check
