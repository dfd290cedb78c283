// Gathers the faulty bytes of one step into findings, and puts those in words.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "checker/recorders/command_accesses.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/memory/byte_range.hpp"

namespace tandem::group {
class Group;
}

namespace tandem::group::check {

/// The text of each site. Any thread may use it.
class StringTable {
 public:
  StringId intern(const std::string& text);
  std::string text(StringId site);

 private:
  std::mutex mutex_;
  /// The first stands in for all that are too many to keep.
  std::deque<std::string> texts_{"a command"};
  std::unordered_map<std::string_view, StringId> known_;
};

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
  uint32_t slot = 0;
  DeviceIndex device{};
  AccessKind accessKind{};
  StringId site = 0;
  /// The other device, or the instance's owner.
  std::optional<DeviceIndex> other;
  std::optional<StringId> otherSite;
  bool otherWrites = true;
  bool otherPresents = false;
  /// More words, whose meaning depends on the kind.
  std::optional<StringId> detail;

  auto operator<=>(const Hazard&) const = default;
};

class HazardList {
 public:
  HazardList(Group& group, StringTable& names) : group_{group}, strings_{names} {}

  /// `range` is of the fault's resource.
  void add(const Hazard& hazard, ByteRange range);
  void add(const Hazard& hazard, const TexelRegion& texels) { extents_[hazard].texels = texels; }
  /// Reports them all, and forgets them.
  void send();

 private:
  /// Around all the bytes. For an image, around the texels of the first level and layer among them.
  struct Extent {
    uint64_t first = UINT64_MAX;
    uint64_t end = 0;
    std::optional<TexelRegion> texels;
  };

  std::string causeOf(const Hazard& hazard, const Extent& extent) const;
  Evidence evidenceOf(const Hazard& hazard, const Extent& extent) const;

  Group& group_;
  StringTable& strings_;
  std::map<Hazard, Extent> extents_;
};

}  // namespace tandem::group::check
