// What the checker remembers of one byte of memory.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "checker/ordering/vector_clock.hpp"
#include "checker/report/string_table.hpp"

namespace tandem::check {

/// The part that an access plays in a render pass.
enum class PassRole : uint8_t { none, load, attachment, shader, store };

/// What a shader access adds to an ordinary one ("Memory Model" in the specification).
enum class Coherence : uint8_t { none, coherent, atomic };

/// Who made an access, and when.
struct AccessRecord {
  const Thread* thread = nullptr;
  uint64_t time = 0;
  /// The command's number in its logical device's order of submission. Transfers that follow each
  /// other with no synchronization share a record, which has the number of the first.
  uint64_t sequence = 0;
  CommandSite site = 0;
  StageAccess access{};
  PassRole role = PassRole::none;
  Coherence coherence = Coherence::none;
  /// Whether it stands for a shader's accesses somewhere in a resource, and was recorded for all of
  /// that. It is then kept among the reads, even if it writes.
  bool approximate = false;

  bool operator==(const AccessRecord&) const = default;
};

/// A buffer or image barrier that has made a write available. Dependencies that cover all memory
/// leave no trace in a byte's state: the vector clocks have them.
struct Availability {
  const Thread* thread = nullptr;
  uint64_t time = 0;
  /// The barrier's second synchronization scope, and its second access scope.
  StageSet stages = 0;
  AccessSet visibleTo = 0;

  bool operator==(const Availability&) const = default;
};

struct WriteRecord {
  AccessRecord record;
  std::vector<Availability> barriers;
  /// Whether the host has invalidated its cache of non-coherent memory since it waited for this.
  bool invalidated = false;

  bool operator==(const WriteRecord&) const = default;
};

/// What is known of a byte's value.
struct Contents {
  enum class State : uint8_t {
    unwritten,
    /// Made undefined by a transition from UNDEFINED, or by a DONT_CARE operation.
    discarded,
    written,
    /// Another device has since put other bytes in its own instance.
    stale,
    /// Another device drew this pixel in its own instance, in a pass that split the frame.
    undrawn,
    /// Copied from where only another instance was written.
    missing,
  };

  State state = State::unwritten;
  /// The command behind the state. For the last three states, the write to the other instance. A
  /// group of one keeps none for `written`, so that its states stay few.
  DeviceIndex device{};
  CommandSite site = 0;
  uint64_t sequence = 0;
  /// The resource that undefined bytes were copied from, or 0.
  StringId source = 0;

  bool isUndefined() const { return state == State::unwritten || state == State::discarded; }
  bool operator==(const Contents&) const = default;
};

/// Which queue family a byte's contents belong to ("Queue Family Ownership Transfer" in the
/// specification).
struct Ownership {
  /// A thread of the owning family. Null where no device has written the byte or acquired it.
  const Thread* owner = nullptr;
  /// Whether a resource with exclusive sharing has written or acquired it.
  bool exclusive = false;
  /// Set from a release operation until the acquire.
  bool released = false;

  bool operator==(const Ownership&) const = default;
};

/// How far a value in one of several instances has been passed on, from least to most.
enum class Delivery : uint8_t { unread, read, shown };

struct ByteState {
  /// The last write. There are several after atomics, which need no order among them.
  std::vector<WriteRecord> writes;
  /// The last read since then, for each thread and stage.
  std::vector<AccessRecord> reads;
  Contents contents;
  Ownership ownership;
  /// `shown` stands for a copy to the host, and for a present.
  Delivery delivery = Delivery::unread;
  /// Whether the byte's image subresource has a layout in which nothing can write it.
  bool readOnlyLayout = false;

  bool operator==(const ByteState&) const = default;
};

/// States never change, and bytes with the same history share one. Null is the state of new memory.
using StateRef = std::shared_ptr<const ByteState>;

inline const ByteState& stateOf(const StateRef& state) {
  static const ByteState untouched;
  return state ? *state : untouched;
}

}  // namespace tandem::check
