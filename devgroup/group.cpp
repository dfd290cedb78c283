#include "devgroup/group.hpp"

namespace tandem::group {

Group::Group(GroupOptions options)
    : options_{std::move(options)}, reporter_{options_.reporting}, addresses_{size()} {
  for (const DeviceIndex device : everyDevice()) {
    workerPools_.push_back(std::make_unique<raster::WorkerPool>(
        raster::WorkerPoolOptions{.target = options_.target,
                                  .threads = options_.threads,
                                  .deviceIndex = number(device),
                                  .slots = addresses_.table(device),
                                  .ticks = &watchdog_.ticks()}));
  }
  if (options_.observer != nullptr) observer_ = options_.observer->observeGroup(*this);
}

void Group::settle() {
  if (!options_.checks) return;
  submissionOrder_.waitUntilSettled();
  observer_->onReturnToHost();
}

}  // namespace tandem::group
