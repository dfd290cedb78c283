#include "devgroup/execution/queue_thread.hpp"

#include <fmt/core.h>

#include <cstdio>

#include "base/log.hpp"
#include "platform/threads.hpp"

namespace tandem::group {
namespace {

std::string describeOverrun(Group& group, const jit::Overrun& overrun) {
  const auto& pipeline = *static_cast<const Subject*>(overrun.pipeline);
  return fmt::format(
      "a shader of {} looped for more than {} s, the limit that TANDEM_TIME_LIMIT sets",
      printable(describe(pipeline.kind, group.reporter().nameOf(pipeline))),
      group.options().timeLimitSeconds);
}

}  // namespace

Timeline::Timeline(Group& group, Meetings& meetings, DeviceIndex device, const std::string& name,
                   std::unique_ptr<check::Probe> probe)
    : monitor_{group.monitor()},
      probe_{std::move(probe)},
      executor_{group, meetings, device, probe_.get()},
      thread_{startThread(name.c_str(), [this] { serve(); })} {}

Timeline::~Timeline() {
  {
    const std::lock_guard lock{mutex_};
    closing_ = true;
  }
  arrived_.notify_one();
  thread_.join();
}

void Timeline::takeFirst(Steps& steps) {
  const std::lock_guard lock{mutex_};
  steps_.splice(steps_.end(), steps, steps.begin());
  ++added_;
  monitor_.addWork();
}

void Timeline::wake() {
  if (!idle()) arrived_.notify_one();
}

void Timeline::drain() {
  lingerWhileEqual(done_, added_ - 1);
  std::unique_lock lock{mutex_};
  drained_.wait(lock, [this] { return idle(); });
}

void Timeline::serve() {
  for (;;) {
    lingerWhileEqual(added_, done_);
    std::unique_lock lock{mutex_};
    arrived_.wait(lock, [this] { return closing_ || !steps_.empty(); });
    if (steps_.empty()) return;
    {
      const Step step = std::move(steps_.front());
      steps_.pop_front();
      lock.unlock();
      monitor_.beginExecuting();
      runOrLoseDevice(step);
      for (const SemaphoreUse& signal : step.signals) signal.semaphore->signal(signal.value);
      monitor_.endExecuting();
      if (step.ticket) probe_->finishBatch();
    }
    monitor_.removeWork();
    lock.lock();
    ++done_;
    if (idle()) drained_.notify_all();
  }
}

void Timeline::await(const SemaphoreUse& use) {
  const auto wait = [&] { executor_.await([&] { return use.semaphore->value() >= use.value; }); };
  if (probe_)
    probe_->receive(*use.semaphore, use.value, wait);
  else
    wait();
}

void Timeline::run(const Step& step) try {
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
  if (!probe_) return;
  for (const SemaphoreUse& use : step.signals)
    probe_->signal(*use.semaphore, use.value, "semaphore signal");
  probe_->publish();
} catch (const jit::Overrun& overrun) {
  loseDevice(describeOverrun(executor_.group(), overrun).c_str());
}

void Timeline::runOrLoseDevice(const Step& step) try { run(step); } catch (const std::bad_alloc&) {
  loseDevice("the process ran out of memory while it compiled or ran commands");
} catch (const std::exception& failure) {
  loseDevice(failure.what());
}

void Timeline::loseDevice(const char* cause) {
  // Memory may be what ran out. With clang, `format_to_n` does not link against Debian's fmt.
  std::array<char, 1024> message{};
  (void)std::snprintf(message.data(), message.size(), "device %u is lost: %s",
                      number(executor_.device()), cause);
  executor_.reset();
  monitor_.lose(message.data());
}

}  // namespace tandem::group
