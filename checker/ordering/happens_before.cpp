#include "checker/ordering/happens_before.hpp"

namespace tandem::check {
namespace {

/// Beyond this many, the oldest signal of an object is merged into the next. That can hide a race,
/// but not make one.
constexpr size_t maxSignals = 1024;

struct Signal {
  VectorClock clock;
  TracePoint when;
};

struct SignalHistory : group::ObservedSync::ObserverData {
  std::map<uint64_t, Signal> byValue;
};

std::map<uint64_t, Signal>& signalsOf(group::ObservedSync& object) {
  if (!object.data) object.data = std::make_unique<SignalHistory>();
  return static_cast<SignalHistory&>(*object.data).byValue;
}

}  // namespace

ThreadState& HappensBefore::addThread(const std::string& queueName, DeviceIndex device) {
  const std::lock_guard lock{mutex_};
  threads_.push_back({static_cast<uint32_t>(threads_.size()), queueName, device});
  return threads_.back();
}

void HappensBefore::submit(ThreadState& thread) {
  const std::lock_guard lock{mutex_};
  thread.submissions.push_back(host_);
}

void HappensBefore::beginSubmission(ThreadState& thread) {
  const std::lock_guard lock{mutex_};
  thread.clock.join(thread.submissions.front());
  thread.submissions.pop_front();
}

void HappensBefore::finishCommand(ThreadState& thread, uint64_t sequence) {
  const std::lock_guard lock{mutex_};
  thread.clock.advance(thread.index, sequence);
}

void HappensBefore::signal(const ThreadState* thread, group::ObservedSync& object, uint64_t value,
                           TracePoint when) {
  const std::lock_guard lock{mutex_};
  auto& signals = signalsOf(object);
  Signal& added = signals[value];
  added.clock.join(thread != nullptr ? thread->clock : host_);
  added.when = when;
  if (signals.size() <= maxSignals) return;
  std::next(signals.begin())->second.clock.join(signals.begin()->second.clock);
  signals.erase(signals.begin());
}

TracePoint HappensBefore::wait(ThreadState* thread, group::ObservedSync& object, uint64_t value) {
  const std::lock_guard lock{mutex_};
  // Another logical device may have signalled it, after waiting for any work of this one.
  if (object.external)
    for (const ThreadState& other : threads_) clockOf(thread).join(other.clock);
  if (value <= object.initialValue || !object.data) return {};
  // A wait ends with the first signal that reaches its value, however many have come since.
  const auto& signals = signalsOf(object);
  const auto found = signals.lower_bound(value);
  if (found == signals.end()) return {};
  clockOf(thread).join(found->second.clock);
  return found->second.when;
}

void HappensBefore::waitIdle(const ThreadState& thread) {
  const std::lock_guard lock{mutex_};
  host_.join(thread.clock);
}

void HappensBefore::arrive(const ThreadState& thread, DeviceMask devices) {
  const std::lock_guard lock{mutex_};
  for (const DeviceIndex other : devices)
    atBarriers_[{thread.queueName, thread.device, other}].push_back(thread.clock);
}

void HappensBefore::depart(ThreadState& thread, DeviceMask devices) {
  const std::lock_guard lock{mutex_};
  for (const DeviceIndex other : devices) {
    std::deque<VectorClock>& sent = atBarriers_[{thread.queueName, other, thread.device}];
    // A lost device does not wait for the others.
    if (sent.empty()) continue;
    thread.clock.join(sent.front());
    sent.pop_front();
  }
}

}  // namespace tandem::check
