// Gathers the hazards of one command into findings, and puts those in words.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "checker/recorders/command_accesses.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/memory/byte_range.hpp"

namespace tandem::group {
class Group;
}

namespace tandem::check {

using group::ByteRange;

/// What is wrong with some bytes of a resource. Accesses with equal hazards make one finding.
struct Hazard {
  enum class Kind : uint8_t {
    missingTransfer,
    staleRead,
    race,
    forbiddenPeer,
    absentInstance,
    outsideArea,
    outOfBounds,
  };

  Kind kind{};
  /// The resource, by the slot of its address.
  uint32_t slot = 0;
  /// The access at fault.
  DeviceIndex device{};
  AccessKind accessKind{};
  CommandSite site = 0;
  /// The earlier access that it conflicts with, if there is one.
  std::optional<DeviceIndex> other;
  std::optional<CommandSite> otherSite;
  bool otherWrites = true;
  bool otherPresents = false;

  /// For `forbiddenPeer` and `absentInstance`: the device whose instance is accessed.
  std::optional<DeviceIndex> instanceOwner;
  /// For `forbiddenPeer`: the peer memory feature that the access lacks.
  std::string_view lackedFeature;
  /// For `missingTransfer`: the resource that the bytes were copied from, if they were.
  std::optional<StringId> copySource;
  /// For `outsideArea`: the area, in words.
  StringId renderArea = 0;
  /// For `outOfBounds`: where the bytes lie, in words.
  StringId location = 0;

  auto operator<=>(const Hazard&) const = default;
};

class HazardList {
 public:
  HazardList(group::Group& group, StringTable& strings) : group_{group}, strings_{strings} {}

  /// Adds bytes to a hazard. `range` counts from the start of its resource.
  void add(const Hazard& hazard, ByteRange range);
  void add(const Hazard& hazard, const group::TexelRegion& texels) {
    extents_[hazard].texels = texels;
  }
  /// Sends each hazard to the group's reporter as one finding, and empties the list.
  void send();

 private:
  /// The bounds of a hazard's bytes, and for an image also the bounds of the texels of the first
  /// level and layer among them.
  struct Extent {
    uint64_t first = UINT64_MAX;
    uint64_t end = 0;
    std::optional<group::TexelRegion> texels;
  };

  std::string causeOf(const Hazard& hazard, const Extent& extent) const;
  group::Evidence evidenceOf(const Hazard& hazard, const Extent& extent) const;

  group::Group& group_;
  StringTable& strings_;
  std::map<Hazard, Extent> extents_;
};

}  // namespace tandem::check
