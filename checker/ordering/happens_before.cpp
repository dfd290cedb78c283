#include "checker/ordering/happens_before.hpp"

#include <algorithm>

namespace tandem::group::check {
namespace {

/// Older signals of one semaphore are merged into newer ones. That can hide a race, but not make
/// one.
constexpr size_t mostSignals = 1024;

bool holdsUp(const ThreadState& thread, uint64_t sequence) {
  if (thread.batches.empty() || std::max(thread.batches.front(), thread.position) >= sequence)
    return false;
  return thread.waitsFor == nullptr || (*thread.waitsFor)();
}

}  // namespace

ThreadState& HappensBefore::addThread(uint32_t queue, DeviceIndex device) {
  return *monitor_.inspect([&] {
    threads_.push_back({static_cast<uint32_t>(threads_.size()), queue, device});
    return &threads_.back();
  });
}

Ticket HappensBefore::announce(std::span<ThreadState* const> threads, uint64_t commands) {
  return monitor_.inspect([&] {
    Ticket ticket{nextSequence_, host_};
    nextSequence_ += commands + 1;
    for (ThreadState* thread : threads) thread->batches.push_back(ticket.firstSequence);
    return ticket;
  });
}

void HappensBefore::beginBatch(ThreadState& thread, const Ticket& ticket) {
  monitor_.inspect([&] { thread.clock.join(ticket.host); });
}

void HappensBefore::finishBatch(ThreadState& thread) {
  monitor_.change([&] {
    if (!thread.batches.empty()) thread.batches.pop_front();
  });
}

void HappensBefore::awaitTurn(ThreadState& thread, uint64_t sequence) {
  if (!takesTurns_) return;
  monitor_.change([&] { thread.position = sequence; });
  monitor_.waitUntil([&] {
    return std::ranges::none_of(threads_,
                                [&](const ThreadState& other) { return holdsUp(other, sequence); });
  });
}

void HappensBefore::finishCommand(ThreadState& thread, uint64_t sequence) {
  monitor_.inspect([&] { thread.clock.advance(thread.index, sequence); });
}

void HappensBefore::waitUntil(ThreadState& thread, const std::function<bool()>& ready) {
  monitor_.change([&] { thread.waitsFor = &ready; });
  monitor_.waitUntil(ready);
  monitor_.inspect([&] { thread.waitsFor = nullptr; });
}

void HappensBefore::signal(const ThreadState* thread, Signals& signals, uint64_t value,
                           TracePoint moment) {
  monitor_.inspect([&] {
    Signal& added = signals[value];
    added.clock.join(thread != nullptr ? thread->clock : host_);
    added.moment = moment;
    if (signals.size() <= mostSignals) return;
    std::next(signals.begin())->second.clock.join(signals.begin()->second.clock);
    signals.erase(signals.begin());
  });
}

// A wait ends with the first signal that reaches its value, however many have come since.
TracePoint HappensBefore::receive(ThreadState* thread, const Signals& signals, uint64_t value) {
  return monitor_.inspect([&] {
    const auto found = signals.lower_bound(value);
    if (found == signals.end()) return TracePoint{};
    clockOf(thread).join(found->second.clock);
    return found->second.moment;
  });
}

void HappensBefore::receiveAll(ThreadState* thread) {
  monitor_.inspect([&] {
    for (const ThreadState& other : threads_) clockOf(thread).join(other.clock);
  });
}

void HappensBefore::receiveFrom(const ThreadState& thread) {
  monitor_.inspect([&] { host_.join(thread.clock); });
}

void HappensBefore::arrive(const ThreadState& thread, DeviceMask executingDevices) {
  monitor_.inspect([&] {
    for (const DeviceIndex other : executingDevices)
      atBarriers_[{thread.queue, thread.device, other}].push_back(thread.clock);
  });
}

void HappensBefore::depart(ThreadState& thread, DeviceMask executingDevices) {
  monitor_.inspect([&] {
    for (const DeviceIndex other : executingDevices) {
      std::deque<VectorClock>& sent = atBarriers_[{thread.queue, other, thread.device}];
      // A lost device does not wait for the others.
      if (sent.empty()) continue;
      thread.clock.join(sent.front());
      sent.pop_front();
    }
  });
}

}  // namespace tandem::group::check
