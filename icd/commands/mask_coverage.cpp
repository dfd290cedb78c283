#include "icd/commands/mask_coverage.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <mutex>

#include "base/log.hpp"

namespace tandem::icd {
namespace {

/// A messenger may end the process while this is held.
std::recursive_mutex pendingMutex;
/// The recordings that were submitted, and have actions that have not run so far.
std::vector<MaskCoverage*> pending;
/// A forked child has a copy of the list, and must not report it too.
std::atomic<pid_t> submitter = 0;

[[gnu::destructor]] void reportWhatIsPending() { MaskCoverage::reportAtExit(); }

}  // namespace

void MaskCoverage::addLabel(group::LabelOperation operation, std::string_view text) {
  if (operation == group::LabelOperation::begin) labels_.emplace_back(text);
  if (operation == group::LabelOperation::end && !labels_.empty()) labels_.pop_back();
}

void MaskCoverage::addAction(group::DeviceMask devices, const char* command) {
  // An empty mask is reported where it is set.
  if (devices.empty()) return;
  const auto known = std::ranges::find(actions_, devices, &Actions::devices);
  if (known != actions_.end())
    known->several = true;
  else if (labels_.empty())
    actions_.push_back({devices, command});
  else
    actions_.push_back({devices, fmt::format("{} [{}]", command, fmt::join(labels_, " > "))});
}

void MaskCoverage::addSecondary(group::DeviceMask devices, MaskCoverage& secondary) {
  if (secondary.actions_.empty()) return;
  addAction(devices, "vkCmdExecuteCommands");
  secondaries_.push_back({devices, &secondary});
}

void MaskCoverage::addSubmission(group::DeviceMask devices, bool byDefault) {
  const std::lock_guard lock{pendingMutex};
  reach(devices, byDefault);
  if (!pending.empty()) submitter = getpid();
  if (oneTimeSubmit_ && std::erase(pending, this) != 0) report();
}

void MaskCoverage::reach(group::DeviceMask devices, bool byDefault) {
  // A mask of 0 asks for nothing to run. What a primary leaves out is reported as its own.
  if (devices.empty()) return;
  reached_ = reached_ | devices;
  hadMask_ = hadMask_ || !byDefault;
  std::erase(pending, this);
  const auto neverRan = [this](const Actions& actions) {
    return (actions.devices & reached_).empty();
  };
  if (std::ranges::any_of(actions_, neverRan)) pending.push_back(this);
  for (const Secondary& secondary : secondaries_)
    secondary.coverage->reach(secondary.devices & devices, byDefault);
}

void MaskCoverage::finish() noexcept {
  const std::lock_guard lock{pendingMutex};
  if (std::erase(pending, this) != 0) report();
  labels_.clear();
  actions_.clear();
  secondaries_.clear();
  oneTimeSubmit_ = false;
  reached_ = {};
  hadMask_ = false;
}

void MaskCoverage::reportAllOf(group::Reporter& reporter) noexcept {
  const std::lock_guard lock{pendingMutex};
  const auto isOurs = [&](const MaskCoverage* entry) { return &entry->reporter_ == &reporter; };
  for (auto found = std::ranges::find_if(pending, isOurs); found != pending.end();
       found = std::ranges::find_if(pending, isOurs)) {
    const MaskCoverage* coverage = *found;
    pending.erase(found);
    coverage->report();
  }
}

void MaskCoverage::reportAtExit() noexcept {
  if (submitter != getpid()) return;
  const std::lock_guard lock{pendingMutex};
  while (!pending.empty()) {
    group::Reporter& reporter = pending.front()->reporter_;
    reporter.dropListener();
    reportAllOf(reporter);
  }
}

void MaskCoverage::report() const noexcept try {
  const auto ran = [this](const Actions& actions) { return !(actions.devices & reached_).empty(); };
  // A recording that is used again may have a part for each device, of which the submission's mask
  // chooses one, and a short run need not choose them all.
  const bool mayBeMeant = hadMask_ && !oneTimeSubmit_ && std::ranges::any_of(actions_, ran);
  const std::string cause =
      hadMask_ ? fmt::format("the command buffer was run only on the devices of mask {:#x}",
                             reached_.bits())
               : "a vkQueueSubmit without VkDeviceGroupSubmitInfo runs on device 0 alone";
  for (const Actions& actions : actions_) {
    if (ran(actions)) continue;
    reporter_.send(mayBeMeant ? group::Severity::warning : group::Severity::error,
                   "Tandem-no-device", commandBuffer_,
                   fmt::format("{}{} under device mask {:#x} ran on no device, since {}. Submit it "
                               "with a mask that has those devices.",
                               actions.first, actions.several ? " and the other commands" : "",
                               actions.devices.bits(), cause),
                   {.devices = actions.devices, .commands = {actions.first}});
  }
} catch (...) {
  logWarning("commands that ran on no device could not be reported");
}

}  // namespace tandem::icd
