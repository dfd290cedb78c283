#include "checker/recorders/queue_recorder.hpp"

#include <fmt/core.h>

#include "devgroup/commands/queries.hpp"
#include "devgroup/group.hpp"
#include "devgroup/sync/objects.hpp"

namespace tandem::group::check {
namespace {

/// A program that never ends its labels must not slow down.
constexpr size_t deepestLabels = 64;

/// Calls `visit(step, sample, texels)` for runs that each lie whole in both surfaces' memory.
template <class Visit>
void forEachRun(const TexelBox& one, const TexelBox& other, const Visit& visit) {
  const auto [width, height, depth] = one.extent;
  const auto isTight = [width](const Surface& surface) {
    return surface.page.width == 0 && surface.rowPitch == size_t{width} * surface.texelBytes;
  };
  const uint32_t rows = isTight(one.surface) && isTight(other.surface) ? height : 1;
  for (uint32_t z = 0; z < depth; ++z) {
    for (uint32_t sample = 0; sample < std::min(one.surface.samples, other.surface.samples);
         ++sample) {
      for (uint32_t y = 0; y < height; y += rows) {
        for (uint32_t x = 0, length = 0; x < width; x += length) {
          length = one.surface.runLength(one.offset.x + x,
                                         other.surface.runLength(other.offset.x + x, width - x));
          visit(
              VkOffset3D{static_cast<int32_t>(x), static_cast<int32_t>(y), static_cast<int32_t>(z)},
              sample, uint64_t{length} * rows * one.surface.texelBytes);
        }
      }
    }
  }
}

}  // namespace

Checker::Checker(Group& group)
    : judges{group.options().checks},
      order{group.monitor(), judges && group.size() > 1},
      judge{group, names} {
  if (ReportFolder* folder = group.options().reporting.folder)
    trace = std::make_unique<Trace>(*folder, group.size());
}

QueueObserver::QueueObserver(Group& group, uint32_t queue, const std::string& queueName,
                             std::optional<DeviceIndex> device)
    : group_{group},
      checker_{*group.checker()},
      thread_{checker_.order.addThread(queue, device.value_or(DeviceIndex{}))},
      command_{.thread = &thread_, .presents = !device},
      hazards_{group, checker_.names},
      shaders_{group, checker_.judge, checker_.names, command_, hazards_} {
  if (!checker_.trace) return;
  track_ =
      checker_.trace->addTrack(device ? fmt::format("device {}, {}", number(*device), queueName)
                                      : fmt::format("presents, {}", queueName));
}

TracePoint QueueObserver::now() const { return {track_, track_ != 0 ? nanosecondsNow() : 0}; }

void QueueObserver::beginBatch(const Ticket& ticket, const std::string& labels) {
  checker_.order.beginBatch(thread_, ticket);
  batchSequence_ = ticket.firstSequence;
  queueLabels_ = labels;
  insertedLabel_.clear();
  strings_.clear();
}

void QueueObserver::finishBatch() { checker_.order.finishBatch(thread_); }

void QueueObserver::publish() const {
  if (checker_.trace) checker_.trace->flush();
}

void QueueObserver::receive(const Payload& payload, uint64_t value,
                            const std::function<void()>& wait) {
  const TracePoint start = now();
  wait();
  const TracePoint signalled = payload.receive(checker_.order, &thread_, value);
  if (!checker_.trace) return;
  if (signalled.track != 0) checker_.trace->arrow(signalled, now(), "semaphore");
  checker_.trace->slice(start, "semaphore wait");
}

void QueueObserver::signal(Payload& payload, uint64_t value, const char* name) {
  const TracePoint start = now();
  checker_.order.signal(&thread_, payload.signals(), value, start);
  if (checker_.trace) checker_.trace->slice(start, name);
}

void QueueObserver::meet(DeviceMask executingDevices, const std::function<void()>& wait) {
  const TracePoint start = now();
  checker_.order.arrive(thread_, executingDevices);
  wait();
  checker_.order.depart(thread_, executingDevices);
  if (checker_.trace) checker_.trace->slice(start, "group barrier");
}

void QueueObserver::beginLabel(std::string_view label) {
  if (labels_.size() == deepestLabels) labels_.erase(labels_.begin());
  labels_.emplace_back(label);
  insertLabel({});
}

void QueueObserver::endLabel() {
  if (!labels_.empty()) labels_.pop_back();
  insertLabel({});
}

void QueueObserver::insertLabel(std::string_view label) {
  insertedLabel_ = label;
  strings_.clear();
}

StringId QueueObserver::siteOf(const CommandName& name) const {
  std::string labels = queueLabels_;
  const auto append = [&labels](const std::string& label) {
    if (!label.empty()) labels += (labels.empty() ? "" : " > ") + label;
  };
  std::ranges::for_each(labels_, append);
  append(insertedLabel_);

  std::string text = name.command;
  if (!labels.empty()) text += fmt::format(" [{}]", labels);
  for (const auto& [word, subject] : {std::pair{"with", name.pipeline}, {"of", name.holder}}) {
    const std::string given = subject != nullptr ? group_.reporter().nameOf(*subject) : "";
    if (!given.empty()) text += fmt::format(" {} {}", word, describe(subject->kind, given));
  }
  return checker_.names.intern(text);
}

void QueueObserver::enter(const CommandName& name, uint64_t sequence, DeviceMask executingDevices) {
  auto found = strings_.find(name);
  if (found == strings_.end()) found = strings_.emplace(name, siteOf(name)).first;
  site_ = found->second;
  if (start_) return;

  checker_.order.awaitTurn(thread_, sequence);
  command_.sequence = sequence;
  command_.executingDevices = executingDevices;
  checker_.judge.begin(command_);
  start_ = now();
  firstSite_ = site_;
  if (checker_.trace) title_ = labels_.empty() ? name.command : labels_.back();
}

void QueueObserver::leave() {
  if (!start_) return;
  const TracePoint start = *std::exchange(start_, std::nullopt);
  shaders_.collect(command_.accesses);
  if (checker_.trace && command_.presents)
    checker_.trace->slice(start, title_, checker_.names.text(firstSite_));
  else if (checker_.trace)
    checker_.trace->work(thread_.device, start, title_, checker_.names.text(firstSite_),
                         checker_.judge.trafficOf(command_));
  if (judges()) checker_.judge.judge(command_, hazards_);
  command_.accesses.clear();
  checker_.order.finishCommand(thread_, command_.sequence);
  hazards_.send();
}

void QueueObserver::add(const MemoryAccess& touch) {
  if (touch.bytes == 0 || group_.size() == 1) return;
  if (!command_.accesses.empty()) {
    MemoryAccess& last = command_.accesses.back();
    const Address source = last.source == Address{} ? Address{} : last.source + last.bytes;
    if (last.accessKind == touch.accessKind && last.site == touch.site &&
        last.device == touch.device && last.address + last.bytes == touch.address &&
        source == touch.source) {
      last.bytes += touch.bytes;
      return;
    }
  }
  command_.accesses.push_back(touch);
}

void QueueObserver::touch(AccessKind accessKind, Address address, uint64_t bytes, Address source) {
  add({accessKind, thread_.device, site_, address, bytes, source});
}

Address QueueObserver::addressOf(const TexelBox& texels, DeviceIndex device, VkOffset3D step,
                                 uint32_t sample) const {
  const Address start = slotAddress(slotOf(texels.resource));
  const auto [x, y, z] = texels.offset;
  return start + (texels.surface.texel(x + step.x, y + step.y, z + step.z, sample) -
                  resolve(group_.addresses().table(device), start));
}

void QueueObserver::touch(AccessKind accessKind, const TexelBox& texels,
                          std::optional<StringId> site, std::optional<DeviceIndex> device) {
  const DeviceIndex via = device.value_or(thread_.device);
  forEachRun(texels, texels, [&](VkOffset3D step, uint32_t sample, uint64_t bytes) {
    add({accessKind, via, site.value_or(site_), addressOf(texels, via, step, sample), bytes});
  });
}

void QueueObserver::copy(Address target, Address source, uint64_t bytes) {
  touch(AccessKind::copyFrom, source, bytes);
  touch(AccessKind::copyTo, target, bytes, source);
}

void QueueObserver::copy(const TexelBox& target, const TexelBox& source) {
  touch(AccessKind::copyFrom, source);
  forEachRun(target, source, [&](VkOffset3D step, uint32_t sample, uint64_t bytes) {
    touch(AccessKind::copyTo, addressOf(target, thread_.device, step, sample), bytes,
          addressOf(source, thread_.device, step, sample));
  });
}

void QueueObserver::reportOutsideRenderArea(StringId site, const TexelBox& fragments,
                                            const std::string& area) {
  const auto& [resource, surface, offset, extent] = fragments;
  TexelRegion region{{{offset.x, offset.y}, {extent.width, extent.height}}};
  if (const ImageLayout* layout = group_.addresses().owner(resource).layout) {
    const TexelPosition first =
        layout->locate(offsetOf(addressOf({resource, surface}, thread_.device, {}, 0)));
    region = {region.rectangle, first.plane, first.level, first.slice};
  }
  hazards_.add({.kind = Hazard::Kind::outsideArea,
                .slot = slotOf(resource),
                .device = thread_.device,
                .accessKind = AccessKind::fragmentWrite,
                .site = site,
                .detail = checker_.names.intern(area)},
               region);
}

}  // namespace tandem::group::check
