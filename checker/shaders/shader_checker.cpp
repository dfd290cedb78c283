#include "checker/shaders/shader_checker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <new>

#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using Kind = InvocationHazard::Kind;

RaceDetector& workerDetector() {
  thread_local RaceDetector detector;
  return detector;
}

}  // namespace

template <class Step>
void ShaderChecker::guarded(const Step& step) noexcept try {
  if (!failed_.load(std::memory_order_relaxed)) step();
} catch (const std::exception&) {
  failed_ = true;
}

template <class Describe>
void ShaderChecker::add(const jit::ShaderContext& context, Key key, const Describe& describe) {
  key.site = context.instrumentation->site;
  const std::lock_guard lock{mutex_};
  if (!pending_.contains(key)) pending_.emplace(key, Pending{describe(), context.pipeline});
}

ShaderChecker::ShaderChecker(GroupState& state, DeviceIndex device)
    : state_{state}, device_{device} {
  races_.report = [this](const jit::ShaderContext& context, const InvocationHazard& hazard) {
    add(context,
        {0, Key::Source::hazard, static_cast<uint8_t>(hazard.kind), hazard.stage,
         slotOf(hazard.address)},
        [&] { return describeHazard(state_.group.addresses(), hazard); });
  };
}

void ShaderChecker::prepare(jit::InstrumentationContext& context) {
  context.shaderListener = this;
  context.lifetimes = Lifetime::table();
}

void ShaderChecker::reportOutOfBounds(CommandSite site, Address address, uint32_t bytes,
                                      jit::ReadOrWrite direction) {
  const uint32_t slot = slotOf(address);
  const bool exists = slot < slotCount && state_.group.addresses().sizes()[slot] != 0;
  const uint64_t first = exists ? offsetOf(address) : static_cast<uint64_t>(address);
  const std::lock_guard lock{mutex_};
  auto& [low, end] =
      outOfBounds_
          .try_emplace({exists ? slot : 0, site, direction == jit::ReadOrWrite::write}, first,
                       first)
          .first->second;
  low = std::min(low, first);
  end = std::max(end, first + bytes);
}

void ShaderChecker::reportFault(const jit::ShaderContext& context, jit::ShaderFault fault,
                                uint32_t index, uint32_t limit) noexcept {
  guarded([&] {
    add(context,
        {0, Key::Source::check, static_cast<uint8_t>(fault.kind), fault.stage,
         uint64_t{fault.set} << 32 | fault.binding},
        [&] { return describeFault(fault, index, limit); });
  });
}

void ShaderChecker::reportTexel(const jit::ShaderContext& context,
                                const jit::TexelFault& fault) noexcept {
  guarded([&] {
    add(context,
        {0, Key::Source::texel, fault.type.writes(), fault.type.stage, slotOf(fault.view->address)},
        [&] { return describeFault(state_.group.addresses(), fault); });
  });
}

void ShaderChecker::startSubgroup(const jit::ShaderContext& context,
                                  const jit::SubgroupStart& start) noexcept {
  guarded([&] { workerDetector().startSubgroup(races_, context, start); });
}

void ShaderChecker::access(jit::AccessTraits traits, const jit::SubgroupAccess& access) noexcept {
  guarded([&] { workerDetector().access(traits, access); });
}

void ShaderChecker::fence(jit::Fence fence) noexcept {
  guarded([&] { workerDetector().fence(fence); });
}

void ShaderChecker::arriveAtBarrier(uint32_t barrier, uint32_t lanes) noexcept {
  guarded([&] { workerDetector().arriveAtBarrier(barrier, lanes); });
}

void ShaderChecker::resumeSubgroup(uint32_t firstInvocation) noexcept {
  guarded([&] { workerDetector().resumeSubgroup(firstInvocation); });
}

/// Whether a hazard most likely follows from another fault of its command, which says more.
bool ShaderChecker::isConsequence(const Key& key, const std::map<Key, Pending>& all) {
  if (key.source != Key::Source::hazard) return false;
  const auto has = [&](Key::Source source, auto kind, uint64_t object) {
    return all.contains({key.site, source, static_cast<uint8_t>(kind), key.stage, object});
  };
  const auto kind = static_cast<Kind>(key.kind);
  if (kind == Kind::divergentBarrier) return false;
  if (has(Key::Source::hazard, Kind::divergentBarrier, 0)) return true;
  if (key.object == slotOf(jit::sharedVariableAddress) &&
      has(Key::Source::check, jit::FaultKind::sharedIndex, 0))
    return true;
  return kind != Kind::race && has(Key::Source::hazard, Kind::race, key.object);
}

void ShaderChecker::send(const Key& key, Pending pending) const {
  static const DebugObjectInfo unknownPipeline{.kind = "pipeline"};
  ShaderFinding& finding = pending.finding;
  const DebugObjectInfo* subject =
      finding.resource != nullptr ? finding.resource : pending.pipeline;
  const std::string command = state_.process.strings.text(key.site);
  // A slot says nothing from one frame to the next, and the subject already names the resource.
  finding.evidence.key =
      fmt::format("{} {} {} {} {} {}", number(device_), key.site, static_cast<int>(key.source),
                  key.kind, key.stage, key.source == Key::Source::check ? key.object : 0);
  finding.evidence.devices = DeviceMask::only(device_);
  finding.evidence.commands = {command};
  state_.group.reporter().send(
      finding.severity, finding.id, subject != nullptr ? *subject : unknownPipeline,
      fmt::format("the {} shader on device {} {} in {}, {}. {}.", shaderStageName(key.stage),
                  number(device_), finding.act, command, finding.cause, finding.fix),
      finding.evidence);
}

void ShaderChecker::sendOutOfBounds() {
  static const DebugObjectInfo nothing{.kind = "address"};
  for (const auto& [key, bytes] : std::exchange(outOfBounds_, {})) {
    const auto [slot, site, writes] = key;
    group::AddressSpace& addresses = state_.group.addresses();
    const DebugObjectInfo* resource = addresses.resourceAt(slotAddress(slot)).resource;
    std::string place = "which lie in no buffer";
    if (slot != 0) {
      place = fmt::format("beyond the range that is bound; the whole buffer has {}",
                          addresses.sizes()[slot]);
    }
    const std::string command = state_.process.strings.text(site);
    state_.group.reporter().send(
        group::Severity::error, "Tandem-out-of-bounds", resource != nullptr ? *resource : nothing,
        fmt::format("device {} {} bytes {} to {} in {}, {}. Check the index, the address and the "
                    "descriptor's range.",
                    number(device_), writes ? "writes" : "reads", bytes.first, bytes.second - 1,
                    command, place),
        {.key = fmt::format("{} {} {}", number(device_), writes, site),
         .devices = DeviceMask::only(device_),
         .commands = {command},
         .bytes = bytes});
  }
}

void ShaderChecker::abandon() noexcept {
  races_.clear();
  outOfBounds_.clear();
  pending_.clear();
  failed_ = false;
}

void ShaderChecker::finish() {
  races_.clear();
  if (!outOfBounds_.empty()) sendOutOfBounds();
  if (!pending_.empty()) {
    const std::map<Key, Pending> all = std::exchange(pending_, {});
    for (const auto& [key, pending] : all)
      if (!isConsequence(key, all)) send(key, pending);
  }
  if (!failed_) return;
  failed_ = false;
  throw std::bad_alloc{};
}

}  // namespace tandem::check
