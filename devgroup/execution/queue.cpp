#include "devgroup/execution/queue.hpp"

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
class Queue::CompletionCallback {
 public:
  CompletionCallback(const Queue& queue, std::function<void()> action,
                     const std::shared_ptr<Fence>& fence)
      : countdown_{std::make_shared<Countdown>(std::move(action))} {
    for (const auto& thread : queue.threads_) {
      if (!thread) continue;
      submissions_.push_back({.thread = thread.get(),
                              .action = std::bind_front(&Countdown::arrive, countdown_),
                              .fence = fence});
    }
  }

  void start() {
    while (!submissions_.empty()) {
      QueueThread& thread = *submissions_.front().thread;
      // An idle thread can be left out, unless its observer has to see it signal the fence.
      if (thread.idle() && thread.observer() == nullptr) {
        submissions_.pop_front();
        continue;
      }
      countdown_->expect();
      thread.takeFirst(submissions_);
    }
    countdown_->arrive();
  }

 private:
  std::shared_ptr<Countdown> countdown_;
  DeviceSubmissions submissions_;
};

Queue::Queue(Group& group, QueueId id)
    : group_{group},
      id_{id},
      rendezvous_{std::make_unique<DeviceRendezvous>(group.size())},
      threads_(group.size()) {}

Queue::~Queue() = default;

std::unique_ptr<QueueThread> Queue::makeThread(std::optional<DeviceIndex> device) {
  return std::make_unique<QueueThread>(group_, *rendezvous_, id_, device);
}

QueueThread& Queue::thread(DeviceIndex device) {
  auto& slot = threads_[number(device)];
  if (!slot) slot = makeThread(device);
  return *slot;
}

void Queue::submit(std::vector<Batch> batches, const std::shared_ptr<Fence>& fence) {
  // What can fail comes before anything is committed.
  std::vector<DeviceSubmissions> shares;
  shares.reserve(batches.size());
  for (Batch& batch : batches) shares.push_back(splitByDevice(batch));
  std::optional<CompletionCallback> signal;
  if (fence) signal.emplace(*this, [fence] { fence->signal(); }, fence);

  try {
    for (size_t index = 0; index < batches.size(); ++index) {
      if (group_.observer() != nullptr) announce(batches[index], shares[index]);
      commit(shares[index]);
    }
  } catch (const std::bad_alloc&) {
    group_.monitor().lose("the device is lost: the checker ran out of memory in a submission");
  }
  if (fence) fence->noteSubmitted();
  if (signal) signal->start();
  wake();
  group_.settle();
}

DeviceMask Batch::devices() const {
  DeviceMask involved = action ? DeviceMask::only(actingDevice) : DeviceMask{};
  for (const SemaphoreSubmit& entry : waits) involved = involved | DeviceMask::only(entry.device);
  for (const CommandListSubmit& entry : commands) involved = involved | entry.devices;
  for (const SemaphoreSubmit& entry : signals) involved = involved | DeviceMask::only(entry.device);
  return involved;
}

DeviceSubmissions Queue::splitByDevice(Batch& batch) {
  uint64_t commands = 0;
  for (CommandListSubmit& entry : batch.commands)
    entry.firstSequence = std::exchange(commands, commands + entry.commands->ordinals());
  DeviceSubmissions submissions;
  for (const DeviceIndex device : batch.devices()) {
    const auto named = [device](const SemaphoreSubmit& entry) { return entry.device == device; };
    DeviceSubmission& submission =
        submissions.emplace_back(DeviceSubmission{.thread = &thread(device)});
    std::ranges::copy_if(batch.waits, std::back_inserter(submission.waits), named);
    std::ranges::copy_if(
        batch.commands, std::back_inserter(submission.commands),
        [device](const CommandListSubmit& entry) { return entry.devices.has(device); });
    std::ranges::copy_if(batch.signals, std::back_inserter(submission.signals), named);
    if (device == batch.actingDevice) submission.action = batch.action;
  }
  return submissions;
}

void Queue::announce(const Batch& batch, DeviceSubmissions& submissions) {
  std::vector<SubmissionOrder::Cursor*> cursors;
  for (const DeviceSubmission& submission : submissions)
    cursors.push_back(submission.thread->cursor());
  uint64_t commands = 0;
  for (const CommandListSubmit& entry : batch.commands) commands += entry.commands->ordinals();
  const uint64_t sequence = group_.submissionOrder().addBatch(cursors, commands);
  for (DeviceSubmission& submission : submissions) {
    submission.thread->observer()->onSubmit(labels_);
    submission.announced = true;
    for (CommandListSubmit& entry : submission.commands) entry.firstSequence += sequence + 1;
  }
}

void Queue::commit(DeviceSubmissions& submissions) {
  for (DeviceSubmission& submission : submissions)
    for (SemaphoreSubmit& entry : submission.waits)
      entry.value = entry.semaphore->valueToAwait(entry.value);
  for (DeviceSubmission& submission : submissions)
    for (SemaphoreSubmit& entry : submission.signals)
      entry.value = entry.semaphore->valueToSignal(entry.value);
  while (!submissions.empty()) submissions.front().thread->takeFirst(submissions);
}

void Queue::present(std::span<const std::shared_ptr<Semaphore>> waits,
                    std::function<void(QueueObserver*, uint64_t)> work) {
  if (!presents_) presents_ = makeThread(std::nullopt);
  QueueObserver* observer = presents_->observer();
  // A present may block for long, so it is added for no thread, and no device waits behind it.
  const uint64_t sequence = observer != nullptr ? group_.submissionOrder().addBatch({}, 0) : 0;
  auto presentInTurn = [this, observer, sequence, cursor = presents_->cursor(),
                        work = std::move(work)] {
    if (cursor != nullptr) group_.submissionOrder().waitForTurn(*cursor, sequence);
    work(observer, sequence);
  };
  DeviceSubmissions submissions;
  DeviceSubmission& submission =
      submissions.emplace_back(DeviceSubmission{.thread = presents_.get(),
                                                .action = std::move(presentInTurn),
                                                .announced = observer != nullptr});
  for (const auto& semaphore : waits) submission.waits.push_back({semaphore});
  // Programs for one GPU get away with relying on the order of the queue.
  if (group_.size() == 1) {
    const auto drawn = std::make_shared<Semaphore>(group_.monitor(), Semaphore::Kind::timeline, 0);
    submission.waits.push_back({drawn, 1});
    CompletionCallback{*this, [drawn] { drawn->signal(1); }, nullptr}.start();
    wake();
  }
  if (observer != nullptr) observer->onSubmit(labels_);
  commit(submissions);
  presents_->wake();
}

void Queue::wake() {
  for (const auto& thread : threads_)
    if (thread) thread->wake();
}

VkResult Queue::waitIdle() {
  const auto drain = [](const std::unique_ptr<QueueThread>& thread) {
    if (!thread) return;
    thread->drain();
    if (QueueObserver* observer = thread->observer()) observer->onHostWaitIdle();
  };
  std::ranges::for_each(threads_, drain);
  drain(presents_);
  return group_.monitor().lostAndIdle() ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

}  // namespace tandem::group
