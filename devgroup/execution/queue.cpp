#include "devgroup/execution/queue.hpp"

#include <fmt/format.h>

#include "devgroup/execution/queue_thread.hpp"

namespace tandem::group {
namespace {

/// Runs an action at the last of several arrivals.
class Countdown {
 public:
  explicit Countdown(std::function<void()> action) : action_{std::move(action)} {}

  void expect() { ++left_; }
  void arrive() {
    if (--left_ == 0) action_();
  }

 private:
  std::atomic<uint32_t> left_ = 1;
  std::function<void()> action_;
};

}  // namespace

/// Runs an action once every device has done what it was given before `start`, which cannot fail.
class Queue::Sequel {
 public:
  Sequel(const Queue& queue, std::function<void()> action, const std::shared_ptr<Fence>& fence)
      : countdown_{std::make_shared<Countdown>(std::move(action))} {
    for (const auto& timeline : queue.timelines_) {
      if (!timeline) continue;
      steps_.push_back({.timeline = timeline.get(),
                        .action = std::bind_front(&Countdown::arrive, countdown_),
                        .fence = fence});
    }
  }

  void start() {
    while (!steps_.empty()) {
      Timeline& timeline = *steps_.front().timeline;
      // The checker must learn what an idle one has done too.
      if (timeline.idle() && timeline.probe() == nullptr) {
        steps_.pop_front();
        continue;
      }
      countdown_->expect();
      timeline.takeFirst(steps_);
    }
    countdown_->arrive();
  }

 private:
  std::shared_ptr<Countdown> countdown_;
  Steps steps_;
};

Queue::Queue(Group& group, std::string name)
    : group_{group},
      name_{std::move(name)},
      number_{group.checker() != nullptr ? group.checker()->queues++ : 0},
      meetings_{std::make_unique<Meetings>(group.size())},
      timelines_(group.size()) {}

Queue::~Queue() = default;

std::unique_ptr<Timeline> Queue::makeTimeline(std::optional<DeviceIndex> device) {
  return std::make_unique<Timeline>(
      group_, *meetings_, device.value_or(DeviceIndex{}),
      device ? fmt::format("tandem:gpu{}", number(*device)) : "tandem:present",
      group_.checker() != nullptr ? std::make_unique<check::Probe>(group_, number_, name_, device)
                                  : nullptr);
}

Timeline& Queue::timeline(DeviceIndex device) {
  auto& slot = timelines_[number(device)];
  if (!slot) slot = makeTimeline(device);
  return *slot;
}

void Queue::submit(std::vector<Batch> batches, const std::shared_ptr<Fence>& fence) {
  // What can fail comes before anything is committed.
  std::vector<Steps> shares;
  shares.reserve(batches.size());
  for (Batch& batch : batches) shares.push_back(shareOut(batch));
  std::optional<Sequel> signal;
  if (fence) signal.emplace(*this, [fence] { fence->signal(); }, fence);

  try {
    for (size_t index = 0; index < batches.size(); ++index) {
      if (group_.checker() != nullptr) announce(batches[index], shares[index]);
      commit(shares[index]);
    }
  } catch (const std::bad_alloc&) {
    group_.monitor().lose("the device is lost: the checker ran out of memory in a submission");
  }
  if (signal) signal->start();
  wake();
}

DeviceMask Batch::devices() const {
  DeviceMask involved = action ? DeviceMask::only(actingDevice) : DeviceMask{};
  for (const SemaphoreUse& use : waits) involved = involved | DeviceMask::only(use.device);
  for (const CommandsUse& use : commands) involved = involved | use.devices;
  for (const SemaphoreUse& use : signals) involved = involved | DeviceMask::only(use.device);
  return involved;
}

Steps Queue::shareOut(Batch& batch) {
  uint64_t commands = 0;
  for (CommandsUse& use : batch.commands)
    use.firstSequence = std::exchange(commands, commands + use.commands->ordinals());
  Steps steps;
  for (const DeviceIndex device : batch.devices()) {
    const auto named = [device](const SemaphoreUse& use) { return use.device == device; };
    Step& step = steps.emplace_back(Step{.timeline = &timeline(device)});
    std::ranges::copy_if(batch.waits, std::back_inserter(step.waits), named);
    std::ranges::copy_if(batch.commands, std::back_inserter(step.commands),
                         [device](const CommandsUse& use) { return use.devices.has(device); });
    std::ranges::copy_if(batch.signals, std::back_inserter(step.signals), named);
    if (device == batch.actingDevice) step.action = batch.action;
  }
  return steps;
}

void Queue::announce(const Batch& batch, Steps& steps) {
  std::vector<check::Track*> tracks;
  for (const Step& step : steps) tracks.push_back(&step.timeline->probe()->track());
  uint64_t commands = 0;
  for (const CommandsUse& use : batch.commands) commands += use.commands->ordinals();
  const check::Ticket ticket = group_.checker()->order.announce(tracks, commands);
  for (Step& step : steps) {
    step.ticket = ticket;
    step.labels = fmt::to_string(fmt::join(labels_, " > "));
    for (CommandsUse& use : step.commands) use.firstSequence += ticket.firstSequence + 1;
  }
}

void Queue::commit(Steps& steps) {
  for (Step& step : steps)
    for (SemaphoreUse& use : step.waits) use.value = use.semaphore->valueToAwait(use.value);
  for (Step& step : steps)
    for (SemaphoreUse& use : step.signals) use.value = use.semaphore->valueToSignal(use.value);
  while (!steps.empty()) steps.front().timeline->takeFirst(steps);
}

void Queue::present(std::span<const std::shared_ptr<Semaphore>> waits,
                    std::function<void(check::Probe*)> work) {
  if (!presents_) presents_ = makeTimeline(std::nullopt);
  Steps steps;
  Step& step = steps.emplace_back(Step{
      .timeline = presents_.get(), .action = std::bind_front(std::move(work), presents_->probe())});
  // A present may block for long, so no device waits for its turn behind one.
  if (check::Checker* checker = group_.checker()) step.ticket = checker->order.announce({}, 0);
  for (const auto& semaphore : waits) step.waits.push_back({semaphore});
  // Programs for one GPU get away with relying on the order of the queue.
  if (group_.size() == 1) {
    const auto drawn = std::make_shared<Semaphore>(group_.monitor(), Semaphore::Kind::timeline, 0);
    step.waits.push_back({drawn, 1});
    Sequel{*this, [drawn] { drawn->signal(1); }, nullptr}.start();
    wake();
  }
  commit(steps);
  presents_->wake();
}

void Queue::wake() {
  for (const auto& timeline : timelines_)
    if (timeline) timeline->wake();
}

VkResult Queue::waitIdle() {
  const auto drain = [this](const std::unique_ptr<Timeline>& timeline) {
    if (!timeline) return;
    timeline->drain();
    if (const check::Probe* probe = timeline->probe())
      group_.checker()->order.receiveFrom(probe->track());
  };
  std::ranges::for_each(timelines_, drain);
  drain(presents_);
  return group_.monitor().lostAndQuiet() ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

}  // namespace tandem::group
