// Gathers hazards into findings, and sends those to the reporter.
#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "checker/report/hazard.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/memory/byte_range.hpp"

namespace tandem::check {

using group::ByteRange;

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
  void clear() { extents_.clear(); }

 private:
  /// The bounds of a hazard's bytes, and for an image also the bounds of the texels of the first
  /// level and layer among them.
  struct Extent {
    uint64_t first = UINT64_MAX;
    uint64_t end = 0;
    std::optional<group::TexelRegion> texels;
  };

  static std::string placeOf(const Extent& extent);
  group::Evidence evidenceOf(const Hazard& hazard, const Extent& extent) const;

  group::Group& group_;
  StringTable& strings_;
  std::map<Hazard, Extent> extents_;
};

}  // namespace tandem::check
