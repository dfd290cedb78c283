// What is wrong with some bytes of a resource. Accesses with equal hazards make one finding.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "checker/rules/order.hpp"
#include "devgroup/observer.hpp"

namespace tandem::check {

using group::AccessKind;

bool readsMemory(AccessKind kind);
bool writesMemory(AccessKind kind);
inline bool isPresent(AccessKind kind) {
  return kind == AccessKind::present || kind == AccessKind::presentComposed;
}

struct Hazard {
  enum class Kind : uint8_t {
    missingTransfer,
    /// A missing transfer, unless the program is yet to read the other instance.
    pendingTransfer,
    staleRead,
    uninitialized,
    race,
    /// The bytes belong to another queue family or logical device, or to none.
    unreleased,
    unacquired,
    forbiddenPeer,
    absentInstance,
    outsideArea,
    hostOverwrite,
    hostBarrier,
    hostEarly,
    hostFlush,
    hostInvalidate,
  };

  Kind kind{};
  /// Whether the program may well be right, which makes the finding a warning.
  bool doubtful = false;
  /// The resource, by the slot of its address.
  uint32_t slot = 0;
  /// The device's access. `thread` is null where only its device is known.
  DeviceIndex device{};
  const Thread* thread = nullptr;
  AccessKind accessKind{};
  StageAccess access{};
  CommandSite site = 0;
  /// For a transition: whether it only transfers ownership.
  bool keepsLayout = false;

  /// The earlier access that it conflicts with, if there is one.
  std::optional<DeviceIndex> other;
  std::optional<CommandSite> otherSite;
  const Thread* otherThread = nullptr;
  StageAccess otherAccess{};
  bool otherWrites = true;
  /// For `race`.
  Lack lack{};

  /// For the kinds up to `uninitialized`: the state of the bytes, and the resource that they were
  /// copied from, or 0.
  Contents::State state{};
  StringId copySource = 0;
  /// For `forbiddenPeer` and `absentInstance`: the device whose instance is accessed.
  std::optional<DeviceIndex> instanceOwner;
  /// For `forbiddenPeer`: the peer memory feature that the access lacks.
  std::string_view lackedFeature;
  /// For `outsideArea`: the area, in words.
  StringId renderArea = 0;

  auto operator<=>(const Hazard&) const = default;

  /// The same access, with another kind of fault.
  Hazard as(Kind newKind) const {
    Hazard hazard = *this;
    hazard.kind = newKind;
    return hazard;
  }
  /// A race of the access with an earlier one.
  Hazard racing(const AccessRecord& earlier, bool writes, Lack lacking) const;
  /// A fault in what the access reads, which the command in `contents` is behind.
  Hazard finding(Kind newKind, const Contents& contents) const;
  /// A fault of the access against the queue family that holds the bytes.
  Hazard trespassing(const Ownership& ownership) const;
};

}  // namespace tandem::check
