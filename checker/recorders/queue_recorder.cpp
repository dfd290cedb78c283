#include "checker/recorders/queue_recorder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "checker/recorders/attachment_access_recorder.hpp"
#include "checker/report/dependency_text.hpp"
#include "devgroup/group.hpp"
#include "platform/clock.hpp"

namespace tandem::check {
namespace {

using group::Dependency;
using group::ObservedSync;
using group::TexelBox;

/// A program that never ends its labels must not slow down.
constexpr size_t maxLabelDepth = 64;

/// Calls `visit(position, sample, bytes)` for runs of texels that are contiguous in both boxes.
template <class Visit>
void forEachRun(const TexelBox& one, const TexelBox& other, const Visit& visit) {
  const auto [width, height, depth] = std::bit_cast<VkOffset3D>(one.extent);
  const auto isTight = [&](const Surface& surface) {
    return surface.page.width == 0 &&
           surface.rowPitch == size_t{one.extent.width} * surface.texelBytes;
  };
  const int32_t rows = isTight(one.surface) && isTight(other.surface) ? height : 1;
  const uint32_t samples = std::min(one.surface.samples, other.surface.samples);
  for (VkOffset3D row{}; row.z < depth; ++row.z) {
    for (uint32_t sample = 0; sample < samples; ++sample) {
      for (row.y = 0; row.y < height; row.y += rows) {
        forEachContiguousRun(one.surface, one.offset.x, other.surface, other.offset.x, width,
                             [&](uint32_t x, uint64_t texels) {
                               visit(VkOffset3D{static_cast<int32_t>(x), row.y, row.z}, sample,
                                     texels * rows * one.surface.texelBytes);
                             });
      }
    }
  }
}

}  // namespace

QueueRecorder::QueueRecorder(GroupState& state, const std::string& queueName,
                             std::optional<DeviceIndex> device)
    : state_{state},
      thread_{state.happensBefore.addThread(queueName, device.value_or(DeviceIndex{}))},
      command_{.thread = &thread_, .presents = !device},
      hazards_{state.group, state.strings},
      shaders_{state.group, state.detector, state.strings, command_, hazards_} {
  if (!state_.trace) return;
  track_ = state_.trace->addTrack(device ? fmt::format("device {}, {}", number(*device), queueName)
                                         : fmt::format("presents, {}", queueName));
}

TracePoint QueueRecorder::now() const { return {track_, track_ != 0 ? nanosecondsNow() : 0}; }

void QueueRecorder::onSubmit(std::span<const std::string> labels) {
  std::string joined = fmt::to_string(fmt::join(labels, " > "));
  state_.happensBefore.submit(thread_);
  const std::lock_guard lock{submittedLabelsMutex_};
  submittedLabels_.push_back(std::move(joined));
}

void QueueRecorder::onBeginBatch() {
  state_.happensBefore.beginSubmission(thread_);
  insertedLabel_.clear();
  sites_.clear();
  const std::lock_guard lock{submittedLabelsMutex_};
  queueLabels_ = std::move(submittedLabels_.front());
  submittedLabels_.pop_front();
}

void QueueRecorder::onCompletion() {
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
}

void QueueRecorder::onSemaphoreWait(ObservedSync& semaphore, uint64_t value,
                                    VkPipelineStageFlags2 stages, uint64_t waitStart) {
  const TracePoint signalled = state_.happensBefore.wait(&thread_, semaphore, value);
  if (!state_.trace) return;
  if (signalled.track != 0) state_.trace->arrow(signalled, now(), "semaphore");
  state_.trace->slice({track_, waitStart}, "semaphore wait", fmt::format("stages {:#x}", stages));
}

void QueueRecorder::onSemaphoreSignal(ObservedSync& semaphore, uint64_t value,
                                      VkPipelineStageFlags2 stages) {
  const TracePoint start = now();
  state_.happensBefore.signal(&thread_, semaphore, value, start);
  if (state_.trace)
    state_.trace->slice(start, "semaphore signal", fmt::format("stages {:#x}", stages));
}

void QueueRecorder::onFenceSignal(ObservedSync& fence) {
  const TracePoint start = now();
  state_.happensBefore.signal(&thread_, fence, 1, start);
  if (state_.trace) state_.trace->slice(start, "fence signal");
}

void QueueRecorder::traceDependencies(TracePoint start, const char* name,
                                      std::span<const Dependency> dependencies) const {
  if (state_.trace)
    state_.trace->slice(start, name, describeDependencies(state_.group, dependencies));
}

void QueueRecorder::onSetEvent(ObservedSync& event, std::span<const Dependency> dependencies) {
  state_.happensBefore.signal(&thread_, event, 1);
  traceDependencies(now(), "event set", dependencies);
}

void QueueRecorder::onWaitEvent(ObservedSync& event, std::span<const Dependency> dependencies) {
  state_.happensBefore.wait(&thread_, event, 1);
  traceDependencies(now(), "event wait", dependencies);
}

void QueueRecorder::onBeginBarrier(DeviceMask devices) {
  barrierStart_ = now();
  if (devices.count() > 1) state_.happensBefore.arrive(thread_, devices);
}

void QueueRecorder::onEndBarrier(DeviceMask devices, std::span<const Dependency> dependencies) {
  if (devices.count() > 1) state_.happensBefore.depart(thread_, devices);
  traceDependencies(barrierStart_, devices.count() > 1 ? "group barrier" : "barrier", dependencies);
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
  return state_.strings.intern(text);
}

void QueueRecorder::onCommand(const group::CommandName& name, uint64_t sequence,
                              DeviceMask executingDevices) {
  auto found = sites_.find(name);
  if (found == sites_.end()) found = sites_.emplace(name, siteOf(name)).first;
  site_ = found->second;
  if (start_) return;

  command_.sequence = sequence;
  command_.executingDevices = executingDevices;
  state_.detector.begin(command_);
  start_ = now();
  firstSite_ = site_;
  if (state_.trace) title_ = labels_.empty() ? name.command : labels_.back();
}

void QueueRecorder::onEndCommands() {
  if (!start_) return;
  const TracePoint start = *std::exchange(start_, std::nullopt);
  shaders_.collect(command_.accesses);
  if (state_.trace && command_.presents)
    state_.trace->slice(start, title_, state_.strings.text(firstSite_));
  else if (state_.trace)
    state_.trace->work(thread_.device, start, title_, state_.strings.text(firstSite_),
                       state_.detector.trafficOf(command_));
  if (state_.detectsHazards) state_.detector.check(command_, hazards_);
  command_.accesses.clear();
  state_.happensBefore.finishCommand(thread_, command_.sequence);
  hazards_.send();
}

void QueueRecorder::addAccess(const MemoryAccess& access) {
  if (access.bytes == 0 || state_.group.size() == 1) return;
  if (!command_.accesses.empty()) {
    MemoryAccess& last = command_.accesses.back();
    const Address source = last.source == Address{} ? Address{} : last.source + last.bytes;
    if (last.accessKind == access.accessKind && last.site == access.site &&
        last.device == access.device && last.address + last.bytes == access.address &&
        source == access.source) {
      last.bytes += access.bytes;
      return;
    }
  }
  command_.accesses.push_back(access);
}

Address QueueRecorder::addressOf(const TexelBox& texels, DeviceIndex device, VkOffset3D position,
                                 uint32_t sample) const {
  const Address start = slotAddress(slotOf(texels.resource));
  const auto [x, y, z] = texels.offset;
  return start + (texels.surface.texel(x + position.x, y + position.y, z + position.z, sample) -
                  resolve(state_.group.addresses().table(device), start));
}

void QueueRecorder::addAccess(AccessKind kind, const TexelBox& texels, CommandSite site,
                              DeviceIndex device) {
  forEachRun(texels, texels, [&](VkOffset3D position, uint32_t sample, uint64_t bytes) {
    addAccess({kind, device, site, addressOf(texels, device, position, sample), bytes});
  });
}

void QueueRecorder::onAccess(AccessKind kind, Address address, uint64_t bytes) {
  addAccess({kind, thread_.device, site_, address, bytes});
}

void QueueRecorder::onAccess(AccessKind kind, const TexelBox& texels) {
  addAccess(kind, texels, site_);
}

void QueueRecorder::onCopy(Address target, Address source, uint64_t bytes) {
  onAccess(AccessKind::copyFrom, source, bytes);
  addAccess({AccessKind::copyTo, thread_.device, site_, target, bytes, source});
}

void QueueRecorder::onCopy(const TexelBox& target, const TexelBox& source) {
  onAccess(AccessKind::copyFrom, source);
  const DeviceIndex device = thread_.device;
  forEachRun(target, source, [&](VkOffset3D position, uint32_t sample, uint64_t bytes) {
    addAccess({AccessKind::copyTo, device, site_, addressOf(target, device, position, sample),
               bytes, addressOf(source, device, position, sample)});
  });
}

const jit::InstrumentationContext* QueueRecorder::instrumentation() {
  return state_.detectsHazards ? shaders_.contextFor(site_) : nullptr;
}

std::unique_ptr<group::PassObserver> QueueRecorder::observePass(const group::Rendering& rendering,
                                                                raster::PassDescription& view,
                                                                const VkRect2D& givenArea) {
  return std::make_unique<AttachmentAccessRecorder>(*this, site_, rendering, view, givenArea,
                                                    state_.detectsHazards);
}

void QueueRecorder::onPresent(const DebugObjectInfo& swapchain, ObservedSync& image,
                              uint64_t sequence, AccessKind kind,
                              std::span<const group::PresentedTexels> instances) {
  DeviceMask devices;
  for (const auto& instance : instances) devices = devices | DeviceMask::only(instance.device);
  onCommand({.command = "vkQueuePresentKHR", .holder = &swapchain}, sequence, devices);
  for (const auto& [device, texels] : instances) addAccess(kind, texels, site_, device);
  onEndCommands();
  state_.happensBefore.signal(&thread_, image, 1);
}

void QueueRecorder::reportOutsideRenderArea(CommandSite site, const TexelBox& fragments,
                                            const std::string& area) {
  const auto& [resource, surface, offset, extent] = fragments;
  group::TexelRegion region{{{offset.x, offset.y}, {extent.width, extent.height}}};
  if (const ImageLayout* layout = state_.group.addresses().resourceAt(resource).layout) {
    const TexelPosition first =
        layout->locate(offsetOf(addressOf({resource, surface}, thread_.device, {}, 0)));
    region = {region.rectangle, first.plane, first.level, first.slice};
  }
  hazards_.add({.kind = Hazard::Kind::outsideArea,
                .slot = slotOf(resource),
                .device = thread_.device,
                .accessKind = AccessKind::fragmentWrite,
                .site = site,
                .renderArea = state_.strings.intern(area)},
               region);
}

}  // namespace tandem::check
