// A logical device: its physical devices in the order that the program chose, and all that they
// share.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/execution/submission_order.hpp"
#include "devgroup/execution/watchdog.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/memory/binding.hpp"
#include "devgroup/memory/memory.hpp"
#include "devgroup/memory/poison.hpp"
#include "devgroup/observer.hpp"
#include "devgroup/sync/monitor.hpp"
#include "jit/target.hpp"
#include "rasterizer/scheduling/worker_pool.hpp"

namespace tandem::group {

struct GroupOptions {
  jit::Target target;
  /// Workers of each device. 0 stands for the cores that the process may use.
  uint32_t threads = 0;
  /// How long a shader may loop. 0 stands for no limit.
  uint32_t timeLimitSeconds = 0;
  /// How long a wait that nothing is left to end may last. 0 stands for no limit.
  uint32_t waitLimitSeconds = 0;
  /// How far each physical device's clock is ahead of the one before it.
  uint64_t clockOffsetNanoseconds = 0;
  /// The heaps of each physical device, by device index.
  std::vector<Heap*> localHeaps;
  std::vector<Heap*> hostVisibleLocalHeaps;
  Heap* hostHeap = nullptr;
  /// Without subset allocation, every device pays for every allocation of local memory.
  bool subsetAllocation = true;
  /// Set where devices are delayed on purpose: the index of the one that is not. Each next one,
  /// wrapping round, is delayed more.
  std::optional<uint32_t> skew;
  /// Whether view v draws with viewport and scissor v.
  bool perViewViewports = false;
  /// Null unless the program is checked or traced. It outlives the group.
  Observer* observer = nullptr;
  /// Whether the observer looks for hazards. Commands then run in the order of submission.
  bool checks = false;
  ReporterOptions reporting;
};

class Group {
 public:
  explicit Group(GroupOptions options);
  Group(const Group&) = delete;
  Group& operator=(const Group&) = delete;

  const GroupOptions& options() const { return options_; }
  uint32_t size() const { return static_cast<uint32_t>(options_.localHeaps.size()); }
  DeviceMask everyDevice() const { return DeviceMask::firstDevices(size()); }
  /// A bit for the position of each member among the physical devices of the VkInstance.
  DeviceMask physicalDevices() const;
  /// How far a device's timestamps are ahead of the host's clock, in nanoseconds.
  uint64_t clockOffset(DeviceIndex device) const {
    return options_.clockOffsetNanoseconds * options_.reporting.physicalDevices[number(device)];
  }
  /// Whether undefined contents are filled with poison. A single device cannot miss a transfer, so
  /// it is spared the cost unless it is checked.
  bool poisons() const { return size() > 1 || options_.checks; }

  raster::WorkerPool& workers(DeviceIndex device) { return *workerPools_[number(device)]; }
  AddressSpace& addresses() { return addresses_; }
  Monitor& monitor() { return monitor_; }
  Poison& poison() { return poison_; }
  SharedStore& sharedStore() { return sharedStore_; }
  HostCaches& hostCaches() { return hostCaches_; }
  Reporter& reporter() { return reporter_; }
  /// Null unless the program is checked or traced.
  GroupObserver* observer() const { return observer_.get(); }
  /// Used only while there is an observer.
  SubmissionOrder& submissionOrder() { return submissionOrder_; }
  /// Follows each call by which the host lets work start. Under the checker it blocks until the
  /// queues have run as far as they can, so that whatever the host does next comes after that.
  void settle();

 private:
  GroupOptions options_;
  Reporter reporter_;
  Watchdog watchdog_{options_.timeLimitSeconds};
  Monitor monitor_{watchdog_, reporter_, options_.waitLimitSeconds};
  Poison poison_;
  SharedStore sharedStore_;
  HostCaches hostCaches_;
  AddressSpace addresses_;
  std::vector<std::unique_ptr<raster::WorkerPool>> workerPools_;
  SubmissionOrder submissionOrder_{monitor_, options_.checks};
  std::unique_ptr<GroupObserver> observer_;
};

}  // namespace tandem::group
