// Finds host reads of results that the host may not read yet. While no device runs, the pages that
// hold nothing but such results are watched. One that is touched and left unchanged was read.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "checker/report/hazard.hpp"
#include "checker/shadow/shadow_memory.hpp"
#include "platform/page_watch.hpp"

namespace tandem::check {

struct GroupState;

/// It needs the process's lock.
class HostReads {
 public:
  /// A device writes to memory that the host can map.
  void noteWrite(GroupState& group, const InstanceRange& place);
  /// Forgets the writes for which `isGone` holds. If there are any, the watching ends first.
  void forget(const std::function<bool(const GroupState&, const InstanceRange&)>& isGone);
  /// Counts one more submission against each write, and forgets those that the host has long
  /// ignored.
  void age();

  /// `host` is what the host has waited for, and `visible` what precedes barriers to the host.
  void beginWatching(const VectorClock& host, const VectorClock& visible);
  /// Reports the pages that were read.
  void endWatching();
  bool isWatching() const { return watching_; }

 private:
  /// The bounds of what devices have lately written through one resource.
  struct Results {
    GroupState* group;
    KeptRange place;
    uint32_t age = 0;
  };
  struct Watch {
    GroupState* group;
    Hazard hazard;
    /// The watched results, in their resource.
    ByteRange range;
    std::span<std::byte> pages;
    uint64_t hash = 0;
  };

  /// Returns false if the host may read all of the results, now and later.
  bool choosePages(const Results& results, const VectorClock& host, const VectorClock& visible);

  std::optional<PageWatch> pageWatch_;
  std::vector<Results> results_;
  std::vector<Watch> watches_;
  bool watching_ = false;
};

}  // namespace tandem::check
