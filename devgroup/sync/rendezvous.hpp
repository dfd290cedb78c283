// How far the devices of one queue have come through the commands that they run together.
#pragma once

#include <cstdint>
#include <vector>

#include "devgroup/mask.hpp"

namespace tandem::group {

/// Any two devices reach the commands that they share in the same order, so a count for each pair
/// tells who is ahead, and a command needs no state of its own. Guarded by the group's monitor.
class DeviceRendezvous {
 public:
  /// Whether a device was the first, and the last, to reach a command.
  struct Arrival {
    bool first = true;
    bool last = true;
  };

  explicit DeviceRendezvous(uint32_t devices)
      : devices_{devices}, counts_(size_t{devices} * devices) {}

  /// `device` has reached a command that all of `executingDevices` run.
  Arrival arrive(DeviceIndex device, DeviceMask executingDevices) {
    Arrival arrival;
    for (const DeviceIndex other : executingDevices) {
      ++count(device, other);
      if (other != device) (isLevel(other, device) ? arrival.first : arrival.last) = false;
    }
    return arrival;
  }

  /// Whether all of `executingDevices` have reached the last command that `device` arrived at.
  bool complete(DeviceIndex device, DeviceMask executingDevices) {
    bool everyone = true;
    for (const DeviceIndex other : executingDevices) everyone = everyone && isLevel(other, device);
    return everyone;
  }

 private:
  uint64_t& count(DeviceIndex device, DeviceIndex with) {
    return counts_[number(device) * devices_ + number(with)];
  }
  /// Whether `follower` has come at least as far as `leader`.
  bool isLevel(DeviceIndex follower, DeviceIndex leader) {
    return count(follower, leader) >= count(leader, follower);
  }

  uint32_t devices_;
  std::vector<uint64_t> counts_;
};

}  // namespace tandem::group
