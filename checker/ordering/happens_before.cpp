#include "checker/ordering/happens_before.hpp"

#include <algorithm>

namespace tandem::group::check {
namespace {

/// Older signals of one semaphore are merged into newer ones. That can hide a race, but not make
/// one.
constexpr size_t mostSignals = 1024;

bool holdsUp(const Track& track, uint64_t sequence) {
  if (track.batches.empty() || std::max(track.batches.front(), track.position) >= sequence)
    return false;
  return track.waitsFor == nullptr || (*track.waitsFor)();
}

}  // namespace

Track& HappensBefore::addTrack(uint32_t queue, DeviceIndex device) {
  return *monitor_.inspect([&] {
    tracks_.push_back({static_cast<uint32_t>(tracks_.size()), queue, device});
    return &tracks_.back();
  });
}

Ticket HappensBefore::announce(std::span<Track* const> tracks, uint64_t commands) {
  return monitor_.inspect([&] {
    Ticket ticket{nextSequence_, host_};
    nextSequence_ += commands + 1;
    for (Track* track : tracks) track->batches.push_back(ticket.firstSequence);
    return ticket;
  });
}

void HappensBefore::beginBatch(Track& track, const Ticket& ticket) {
  monitor_.inspect([&] { track.clock.join(ticket.host); });
}

void HappensBefore::finishBatch(Track& track) {
  monitor_.change([&] {
    if (!track.batches.empty()) track.batches.pop_front();
  });
}

void HappensBefore::awaitTurn(Track& track, uint64_t sequence) {
  if (!takesTurns_) return;
  monitor_.change([&] { track.position = sequence; });
  monitor_.waitUntil([&] {
    return std::ranges::none_of(tracks_,
                                [&](const Track& other) { return holdsUp(other, sequence); });
  });
}

void HappensBefore::finishCommand(Track& track, uint64_t sequence) {
  monitor_.inspect([&] { track.clock.advance(track.index, sequence); });
}

void HappensBefore::waitUntil(Track& track, const std::function<bool()>& ready) {
  monitor_.change([&] { track.waitsFor = &ready; });
  monitor_.waitUntil(ready);
  monitor_.inspect([&] { track.waitsFor = nullptr; });
}

void HappensBefore::signal(const Track* track, Signals& signals, uint64_t value,
                           TracePoint moment) {
  monitor_.inspect([&] {
    Signal& added = signals[value];
    added.clock.join(track != nullptr ? track->clock : host_);
    added.moment = moment;
    if (signals.size() <= mostSignals) return;
    std::next(signals.begin())->second.clock.join(signals.begin()->second.clock);
    signals.erase(signals.begin());
  });
}

// A wait ends with the first signal that reaches its value, however many have come since.
TracePoint HappensBefore::receive(Track* track, const Signals& signals, uint64_t value) {
  return monitor_.inspect([&] {
    const auto found = signals.lower_bound(value);
    if (found == signals.end()) return TracePoint{};
    clockOf(track).join(found->second.clock);
    return found->second.moment;
  });
}

void HappensBefore::receiveAll(Track* track) {
  monitor_.inspect([&] {
    for (const Track& other : tracks_) clockOf(track).join(other.clock);
  });
}

void HappensBefore::receiveFrom(const Track& track) {
  monitor_.inspect([&] { host_.join(track.clock); });
}

void HappensBefore::arrive(const Track& track, DeviceMask executingDevices) {
  monitor_.inspect([&] {
    for (const DeviceIndex other : executingDevices)
      atBarriers_[{track.queue, track.device, other}].push_back(track.clock);
  });
}

void HappensBefore::depart(Track& track, DeviceMask executingDevices) {
  monitor_.inspect([&] {
    for (const DeviceIndex other : executingDevices) {
      std::deque<VectorClock>& sent = atBarriers_[{track.queue, other, track.device}];
      // A lost device does not wait for the others.
      if (sent.empty()) continue;
      track.clock.join(sent.front());
      sent.pop_front();
    }
  });
}

}  // namespace tandem::group::check
