#include "devgroup/queue.hpp"

#include <fmt/format.h>
#include <pthread.h>

#include <deque>
#include <thread>

#include "devgroup/executor.hpp"
#include "devgroup/signals_blocked.hpp"

namespace tandem::group {
namespace {

/// One timeline's share of a batch, in the order of the members.
struct Step {
  std::vector<SemaphoreUse> waits;
  std::vector<CommandsUse> commands;
  std::function<void()> action;
  std::vector<SemaphoreUse> signals;

  // The rest is for the checker.
  std::optional<check::Ticket> ticket;
  std::string labels;
  /// The fence that `action` helps to signal.
  std::shared_ptr<Fence> fence;
};

}  // namespace

/// Steps, and the thread that takes them in order. Only this thread ever blocks on a Vulkan object,
/// never a worker.
class Timeline {
 public:
  Timeline(Group& group, Meetings& meetings, DeviceIndex device, const std::string& name,
           std::unique_ptr<check::Probe> probe)
      : monitor_{group.monitor()},
        probe_{std::move(probe)},
        executor_{group, meetings, device, probe_.get()} {
    const SignalsBlocked blocked;
    thread_ = std::thread{[this] { serve(); }};
    pthread_setname_np(thread_.native_handle(), name.c_str());
  }

  ~Timeline() {
    {
      const std::lock_guard lock{mutex_};
      closing_ = true;
    }
    arrived_.notify_one();
    thread_.join();
  }

  Timeline(const Timeline&) = delete;
  Timeline& operator=(const Timeline&) = delete;

  /// A sleeping thread sees the step after `wake`.
  void add(Step step) {
    const std::lock_guard lock{mutex_};
    steps_.push_back(std::move(step));
    ++added_;
  }

  check::Probe* probe() const { return probe_.get(); }
  bool idle() const { return done_ == added_; }

  void wake() {
    if (!idle()) arrived_.notify_one();
  }

  void drain() {
    lingerWhileEqual(done_, added_ - 1);
    std::unique_lock lock{mutex_};
    drained_.wait(lock, [this] { return idle(); });
  }

 private:
  void serve() {
    for (;;) {
      lingerWhileEqual(added_, done_);
      std::unique_lock lock{mutex_};
      arrived_.wait(lock, [this] { return closing_ || !steps_.empty(); });
      if (steps_.empty()) return;
      {
        const Step step = std::move(steps_.front());
        steps_.pop_front();
        lock.unlock();
        take(step);
      }
      lock.lock();
      ++done_;
      if (idle()) drained_.notify_all();
    }
  }

  void await(const SemaphoreUse& use) {
    const auto wait = [&] { executor_.await([&] { return use.semaphore->value() >= use.value; }); };
    if (probe_)
      probe_->receive(*use.semaphore, use.value, wait);
    else
      wait();
  }

  void take(const Step& step) {
    try {
      if (step.ticket) probe_->beginBatch(*step.ticket, step.labels);
      for (const SemaphoreUse& wait : step.waits) await(wait);
      for (const CommandsUse& use : step.commands) {
        if (monitor_.lost()) break;
        executor_.fallBehind();
        executor_.run(*use.commands, use.devices, use.firstSequence);
        executor_.reset();
      }
      if (probe_ && step.fence) probe_->signal(*step.fence, 1, "fence signal");
      if (step.action) step.action();
      if (probe_) {
        for (const SemaphoreUse& use : step.signals)
          probe_->signal(*use.semaphore, use.value, "semaphore signal");
        probe_->publish();
      }
    } catch (const std::exception& failure) {
      std::array<char, 1024> cause{};
      // Memory may be what ran out.
      fmt::format_to_n(cause.data(), cause.size() - 1, "device {} is lost: {}",
                       number(executor_.device()), failure.what());
      executor_.reset();
      monitor_.lose(cause.data());
    }
    for (const SemaphoreUse& signal : step.signals) signal.semaphore->signal(signal.value);
    if (step.ticket) probe_->finishBatch();
  }

