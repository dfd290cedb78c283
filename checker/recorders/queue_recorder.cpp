#include "checker/recorders/queue_recorder.hpp"

#include <fmt/core.h>

#include "devgroup/group.hpp"
#include "devgroup/commands/queries.hpp"
#include "devgroup/sync/objects.hpp"

namespace tandem::group::check {
namespace {

/// A program that never ends its labels must not slow down.
constexpr size_t deepestLabels = 64;

/// Calls `visit(step, sample, texels)` for runs that each lie whole in both surfaces' memory.
template <class Visit>
void forEachRun(const Texels& one, const Texels& other, const Visit& visit) {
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
      judge{group, sites} {
  if (ReportFolder* folder = group.options().reporting.folder)
    trace = std::make_unique<Trace>(*folder, group.size());
}

Probe::Probe(Group& group, uint32_t queue, const std::string& queueName,
             std::optional<DeviceIndex> device)
    : group_{group},
      checker_{*group.checker()},
      track_{checker_.order.addTrack(queue, device.value_or(DeviceIndex{}))},
      step_{.track = &track_, .presents = !device},
      faults_{group, checker_.sites},
      shaders_{group, checker_.judge, checker_.sites, step_, faults_} {
  if (!checker_.trace) return;
  lane_ = checker_.trace->addLane(device ? fmt::format("device {}, {}", number(*device), queueName)
                                         : fmt::format("presents, {}", queueName));
}

Moment Probe::now() const { return {lane_, lane_ != 0 ? nanosecondsNow() : 0}; }

void Probe::beginBatch(const Ticket& ticket, const std::string& labels) {
  checker_.order.beginBatch(track_, ticket);
  batchSequence_ = ticket.firstSequence;
  queueLabels_ = labels;
  insertedLabel_.clear();
  sites_.clear();
}

void Probe::finishBatch() { checker_.order.finishBatch(track_); }

void Probe::publish() const {
  if (checker_.trace) checker_.trace->flush();
}

void Probe::receive(const Payload& payload, uint64_t value, const std::function<void()>& wait) {
  const Moment start = now();
  wait();
  const Moment signalled = payload.receive(checker_.order, &track_, value);
  if (!checker_.trace) return;
  if (signalled.lane != 0) checker_.trace->arrow(signalled, now(), "semaphore");
  checker_.trace->slice(start, "semaphore wait");
}

void Probe::signal(Payload& payload, uint64_t value, const char* name) {
  const Moment start = now();
  checker_.order.signal(&track_, payload.signals(), value, start);
  if (checker_.trace) checker_.trace->slice(start, name);
}

void Probe::meet(DeviceMask party, const std::function<void()>& wait) {
  const Moment start = now();
  checker_.order.arrive(track_, party);
  wait();
  checker_.order.depart(track_, party);
  if (checker_.trace) checker_.trace->slice(start, "group barrier");
}

void Probe::beginLabel(std::string_view label) {
  if (labels_.size() == deepestLabels) labels_.erase(labels_.begin());
  labels_.emplace_back(label);
  insertLabel({});
}

void Probe::endLabel() {
  if (!labels_.empty()) labels_.pop_back();
  insertLabel({});
}

void Probe::insertLabel(std::string_view label) {
  insertedLabel_ = label;
  sites_.clear();
}

Site Probe::siteOf(const CommandName& name) const {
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
  return checker_.sites.intern(text);
}

void Probe::enter(const CommandName& name, uint64_t sequence, DeviceMask party) {
  auto found = sites_.find(name);
  if (found == sites_.end()) found = sites_.emplace(name, siteOf(name)).first;
  site_ = found->second;
  if (start_) return;

  checker_.order.awaitTurn(track_, sequence);
  step_.sequence = sequence;
  step_.party = party;
  checker_.judge.begin(step_);
  start_ = now();
  firstSite_ = site_;
  if (checker_.trace) title_ = labels_.empty() ? name.command : labels_.back();
}

void Probe::leave() {
  if (!start_) return;
  const Moment start = *std::exchange(start_, std::nullopt);
  shaders_.collect(step_.touches);
  if (checker_.trace && step_.presents)
    checker_.trace->slice(start, title_, checker_.sites.text(firstSite_));
  else if (checker_.trace)
    checker_.trace->work(track_.device, start, title_, checker_.sites.text(firstSite_),
                         checker_.judge.trafficOf(step_));
  if (judges()) checker_.judge.judge(step_, faults_);
  step_.touches.clear();
  checker_.order.finishCommand(track_, step_.sequence);
  faults_.send();
}

void Probe::add(const Touch& touch) {
  if (touch.bytes == 0 || group_.size() == 1) return;
  if (!step_.touches.empty()) {
    Touch& last = step_.touches.back();
    const Address source = last.source == Address{} ? Address{} : last.source + last.bytes;
    if (last.use == touch.use && last.site == touch.site && last.device == touch.device &&
        last.address + last.bytes == touch.address && source == touch.source) {
      last.bytes += touch.bytes;
      return;
    }
  }
  step_.touches.push_back(touch);
}

void Probe::touch(Use use, Address address, uint64_t bytes, Address source) {
  add({use, track_.device, site_, address, bytes, source});
}

Address Probe::addressOf(const Texels& texels, DeviceIndex device, VkOffset3D step,
                         uint32_t sample) const {
  const Address start = slotAddress(slotOf(texels.resource));
  const auto [x, y, z] = texels.offset;
  return start + (texels.surface.texel(x + step.x, y + step.y, z + step.z, sample) -
                  resolve(group_.addresses().table(device), start));
}

void Probe::touch(Use use, const Texels& texels, std::optional<Site> site,
                  std::optional<DeviceIndex> device) {
  const DeviceIndex via = device.value_or(track_.device);
  forEachRun(texels, texels, [&](VkOffset3D step, uint32_t sample, uint64_t bytes) {
    add({use, via, site.value_or(site_), addressOf(texels, via, step, sample), bytes});
  });
}

void Probe::copy(Address target, Address source, uint64_t bytes) {
  touch(Use::copyFrom, source, bytes);
  touch(Use::copyTo, target, bytes, source);
}

void Probe::copy(const Texels& target, const Texels& source) {
  touch(Use::copyFrom, source);
  forEachRun(target, source, [&](VkOffset3D step, uint32_t sample, uint64_t bytes) {
    touch(Use::copyTo, addressOf(target, track_.device, step, sample), bytes,
          addressOf(source, track_.device, step, sample));
  });
}

void Probe::strayed(Site site, const Texels& fragments, const std::string& area) {
  const auto& [resource, surface, offset, extent] = fragments;
  TexelRegion region{{{offset.x, offset.y}, {extent.width, extent.height}}};
  if (const ImageLayout* layout = group_.addresses().owner(resource).layout) {
    const TexelPosition first =
        layout->locate(offsetOf(addressOf({resource, surface}, track_.device, {}, 0)));
    region = {region.rectangle, first.aspect, first.level, first.slice};
  }
  faults_.add({.kind = Fault::Kind::outsideArea,
               .slot = slotOf(resource),
               .device = track_.device,
               .use = Use::paint,
               .site = site,
               .detail = checker_.sites.intern(area)},
              region);
}

}  // namespace tandem::group::check
