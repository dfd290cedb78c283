// Whether dependencies put an earlier access before a later one ("Execution and Memory
// Dependencies" in the specification). A write must be available before another write, and visible
// before a read. A read needs only to have executed before a write.
#pragma once

#include "checker/shadow/byte_state.hpp"

namespace tandem::check {

/// What the dependencies between two accesses fail to give.
enum class Lack : uint8_t { nothing, order, availability, visibility };

/// What comes before an access.
struct Predecessors {
  /// All that happens before it, and before the visibility operations for its type.
  const VectorClock& clock;
  const VectorClock& visibilityClock;
  /// Its thread, stage and type, which buffer and image barriers of that thread may name directly.
  const Thread* thread = nullptr;
  StageSet stages = 0;
  AccessSet access = 0;
};

bool covers(const VectorClock& clock, Progress progress, const AccessRecord& record);

Lack lackBeforeWrite(const Predecessors& later, const WriteRecord& write);
Lack lackBeforeRead(const Predecessors& later, const WriteRecord& write, Coherence coherence);

/// Whether a write is visible to the host, given all that precedes visibility operations for that.
bool isVisibleToHost(const VectorClock& visibilityClock, const WriteRecord& write);

}  // namespace tandem::check
