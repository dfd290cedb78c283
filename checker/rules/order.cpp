#include "checker/rules/order.hpp"

#include <algorithm>

namespace tandem::check {
namespace {

bool covers(const VectorClock& clock, Progress progress, const Availability& barrier) {
  return clock.covers(progress, *barrier.thread, barrier.stages & chainingStages, barrier.time);
}

/// Whether a write is available before the visibility operations of a clock.
bool precedesVisibility(const VectorClock& clock, const WriteRecord& write) {
  const bool automatic = write.record.coherence != Coherence::none;
  return covers(clock, automatic ? Progress::executed : Progress::available, write.record) ||
         std::ranges::any_of(write.barriers, [&](const Availability& barrier) {
           return covers(clock, Progress::executed, barrier);
         });
}

}  // namespace

bool covers(const VectorClock& clock, Progress progress, const AccessRecord& record) {
  return clock.covers(progress, *record.thread, bitOf(stageOf(record.access)), record.time);
}

Lack lackBeforeWrite(const Predecessors& later, const WriteRecord& write) {
  if (covers(later.clock, Progress::available, write.record)) return Lack::nothing;
  for (const Availability& barrier : write.barriers) {
    if ((barrier.thread == later.thread && (barrier.stages & later.stages) != 0) ||
        covers(later.clock, Progress::executed, barrier))
      return Lack::nothing;
  }
  if (!covers(later.clock, Progress::executed, write.record)) return Lack::order;
  return write.record.coherence != Coherence::none ? Lack::nothing : Lack::availability;
}

Lack lackBeforeRead(const Predecessors& later, const WriteRecord& write, Coherence coherence) {
  if (covers(later.clock, Progress::visible, write.record) ||
      precedesVisibility(later.visibilityClock, write))
    return Lack::nothing;
  for (const Availability& barrier : write.barriers) {
    if ((barrier.thread == later.thread && (barrier.visibleTo & later.access) != 0) ||
        covers(later.clock, Progress::visible, barrier))
      return Lack::nothing;
  }
  const Lack lack = lackBeforeWrite(later, write);
  return lack == Lack::nothing && coherence == Coherence::none ? Lack::visibility : lack;
}

bool isVisibleToHost(const VectorClock& visibilityClock, const WriteRecord& write) {
  return precedesVisibility(visibilityClock, write) ||
         std::ranges::any_of(write.barriers, [](const Availability& barrier) {
           return (barrier.visibleTo & bitOf(StageAccess::host)) != 0;
         });
}

}  // namespace tandem::check