  Monitor& monitor_;
  std::unique_ptr<check::Probe> probe_;
  Executor executor_;
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::condition_variable drained_;
  std::deque<Step> steps_;
  std::atomic<uint64_t> added_ = 0;
  std::atomic<uint64_t> done_ = 0;
  bool closing_ = false;
  std::thread thread_;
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
  // What can fail in earnest, starting a thread, comes before anything is committed.
  for (const Batch& batch : batches)
    for (const DeviceIndex device : batch.devices()) timeline(device);
  try {
    for (Batch& batch : batches) enqueue(batch);
    if (fence) afterEarlierWork([fence] { fence->signal(); }, fence);
  } catch (const std::bad_alloc&) {
    group_.monitor().lose("the device is lost: memory ran out in the middle of a submission");
  }
  wake();
}

DeviceMask Batch::devices() const {
  DeviceMask involved = action ? DeviceMask::only(actingDevice) : DeviceMask{};
  for (const SemaphoreUse& use : waits) involved = involved | DeviceMask::only(use.device);
  for (const CommandsUse& use : commands) involved = involved | use.devices;
  for (const SemaphoreUse& use : signals) involved = involved | DeviceMask::only(use.device);
  return involved;
}

void Queue::enqueue(Batch& batch) {
  for (SemaphoreUse& use : batch.waits) use.value = use.semaphore->valueToAwait(use.value);
  for (SemaphoreUse& use : batch.signals) use.value = use.semaphore->valueToSignal(use.value);
  Step shared;
  if (check::Checker* checker = group_.checker()) {
    std::vector<check::Track*> tracks;
    for (const DeviceIndex device : batch.devices())
      tracks.push_back(&timeline(device).probe()->track());
    uint64_t commands = 0;
    for (CommandsUse& use : batch.commands)
      use.firstSequence = std::exchange(commands, commands + use.commands->ordinals());
    shared = {.ticket = checker->order.announce(tracks, commands),
              .labels = fmt::to_string(fmt::join(labels_, " > "))};
    for (CommandsUse& use : batch.commands) use.firstSequence += shared.ticket->firstSequence + 1;
  }
  for (const DeviceIndex device : batch.devices()) {
    const auto named = [device](const SemaphoreUse& use) { return use.device == device; };
    Step step = shared;
    std::ranges::copy_if(batch.waits, std::back_inserter(step.waits), named);
    std::ranges::copy_if(batch.commands, std::back_inserter(step.commands),
                         [device](const CommandsUse& use) { return use.devices.has(device); });
    std::ranges::copy_if(batch.signals, std::back_inserter(step.signals), named);
    if (device == batch.actingDevice) step.action = batch.action;
    timeline(device).add(std::move(step));
  }
}

void Queue::afterEarlierWork(std::function<void()> action, const std::shared_ptr<Fence>& fence) {
  struct Countdown {
    std::atomic<uint32_t> left = 1;
    std::function<void()> action;
  };
  const auto countdown = std::make_shared<Countdown>();
  countdown->action = std::move(action);
  const auto arrive = [countdown] {
    if (--countdown->left == 0) countdown->action();
  };
  for (const auto& timeline : timelines_) {
    // The checker must learn what an idle one has done too.
    if (!timeline || (timeline->idle() && timeline->probe() == nullptr)) continue;
    ++countdown->left;
    timeline->add({.action = arrive, .fence = fence});
  }
  arrive();
}

void Queue::present(std::span<const std::shared_ptr<Semaphore>> waits,
                    std::function<void(check::Probe*)> work) {
  if (!presents_) presents_ = makeTimeline(std::nullopt);
  Step step{.action = std::bind_front(std::move(work), presents_->probe())};
  // A present may block for long, so no device waits for its turn behind one.
  if (check::Checker* checker = group_.checker()) step.ticket = checker->order.announce({}, 0);
  for (const auto& semaphore : waits) step.waits.push_back({semaphore, semaphore->valueToAwait()});
  // Programs for one GPU get away with relying on the order of the queue.
  if (group_.size() == 1) {
    const auto drawn = std::make_shared<Semaphore>(group_.monitor(), Semaphore::Kind::timeline, 0);
    afterEarlierWork([drawn] { drawn->signal(1); });
    step.waits.push_back({drawn, 1});
    wake();
  }
  presents_->add(std::move(step));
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
  return group_.monitor().lost() ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

}  // namespace tandem::group
