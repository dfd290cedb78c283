#include "checker/recorders/queue_recorder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "checker/recorders/attachment_access_recorder.hpp"
#include "checker/recorders/texel_runs.hpp"
#include "checker/report/dependency_text.hpp"
#include "checker/rules/barrier_check.hpp"
#include "devgroup/group.hpp"
#include "platform/clock.hpp"

namespace tandem::check {
namespace {

using group::Dependency;
using group::ObservedSync;
using group::TexelBox;

/// A program that never ends its labels must not slow down.
constexpr size_t maxLabelDepth = 64;

Thread& addThread(GroupState& state, group::QueueId queue, std::optional<DeviceIndex> device) {
  Thread& thread = state.process.happensBefore.addThread();
  thread.kind = device ? Thread::Kind::queue : Thread::Kind::presents;
  thread.logicalDevice = state.logicalDevice;
  thread.queueFamily = queue.family;
  thread.queueIndex = queue.index;
  thread.device = device.value_or(DeviceIndex{});
  thread.physicalDevice = state.group.options().reporting.physicalDevices.at(number(thread.device));
  return thread;
}

}  // namespace

void noteHostWait(GroupState& state, const VectorClock& clock) {
  const std::lock_guard lock{state.process.mutex};
  state.process.host.onHostWait(state.process.happensBefore.joinHost(clock));
  HazardList hazards = state.newHazardList();
  state.lostWork.warn(hazards);
  hazards.send();
}

QueueRecorder::QueueRecorder(GroupState& state, group::QueueId queue,
                             std::optional<DeviceIndex> device,
                             group::SubmissionOrder::Cursor& cursor)
    : state_{state},
      thread_{addThread(state, queue, device)},
      slots_{state.group.addresses().table(thread_.device)},
      clocks_{thread_},
      detector_{state, clocks_, cursor},
      transfers_{detector_, thread_.device},
      shaders_{detector_, thread_.device} {
  if (!state_.trace) return;
  const std::string queueName = fmt::format("queue {} of family {}", queue.index, queue.family);
  track_ = state_.trace->addTrack(device ? fmt::format("device {}, {}", number(*device), queueName)
                                         : fmt::format("presents, {}", queueName));
}

QueueRecorder::~QueueRecorder() {
  onAbandonCommands();
  thread_.retired = true;
}

TracePoint QueueRecorder::now() const { return {track_, track_ != 0 ? nanosecondsNow() : 0}; }

void QueueRecorder::onSubmit(std::span<const std::string> labels) {
  Submission submission{state_.process.happensBefore.hostClock(),
                        fmt::to_string(fmt::join(labels, " > "))};
  const std::lock_guard lock{submissionsMutex_};
  submissions_.push_back(std::move(submission));
}

void QueueRecorder::onBeginBatch() {
  insertedLabel_.clear();
  sites_.clear();
  name_ = {};
  const std::lock_guard lock{submissionsMutex_};
  clocks_.wait(submissions_.front().hostClock, everyStage);
  detector_.command().submitted = std::move(submissions_.front().hostClock);
  queueLabels_ = std::move(submissions_.front().labels);
  submissions_.pop_front();
}

void QueueRecorder::endWork() {
  if (!std::exchange(working_, false)) return;
  const auto lock = detector_.lock();
  state_.process.host.endWork(detector_.inFlight());
}

void QueueRecorder::onCompletion() {
  finishTransfers();
  endWork();
  if (state_.trace) state_.trace->flush();
}

void QueueRecorder::onLabel(group::LabelOperation operation, std::string_view text) {
  if (operation == group::LabelOperation::begin) {
    if (labels_.size() == maxLabelDepth) labels_.erase(labels_.begin());
    labels_.emplace_back(text);
  }
  if (operation == group::LabelOperation::end && !labels_.empty()) labels_.pop_back();
  insertedLabel_ = operation == group::LabelOperation::insert ? text : "";
  sites_.clear();
  name_ = {};
}

void QueueRecorder::onSemaphoreWait(ObservedSync& semaphore, uint64_t value,
                                    VkPipelineStageFlags2 stages, uint64_t waitStart) {
  const Signal signal = state_.process.happensBefore.signalFor(semaphore, value);
  clocks_.wait(signal.clock, secondScopeOf(stages));
  if (!state_.trace) return;
  if (signal.when.track != 0) state_.trace->arrow(signal.when, now(), "semaphore");
  state_.trace->slice({track_, waitStart}, "semaphore wait", fmt::format("stages {:#x}", stages));
}

void QueueRecorder::onSemaphoreSignal(ObservedSync& semaphore, uint64_t value,
                                      VkPipelineStageFlags2 stages) {
  finishTransfers();
  const TracePoint start = now();
  state_.process.happensBefore.signal(semaphore, value,
                                      {clocks_.signal(firstScopeOf(stages)), start});
  if (state_.trace)
    state_.trace->slice(start, "semaphore signal", fmt::format("stages {:#x}", stages));
}

void QueueRecorder::onFenceSignal(ObservedSync& fence) {
  const TracePoint start = now();
  state_.process.happensBefore.signal(fence, 1, {clocks_.signal(everyStage), start});
  if (state_.trace) state_.trace->slice(start, "fence signal");
}

void QueueRecorder::traceDependencies(TracePoint start, const char* name,
                                      std::span<const Dependency> dependencies) const {
  if (state_.trace)
    state_.trace->slice(start, name, describeDependencies(state_.group, dependencies));
}

void QueueRecorder::onSetEvent(ObservedSync& event, std::span<const Dependency> dependencies) {
  finishTransfers();
  ThreadPoint point = clocks_.now();
  point.reachable = 0;
  for (const Dependency& entry : dependencies) point.reachable |= firstScopeOf(entry.source.stages);
  const ThreadPoint* source = &point;
  HappensBefore& happensBefore = state_.process.happensBefore;
  happensBefore.signal(event, 1, {firstScope({&source, 1}, everyStage, 0)});
  happensBefore.setEvent(event, std::move(point));
  clocks_.tick();
  traceDependencies(now(), "event set", dependencies);
}

void QueueRecorder::onWaitEvent(ObservedSync& event, std::span<const Dependency> dependencies) {
  finishTransfers();
  events_.push_back(state_.process.happensBefore.pointOf(event));
  traceDependencies(now(), "event wait", dependencies);
}

void QueueRecorder::onBeginBarrier(DeviceMask devices) {
  finishTransfers();
  barrierStart_ = now();
  if (devices.count() > 1) state_.process.happensBefore.arrive(clocks_.now(), devices);
}

void QueueRecorder::onEndBarrier(DeviceMask devices, std::span<const Dependency> dependencies) {
  if (devices.count() > 1) state_.process.happensBefore.depart(thread_, devices, peers_);
  traceDependencies(barrierStart_, devices.count() > 1 ? "group barrier" : "barrier", dependencies);
}

void QueueRecorder::onDependencies(std::span<const Dependency> dependencies) {
  const ThreadPoint* present = &clocks_.now();
  std::vector<const ThreadPoint*> events;
  for (const ThreadPoint& event : events_) events.push_back(&event);
  if (state_.options.detectsHazards) {
    applyDependencies(detector_, clocks_,
                      events.empty() ? std::span{&present, 1} : std::span{events}, peers_,
                      dependencies, site_);
  }
  events_.clear();
  peers_.clear();
}

CommandSite QueueRecorder::siteOf(const group::CommandName& name) const {
  std::string labels = queueLabels_;
  const auto append = [&labels](const std::string& label) {
    if (!label.empty()) labels += (labels.empty() ? "" : " > ") + label;
  };
  std::ranges::for_each(labels_, append);
  append(insertedLabel_);

  std::string text = name.command;
  if (!labels.empty()) text += fmt::format(" [{}]", labels);
  for (const auto& [word, object] : {std::pair{"with", name.pipeline}, {"of", name.holder}}) {
    const std::string given = object != nullptr ? state_.group.reporter().nameOf(*object) : "";
    if (!given.empty()) text += fmt::format(" {} {}", word, group::describe(object->kind, given));
  }
  return state_.process.strings.intern(text);
}

void QueueRecorder::onCommand(const group::CommandName& name, uint64_t sequence,
                              DeviceMask executingDevices) {
  if (name != name_ || executingDevices != detector_.command().executingDevices) finishTransfers();
  if (name != name_) {
    auto found = sites_.find(name);
    if (found == sites_.end()) found = sites_.emplace(name, siteOf(name)).first;
    name_ = name;
    site_ = found->second;
  }
  if (std::exchange(inCommands_, true)) return;

  if (!transferring_) detector_.begin(sequence, executingDevices);
  if (thread_.kind == Thread::Kind::queue && !std::exchange(working_, true)) {
    const auto lock = detector_.lock();
    state_.process.host.beginWork();
  }
  if (!state_.trace) return;
  start_ = now();
  firstSite_ = site_;
  title_ = labels_.empty() ? name.command : labels_.back();
}

void QueueRecorder::checkShaders() {
  ShaderAccessRecorder::TrafficListener traffic;
  if (state_.trace) traffic = std::bind_front(&QueueRecorder::countTraffic, this);
  shaders_.check(traffic);
}

void QueueRecorder::onEndCommands() {
  if (!std::exchange(inCommands_, false)) return;
  if (!transferring_) checkShaders();
  if (state_.trace) {
    const std::string command = state_.process.strings.text(firstSite_);
    if (thread_.kind == Thread::Kind::presents)
      state_.trace->slice(start_, title_, command);
    else
      state_.trace->work(thread_.device, start_, title_, command, std::exchange(traffic_, {}));
  }
  if (transferring_) return transfers_.endCommand();
  shaders_.finish();
  detector_.finish();
}

void QueueRecorder::finishTransfers() {
  if (!std::exchange(transferring_, false)) return;
  transfers_.finish();
  detector_.finish();
}

void QueueRecorder::onAbandonCommands() noexcept {
  inCommands_ = transferring_ = false;
  transfers_.abandon();
  shaders_.abandon();
  detector_.abandon();
  detector_.inFlight() = {};
  endWork();
}

void QueueRecorder::countTraffic(AccessKind kind, Address address, uint64_t bytes) {
  if (kind == AccessKind::fragmentRead || kind == AccessKind::fragmentWrite ||
      kind == AccessKind::discard)
    return;
  const auto lock = detector_.lock();
  state_.shadows.forEachInstanceRange(
      thread_.device, address, bytes, [&](const InstanceRange& place) {
        const uint32_t near = number(thread_.device);
        const uint32_t far = place.allocation->local ? number(place.owner) : state_.group.size();
        if (near == far || place.instance == nullptr) return;
        traffic_[readsMemory(kind) ? std::pair{far, near} : std::pair{near, far}] +=
            place.range.bytes;
      });
}

void QueueRecorder::addAccess(const Access& access, Address address, uint64_t bytes) {
  if (state_.trace && thread_.kind == Thread::Kind::queue)
    countTraffic(access.kind, address, bytes);
  if (state_.options.detectsHazards)
    detector_.check(access, address, bytes, HazardDetector::Timing::before);
}

void QueueRecorder::onAccess(AccessKind kind, StageAccess access, Address address, uint64_t bytes) {
  if (!isTransfer(access)) {
    const auto lock = detector_.lock();
    return addAccess({kind, access, thread_.device, site_}, address, bytes);
  }
  if (state_.trace) countTraffic(kind, address, bytes);
  if (!state_.options.detectsHazards) return;
  transferring_ = true;
  transfers_.add(kind, access, site_, address, bytes);
}

void QueueRecorder::onAccess(AccessKind kind, StageAccess access, const TexelBox& texels) {
  forEachTexelRun(slots_, texels,
                  [&](Address address, uint64_t bytes) { onAccess(kind, access, address, bytes); });
}

void QueueRecorder::onCopy(Address target, Address source, uint64_t bytes) {
  if (state_.trace) {
    countTraffic(AccessKind::copyFrom, source, bytes);
    countTraffic(AccessKind::copyTo, target, bytes);
  }
  if (!state_.options.detectsHazards) return;
  transferring_ = true;
  transfers_.addCopy(site_, target, source, bytes);
}

void QueueRecorder::onCopy(const TexelBox& target, const TexelBox& source) {
  forEachTexelRun(slots_, target, source,
                  [this](Address to, Address from, uint64_t bytes) { onCopy(to, from, bytes); });
}

const jit::InstrumentationContext* QueueRecorder::instrumentation() {
  return state_.options.detectsHazards ? shaders_.contextFor(site_) : nullptr;
}

std::unique_ptr<group::PassObserver> QueueRecorder::observePass(const group::Rendering& rendering,
                                                                raster::PassDescription& view,
                                                                const VkRect2D& givenArea) {
  using Start = group::Rendering::Start;
  CommandContext& command = detector_.command();
  if (rendering.start == Start::newInstance) command.passStart = command.sequence;
  if (rendering.start != Start::resumed) command.subpassStart = command.sequence;
  return std::make_unique<AttachmentAccessRecorder>(*this, site_, rendering, view, givenArea);
}

void QueueRecorder::onPresent(const DebugObjectInfo& swapchain, ObservedSync& image,
                              uint64_t sequence, AccessKind kind,
                              std::span<const group::PresentedTexels> instances) {
  DeviceMask devices;
  for (const auto& instance : instances) devices = devices | DeviceMask::only(instance.device);
  onCommand({.command = "vkQueuePresentKHR", .holder = &swapchain}, sequence, devices);
  for (const group::PresentedTexels& instance : instances) {
    const auto lock = detector_.lock();
    forEachTexelRun(state_.group.addresses().table(instance.device), instance.texels,
                    [&](Address address, uint64_t bytes) {
                      addAccess({kind, StageAccess::presentRead, instance.device, site_}, address,
                                bytes);
                    });
  }
  onEndCommands();
  state_.process.happensBefore.signal(image, 1, {clocks_.signal(everyStage)});
}

}  // namespace tandem::check
