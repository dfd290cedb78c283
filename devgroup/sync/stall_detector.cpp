#include "devgroup/sync/stall_detector.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "base/log.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "platform/threads.hpp"

namespace tandem::group {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds pollInterval = 250ms;
constexpr std::chrono::milliseconds usualWarningTime = 3s;
/// A process that uses more CPU time than this between two polls has a thread at work.
constexpr std::chrono::milliseconds idleCpuTime = pollInterval / 10;
constexpr size_t maxWaitsInMessage = 8;

/// All logical devices count, since the host or a shared payload may pass one's work on to another.
class ProcessActivity {
 public:
  void add(const QueueActivity& device) {
    const std::lock_guard lock{mutex_};
    devices_.push_back(&device);
  }
  void remove(const QueueActivity& device) {
    const std::lock_guard lock{mutex_};
    std::erase(devices_, &device);
  }

  /// A number that differs from that of the last call if any queue has run since.
  uint64_t progress() {
    const std::lock_guard lock{mutex_};
    uint64_t sum = 0;
    for (const QueueActivity* device : devices_) {
      if (device->executing != 0) ++timesSeenExecuting_;
      sum += device->submissions + device->changes;
    }
    return sum + timesSeenExecuting_;
  }

 private:
  std::mutex mutex_;
  std::vector<const QueueActivity*> devices_;
  uint64_t timesSeenExecuting_ = 0;
};

ProcessActivity& processActivity() {
  static ProcessActivity activity;
  return activity;
}

}  // namespace

DebugObjectInfo snapshotOf(Reporter& reporter, const DebugObjectInfo& object) {
  return {object.type, object.handle, object.kind, reporter.nameOf(object)};
}

StallDetector::Sleeper::Sleeper(StallDetector& detector, const Wait& wait,
                                const std::function<bool()>& ready)
    : detector_{detector},
      wait_{wait},
      ready_{ready},
      next_{std::exchange(detector.sleepers_, this)} {
  if (next_ == nullptr) detector.nextPoll_ = Clock::now() + pollInterval;
}

StallDetector::Sleeper::~Sleeper() {
  Sleeper** link = &detector_.sleepers_;
  while (*link != this) link = &(*link)->next_;
  *link = next_;
}

StallDetector::StallDetector(const QueueActivity& activity, Reporter& reporter,
                             uint32_t limitSeconds)
    : activity_{activity},
      reporter_{reporter},
      limit_{limitSeconds},
      warningTime_{usualWarningTime} {
  if (limitSeconds != 0) warningTime_ = std::min(warningTime_, 500ms * int64_t{limitSeconds});
  processActivity().add(activity_);
}

StallDetector::~StallDetector() { processActivity().remove(activity_); }

std::optional<StallDetector::Stall> StallDetector::poll(Clock::time_point now) {
  if (now < nextPoll_) return std::nullopt;
  nextPoll_ = now + pollInterval;
  const uint64_t progress = processActivity().progress();
  const std::chrono::nanoseconds cpuTime = processCpuTime();
  const bool queuesRan = std::exchange(progress_, progress) != progress;
  const bool hostRan = cpuTime - std::exchange(cpuTime_, cpuTime) > idleCpuTime;

  bool isNew = false;
  bool isPastLimit = false;
  for (Sleeper* sleeper = sleepers_; sleeper != nullptr; sleeper = sleeper->next_) {
    // A thread may idle in a wait while others prepare its work. A queue's wait gets no such
    // benefit of the doubt, since the busy thread may be one that polls for that queue.
    const bool mayEnd =
        queuesRan || (hostRan && sleeper->wait_.devices.empty()) || sleeper->ready_();
    sleeper->stalled_ = mayEnd ? 0ms : sleeper->stalled_ + pollInterval;
    isNew = isNew || (sleeper->stalled_ >= warningTime_ && !sleeper->reported_);
    isPastLimit = isPastLimit || (limit_ != 0s && sleeper->stalled_ >= limit_);
  }
  if (!isNew && !isPastLimit) return std::nullopt;
  Stall stall = describe();
  stall.isPastLimit = isPastLimit;
  for (Sleeper* sleeper = sleepers_; sleeper != nullptr; sleeper = sleeper->next_)
    sleeper->reported_ = true;
  return stall;
}

StallDetector::Stall StallDetector::describe() const {
  struct Entry {
    const Wait* wait;
    Awaited awaited;
  };
  std::vector<Entry> entries;
  for (const Sleeper* sleeper = sleepers_; sleeper != nullptr; sleeper = sleeper->next_)
    if (!sleeper->ready_())
      entries.push_back({&sleeper->wait_, sleeper->wait_.describe(reporter_)});
  // The host and a barrier mostly wait for a queue that is stuck on some object, so that one comes
  // first, and is the subject.
  std::ranges::sort(entries, {}, [](const Entry& entry) {
    return std::tuple{entry.wait->devices.empty(),
                      entry.awaited.object.type == VK_OBJECT_TYPE_COMMAND_BUFFER,
                      std::string_view{entry.wait->waiter}};
  });

  Stall stall;
  for (size_t index = 0; index < entries.size(); ++index) {
    const auto& [wait, awaited] = entries[index];
    stall.devices = stall.devices | wait->devices;
    if (index >= maxWaitsInMessage) continue;
    if (index == 0) {
      stall.subject = awaited.object;
      stall.command = wait->command;
    }
    stall.waits += fmt::format(
        "{}{} waits in {} for {}{}", index == 0 ? "" : "; ", wait->waiter, wait->command,
        group::describe(awaited.object.kind, awaited.object.name), awaited.detail);
  }
  if (entries.size() > maxWaitsInMessage)
    stall.waits += fmt::format("; {} more threads wait", entries.size() - maxWaitsInMessage);
  return stall;
}

void StallDetector::warn(const Stall& stall) const {
  if (stall.command == nullptr) return;
  reporter_.send(Severity::warning, "Tandem-endless-wait", stall.subject,
                 fmt::format("nothing has run for {:g} s, while {}. Only a signal or a submission "
                             "that is still to come can end that.",
                             std::chrono::duration<double>{warningTime_}.count(), stall.waits),
                 {.key = stall.command, .devices = stall.devices, .commands = {stall.command}});
}

std::string StallDetector::describeLoss(const Stall& stall) const {
  return printable(
      fmt::format("the device is lost: nothing has run for {} s, the limit that TANDEM_TIME_LIMIT "
                  "sets, while {}",
                  limit_.count(), stall.waits));
}

}  // namespace tandem::group
