#include "devgroup/execution/queue_thread.hpp"

#include <fmt/core.h>

#include <cstdio>

#include "base/log.hpp"
#include "platform/clock.hpp"
#include "platform/threads.hpp"

namespace tandem::group {
namespace {

std::string describeOverrun(Group& group, const jit::Overrun& overrun) {
  const DebugObjectInfo& pipeline = *overrun.pipeline;
  return fmt::format(
      "a shader of {} looped for more than {} s, the limit that TANDEM_TIME_LIMIT sets",
      printable(describe(pipeline.kind, group.reporter().nameOf(pipeline))),
      group.options().timeLimitSeconds);
}

std::string describeThread(const Group& group, QueueId queue, std::optional<DeviceIndex> device) {
  const std::string place = fmt::format("queue {} of family {}", queue.index, queue.family);
  if (!device) return "a present on " + place;
  if (group.size() > 1) return fmt::format("device {} on {}", number(*device), place);
  return fmt::format("physical device {} on {}", number(group.physicalDevices().lowest()), place);
}

}  // namespace

QueueThread::QueueThread(Group& group, DeviceRendezvous& rendezvous, QueueId queue,
                         std::optional<DeviceIndex> device)
    : monitor_{group.monitor()},
      cursor_{group.observer() != nullptr ? &group.submissionOrder().addThread() : nullptr},
      observer_{cursor_ != nullptr ? group.observer()->observeQueue(queue, device, *cursor_)
                                   : nullptr},
      executor_{group,
                rendezvous,
                device.value_or(DeviceIndex{}),
                describeThread(group, queue, device),
                observer_.get(),
                cursor_},
      thread_{startThread(
          (device ? fmt::format("tandem:gpu{}", number(*device)) : "tandem:present").c_str(),
          [this] { serve(); })} {}

QueueThread::~QueueThread() {
  {
    const std::lock_guard lock{mutex_};
    closing_ = true;
  }
  arrived_.notify_one();
  thread_.join();
}

void QueueThread::takeFirst(DeviceSubmissions& submissions) {
  const std::lock_guard lock{mutex_};
  submissions_.splice(submissions_.end(), submissions, submissions.begin());
  ++added_;
  monitor_.addWork();
}

void QueueThread::wake() {
  if (!idle()) arrived_.notify_one();
}

void QueueThread::drain() {
  spinWhileEqual(done_, added_ - 1);
  std::unique_lock lock{mutex_};
  drained_.wait(lock, [this] { return idle(); });
}

void QueueThread::serve() {
  for (;;) {
    spinWhileEqual(added_, done_);
    std::unique_lock lock{mutex_};
    arrived_.wait(lock, [this] { return closing_ || !submissions_.empty(); });
    if (submissions_.empty()) return;
    {
      const DeviceSubmission submission = std::move(submissions_.front());
      submissions_.pop_front();
      lock.unlock();
      monitor_.beginExecuting();
      runOrLoseDevice(submission);
      for (const SemaphoreSubmit& signal : submission.signals)
        signal.semaphore->signal(signal.value);
      monitor_.endExecuting();
      if (submission.announced) executor_.group().submissionOrder().finishBatch(*cursor());
    }
    monitor_.removeWork();
    lock.lock();
    ++done_;
    if (idle()) drained_.notify_all();
  }
}

void QueueThread::waitForSemaphore(const SemaphoreSubmit& wait) {
  const uint64_t start = observer_ ? nanosecondsNow() : 0;
  executor_.waitUntil(
      [&] { return wait.semaphore->value() >= wait.value; }, "a submission",
      [&wait](Reporter& reporter) { return wait.semaphore->describeWait(reporter, wait.value); });
  if (observer_)
    observer_->onSemaphoreWait(wait.semaphore->observed(), wait.value, wait.stages, start);
}

void QueueThread::run(const DeviceSubmission& submission) try {
  if (submission.announced) observer_->onBeginBatch();
  for (const SemaphoreSubmit& wait : submission.waits) waitForSemaphore(wait);
  for (const CommandListSubmit& entry : submission.commands) {
    if (monitor_.lost()) break;
    executor_.applySkewDelay();
    executor_.run(*entry.commands, entry.devices, entry.firstSequence);
    executor_.reset();
  }
  if (!submission.commands.empty()) executor_.group().hostCaches().poisonOutdated();
  if (observer_ && submission.fence) observer_->onFenceSignal(submission.fence->observed());
  if (submission.action) submission.action();
  if (!observer_) return;
  for (const SemaphoreSubmit& entry : submission.signals)
    observer_->onSemaphoreSignal(entry.semaphore->observed(), entry.value, entry.stages);
  observer_->onCompletion();
} catch (const jit::Overrun& overrun) {
  loseDevice(describeOverrun(executor_.group(), overrun).c_str());
}

void QueueThread::runOrLoseDevice(const DeviceSubmission& submission) try {
  run(submission);
} catch (const std::bad_alloc&) {
  loseDevice("the process ran out of memory while it compiled or ran commands");
} catch (const std::exception& failure) {
  loseDevice(failure.what());
}

void QueueThread::loseDevice(const char* cause) {
  // Memory may be what ran out. With clang, `format_to_n` does not link against Debian's fmt.
  std::array<char, 1024> message{};
  (void)std::snprintf(message.data(), message.size(), "device %u is lost: %s",
                      number(executor_.device()), cause);
  executor_.reset();
  if (observer_) observer_->onAbandonCommands();
  monitor_.lose(message.data());
}

}  // namespace tandem::group
