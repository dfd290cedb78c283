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

DeviceMask Group::physicalDevices() const {
  DeviceMask positions;
  for (const uint32_t position : options_.reporting.physicalDevices)
    positions = positions | DeviceMask::only(DeviceIndex{position});
  return positions;
}

void Group::settle() {
  if (!options_.checks) return;
  submissionOrder_.waitUntilSettled();
  observer_->onReturnToHost();
}

}  // namespace tandem::group
