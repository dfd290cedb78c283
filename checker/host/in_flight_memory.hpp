// Finds host writes to mapped memory that submitted commands still use. The bytes that a batch has
// accessed are hashed when it ends, and again when the host learns of that. The host runs only
// after the batch (see `Group::settle`), so a difference is a write that did not wait.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <unordered_map>

#include "checker/report/hazard.hpp"
#include "checker/shadow/shadow_memory.hpp"

namespace tandem::check {

struct GroupState;

/// It needs the process's lock.
class InFlightMemory {
 public:
  /// The bytes that a batch accesses through one resource in one shadow page.
  struct Page {
    GroupState* group;
    /// The bounds of the bytes, and the bytes themselves unless they fill those.
    KeptRange place;
    std::unique_ptr<PageBits> bits;
    /// The first access, and the stages of all. Once the host has waited for any, it may write.
    AccessKind kind;
    AccessRecord first;
    StageSet stages = 0;
    uint64_t hash = 0;
  };
  /// By the page's address.
  using Pages = std::unordered_multimap<const std::byte*, Page>;
  struct Batch {
    Pages pages;
    /// How many pages each slot has among those.
    std::unordered_map<uint32_t, uint32_t> counts;
  };

  /// With `bits`, `place` is their bounds.
  static void add(Batch& batch, GroupState& group, const InstanceRange& place, const PageBits* bits,
                  AccessKind kind, const AccessRecord& record);
  /// Takes the pages of a batch that has ended, but for those that `host` has waited for.
  void seal(Batch& ended, const VectorClock& host);
  /// Stops following the bytes that a device writes.
  void forget(const InstanceRange& place);
  /// Drops the pages that `host` has waited for, and with `verifies` reports those that changed.
  void retire(const VectorClock& host, bool verifies);
  /// Drops the pages of a logical device, and with `verifies` reports those that changed.
  void retire(const GroupState& group, bool verifies);

 private:
  template <class IsDue>
  void retireIf(const IsDue& isDue, bool verifies);

  std::deque<Pages> sealed_;
};

}  // namespace tandem::check
