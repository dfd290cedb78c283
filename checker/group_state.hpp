// What the checker knows of the process, and of one logical device.
#pragma once

#include <memory>
#include <mutex>
#include <set>

#include "checker/checker.hpp"
#include "checker/host/host_accesses.hpp"
#include "checker/ordering/happens_before.hpp"
#include "checker/report/trace.hpp"
#include "checker/rules/lost_work.hpp"
#include "checker/rules/split_passes.hpp"

namespace tandem::check {

/// The checkers of all VkInstances share one, since their devices can share memory and semaphores.
struct ProcessState {
  /// These two have locks of their own.
  StringTable strings;
  HappensBefore happensBefore;

  /// Guards all that follows, and the shadows, lost work and split passes of every group. It is
  /// recursive because a debug messenger may end the process, which runs the last checks.
  std::recursive_mutex mutex;
  SharedStates sharedStates;
  HostAccesses host;
  std::vector<GroupState*> groups;
  uint32_t logicalDevices = 0;
};

struct GroupState {
  group::Group& group;
  const CheckerOptions& options;
  ProcessState& process;
  /// As in `Thread`.
  uint32_t logicalDevice;
  ShadowMemory shadows;
  LostWork lostWork;
  SplitPasses splitPasses;
  /// The slots of the resources whose accesses must all be recorded, since one may have raced with
  /// an approximate record.
  std::set<uint32_t> exactSlots;
  /// Null without a report.
  std::unique_ptr<Trace> trace;

  HazardList newHazardList() const { return {group, process.strings}; }
};

}  // namespace tandem::check
