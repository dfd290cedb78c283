#include "checker/checker.hpp"

#include <unistd.h>

#include "checker/group_state.hpp"
#include "checker/recorders/queue_recorder.hpp"
#include "checker/rules/swapchain_images.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

/// The state that the checkers of the process share, while there is one of them.
struct CurrentProcess {
  std::mutex mutex;
  std::weak_ptr<ProcessState> state;
  /// A forked child has a copy of its parent's state, and none of the threads.
  pid_t id = 0;
};

CurrentProcess current;

std::shared_ptr<ProcessState> currentProcessState() {
  const std::lock_guard lock{current.mutex};
  std::shared_ptr<ProcessState> state = current.id == getpid() ? current.state.lock() : nullptr;
  if (!state) current.state = state = std::make_shared<ProcessState>();
  current.id = getpid();
  return state;
}

/// Sends the findings about lost work that `isDue` for its verdict.
void settleLostWork(GroupState& state, const std::function<bool(const InstanceRange&)>& isDue) {
  HazardList hazards = state.newHazardList();
  state.lostWork.settle(isDue, hazards);
  hazards.send();
}

void sendLastFindings(GroupState& state) {
  state.process.host.forget(state);
  settleLostWork(state, [](const InstanceRange&) { return true; });
}

/// Many programs exit without destroying their device.
[[gnu::destructor]] void checkAtExit() try {
  if (current.id != getpid()) return;
  const std::shared_ptr<ProcessState> process = current.state.lock();
  if (!process) return;
  const std::lock_guard lock{process->mutex};
  for (GroupState* state : process->groups) state->group.reporter().dropListener();
  for (GroupState* state : process->groups) sendLastFindings(*state);
} catch (const std::exception&) {
  // Only memory can run out here, and then there is none for a message either.
  return;
}

class GroupChecker final : public group::GroupObserver {
 public:
  GroupChecker(group::Group& group, const CheckerOptions& options, ProcessState& process)
      : state_{group,
               options,
               process,
               process.logicalDevices++,
               {process.sharedStates, group.size()},
               {},
               {},
               {},
               options.report != nullptr ? std::make_unique<Trace>(*options.report, group.size())
                                         : nullptr},
        swapchainImages_{state_} {
    process.groups.push_back(&state_);
  }

  ~GroupChecker() override {
    const auto guard = lock();
    whileDestroying([this] { sendLastFindings(state_); });
    state_.shadows.clear();
    std::erase(state_.process.groups, &state_);
  }

  GroupChecker(const GroupChecker&) = delete;
  GroupChecker& operator=(const GroupChecker&) = delete;

  void onBind(Address resource, DeviceIndex device, const group::PageRun& run) override {
    const auto guard = lock();
    state_.shadows.bind(resource, device, run);
  }

  void onDestroyResource(Address resource) override {
    const auto guard = lock();
    whileDestroying([&] {
      host().forget(state_, slotOf(resource));
      settleLostWork(state_, [resource](const InstanceRange& place) {
        return place.slot() == slotOf(resource);
      });
    });
    state_.shadows.forget(resource);
    state_.exactSlots.erase(slotOf(resource));
  }

  void onFreeMemory(const group::Memory& memory) override {
    const auto guard = lock();
    if (const AllocationShadow* allocation = state_.shadows.find(memory)) {
      whileDestroying([&] {
        host().forget(*allocation);
        settleLostWork(state_, [allocation](const InstanceRange& place) {
          return place.allocation.get() == allocation;
        });
      });
    }
    swapchainImages_.forget(memory);
    state_.shadows.forget(memory);
  }

  void onMapMemory(const group::Memory& memory) override {
    if (!state_.options.detectsHazards) return;
    const auto guard = lock();
    AllocationShadow& allocation = *state_.shadows.shadowOf(memory);
    if (std::exchange(allocation.mapped, true)) return;
    // Memory that is mapped against the rules cannot be followed.
    if (!allocation.mappable) {
      allocation.borrowed = true;
      return;
    }
    noteFirstMapping(allocation);
    host().pause();
    host().resume();
  }

  void onHostCacheOperation(const group::Memory& memory, ByteRange range, bool flushes) override {
    const auto guard = lock();
    host().pause();
    if (!flushes) host().onInvalidate(*state_.shadows.shadowOf(memory), range);
  }

  void onHostSignal(group::ObservedSync& object, uint64_t value) override {
    const VectorClock clock = happensBefore().hostClock();
    happensBefore().signal(object, value, {clock});
    ThreadPoint point;
    point.beforeStage.raise(everyStage, clock);
    happensBefore().setEvent(object, std::move(point));
  }

  void onHostWait(group::ObservedSync& object, uint64_t value) override {
    noteHostWait(state_, happensBefore().signalFor(object, value).clock);
  }

  void onReturnToHost() override {
    const auto guard = lock();
    host().resume();
  }

  void onExportSyncFile(group::ObservedSync& source, uint64_t value, uint64_t sharedKey) override {
    happensBefore().exportSyncFile(source, value, sharedKey);
  }

  void onSignalSyncFile(group::ObservedSync& source, uint64_t value, uint64_t sharedKey) override {
    happensBefore().signalSyncFile(sharedKey, happensBefore().signalFor(source, value).clock);
    const auto guard = lock();
    host().onHostWait(happensBefore().joinHost({}));
  }

  void onImportSyncFile(uint64_t sharedKey) override { happensBefore().importSyncFile(sharedKey); }

  void onAcquire(const group::Memory& memory, group::ObservedSync& image,
                 DeviceMask devices) override {
    const auto guard = lock();
    swapchainImages_.acquire(memory, image, devices);
  }

  void onAcquireSignal(group::ObservedSync& image, group::ObservedSync& object,
                       uint64_t value) override {
    happensBefore().signal(object, value, {happensBefore().signalFor(image, 1).clock});
  }

  std::unique_ptr<group::QueueObserver> observeQueue(
      group::QueueId queue, std::optional<DeviceIndex> device,
      group::SubmissionOrder::Cursor& cursor) override {
    return std::make_unique<QueueRecorder>(state_, queue, device, cursor);
  }

 private:
  std::unique_lock<std::recursive_mutex> lock() const {
    return std::unique_lock{state_.process.mutex};
  }
  HostAccesses& host() const { return state_.process.host; }
  HappensBefore& happensBefore() const { return state_.process.happensBefore; }

  /// Runs checks from a destructor, which has no way to fail.
  template <class Checks>
  void whileDestroying(const Checks& checks) noexcept try {
    checks();
  } catch (const std::bad_alloc&) {
    state_.group.monitor().lose("the device is lost: the checker ran out of memory");
  }

  GroupState state_;
  SwapchainImages swapchainImages_;
};

class Checker final : public group::Observer {
 public:
  explicit Checker(const CheckerOptions& options) : options_{options} {}

  std::unique_ptr<group::GroupObserver> observeGroup(group::Group& group) override {
    const std::lock_guard lock{process_->mutex};
    return std::make_unique<GroupChecker>(group, options_, *process_);
  }

 private:
  CheckerOptions options_;
  std::shared_ptr<ProcessState> process_ = currentProcessState();
};

}  // namespace

std::unique_ptr<group::Observer> makeChecker(const CheckerOptions& options) {
  return std::make_unique<Checker>(options);
}

}  // namespace tandem::check
