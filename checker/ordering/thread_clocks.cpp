#include "checker/ordering/thread_clocks.hpp"

namespace tandem::check {

VectorClock firstScope(std::span<const ThreadPoint* const> sources, StageSet stages,
                       StageSet available) {
  VectorClock clock;
  for (const ThreadPoint* source : sources) {
    const StageSet reached = stages & source->reachable;
    source->beforeStage.gather(reached & chainingStages, clock);
    if (source->thread != nullptr)
      clock.advance(*source->thread, source->time, reached, available & reached);
  }
  return clock;
}

void ThreadClocks::depend(const VectorClock& first, StageSet stages, AccessSet accesses) {
  now_.beforeStage.raise(stages, first);
  if (accesses != 0) beforeVisibility_.raise(accesses, first);
}

void ThreadClocks::wait(VectorClock signalled, StageSet stages) {
  signalled.promote(Progress::available, Progress::visible);
  now_.beforeStage.raise(stages, signalled);
  tick();
}

const VectorClock& ThreadClocks::signal(StageSet stages) {
  const ThreadPoint* source = &now_;
  lastSignal_.join(firstScope({&source, 1}, stages, stages));
  lastSignal_.promote(Progress::executed, Progress::available);
  tick();
  return lastSignal_;
}

}  // namespace tandem::check
