#include "checker/ordering/happens_before.hpp"

namespace tandem::check {
namespace {

/// Beyond this many, the oldest signal of an object is merged into the next. That can hide a race,
/// but not make one.
constexpr size_t maxSignals = 1024;
constexpr size_t keptSharedHistories = 256;

std::array<uint32_t, 5> routeOf(const Thread& thread, DeviceIndex from, DeviceIndex to) {
  return {thread.logicalDevice, thread.queueFamily, thread.queueIndex, number(from), number(to)};
}

}  // namespace

struct HappensBefore::History {
  std::map<uint64_t, Signal> byValue;
  /// For an event: its last set.
  ThreadPoint point;
  /// For a sync file: the signal that it stands for.
  std::shared_ptr<History> source;
  uint64_t sourceValue = 0;
  bool imported = false;
};

struct HappensBefore::ObjectData : group::ObservedSync::ObserverData {
  std::shared_ptr<History> history;
};

std::shared_ptr<HappensBefore::History> HappensBefore::sharedHistory(uint64_t sharedKey) {
  if (auto known = shared_[sharedKey].lock()) return known;
  if (latestShared_.size() == keptSharedHistories) latestShared_.pop_front();
  if (shared_.size() % keptSharedHistories == 0)
    std::erase_if(shared_, [](const auto& entry) { return entry.second.expired(); });
  shared_[sharedKey] = latestShared_.emplace_back(std::make_shared<History>());
  return latestShared_.back();
}

const std::shared_ptr<HappensBefore::History>& HappensBefore::historyOf(
    group::ObservedSync& object) {
  if (!object.data) {
    auto data = std::make_unique<ObjectData>();
    data->history =
        object.sharedKey != 0 ? sharedHistory(object.sharedKey) : std::make_shared<History>();
    object.data = std::move(data);
  }
  return static_cast<ObjectData&>(*object.data).history;
}

Thread& HappensBefore::addThread() {
  const std::lock_guard lock{mutex_};
  return threads_.emplace_back();
}

VectorClock HappensBefore::hostClock() {
  const std::lock_guard lock{mutex_};
  for (const auto& [key, clock] : unimportedSyncFiles_) host_.join(clock);
  unimportedSyncFiles_.clear();
  return host_;
}

VectorClock HappensBefore::joinHost(const VectorClock& clock) {
  const std::lock_guard lock{mutex_};
  host_.join(clock);
  VectorClock seen = host_;
  seen.join(syncFileSignals_);
  return seen;
}

void HappensBefore::signal(group::ObservedSync& object, uint64_t value, const Signal& signal) {
  const std::lock_guard lock{mutex_};
  if (object.sharedKey != 0) sharedSignals_.join(signal.clock);
  auto& signals = historyOf(object)->byValue;
  Signal& added = signals[value];
  added.clock.join(signal.clock);
  added.when = signal.when;
  if (signals.size() <= maxSignals) return;
  std::next(signals.begin())->second.clock.join(signals.begin()->second.clock);
  signals.erase(signals.begin());
}

Signal HappensBefore::signalFor(group::ObservedSync& object, uint64_t value) {
  const std::lock_guard lock{mutex_};
  if (value <= object.initialValue) return {};
  const History* history = historyOf(object).get();
  for (; history->source; history = history->source.get()) value = history->sourceValue;
  // A wait ends with the first signal that reaches its value, however many have come since.
  const auto found = history->byValue.lower_bound(value);
  if (found != history->byValue.end()) return found->second;
  return object.sharedKey != 0 ? Signal{sharedSignals_} : Signal{};
}

void HappensBefore::exportSyncFile(group::ObservedSync& source, uint64_t value,
                                   uint64_t sharedKey) {
  const std::lock_guard lock{mutex_};
  const std::shared_ptr<History> file = sharedHistory(sharedKey);
  if (file == historyOf(source)) return;
  file->source = historyOf(source);
  file->sourceValue = value;
}

void HappensBefore::signalSyncFile(uint64_t sharedKey, const VectorClock& clock) {
  const std::lock_guard lock{mutex_};
  syncFileSignals_.join(clock);
  // Another process may wait for the file, and answer through any shared payload.
  sharedSignals_.join(clock);
  if (!sharedHistory(sharedKey)->imported) unimportedSyncFiles_[sharedKey] = clock;
}

void HappensBefore::importSyncFile(uint64_t sharedKey) {
  const std::lock_guard lock{mutex_};
  sharedHistory(sharedKey)->imported = true;
  unimportedSyncFiles_.erase(sharedKey);
}

void HappensBefore::setEvent(group::ObservedSync& event, ThreadPoint point) {
  const std::lock_guard lock{mutex_};
  historyOf(event)->point = std::move(point);
}

ThreadPoint HappensBefore::pointOf(group::ObservedSync& event) {
  const std::lock_guard lock{mutex_};
  return historyOf(event)->point;
}

void HappensBefore::arrive(const ThreadPoint& point, DeviceMask devices) {
  const std::lock_guard lock{mutex_};
  const Thread& thread = *point.thread;
  for (const DeviceIndex other : devices)
    if (other != thread.device) atBarriers_[routeOf(thread, thread.device, other)].push_back(point);
}

void HappensBefore::depart(const Thread& thread, DeviceMask devices,
                           std::vector<ThreadPoint>& others) {
  const std::lock_guard lock{mutex_};
  for (const DeviceIndex other : devices) {
    const auto sent = atBarriers_.find(routeOf(thread, other, thread.device));
    // A lost device does not wait for the others.
    if (sent == atBarriers_.end()) continue;
    others.push_back(std::move(sent->second.front()));
    sent->second.pop_front();
    if (sent->second.empty()) atBarriers_.erase(sent);
  }
}

}  // namespace tandem::check
