#include "checker/shadow/shadow_memory.hpp"

#include "devgroup/memory/binding.hpp"
#include "devgroup/memory/memory.hpp"

namespace tandem::check {

std::byte* AllocationShadow::hostBytes() const {
  return hostCache != nullptr ? hostCache->data() : hostInstance().bytes;
}

bool KeptRange::append(const InstanceRange& next) {
  if (next.instance != instance_ || next.shift != shift_ || next.range.offset != range.end())
    return false;
  range.bytes += next.range.bytes;
  return true;
}

std::shared_ptr<StateMap> SharedStates::ofFile(uint64_t sharedKey, uint32_t ordinal,
                                               uint64_t bytes) {
  std::erase_if(files_, [](const auto& entry) { return entry.second.expired(); });
  std::weak_ptr<StateMap>& known = files_[{sharedKey, ordinal}];
  std::shared_ptr<StateMap> states = known.lock();
  if (!states) known = states = std::make_shared<StateMap>(bytes);
  return states;
}

InstanceShadow SharedStates::ofPointer(std::byte* start, uint64_t bytes) {
  if (auto known = pointers_.upper_bound(start); known != pointers_.begin()) {
    const auto& [first, extent] = *--known;
    const uint64_t origin = reinterpret_cast<uintptr_t>(start) - reinterpret_cast<uintptr_t>(first);
    auto states = extent.second.lock();
    if (states && origin + bytes <= roundUp<uint64_t>(extent.first, shadowPageBytes))
      return {states, first, origin};
    if (!states) pointers_.erase(known);
  }
  const InstanceShadow made{std::make_shared<StateMap>(bytes), start};
  addPointer(made, bytes);
  return made;
}

void SharedStates::addPointer(const InstanceShadow& instance, uint64_t bytes) {
  pointers_[instance.bytes] = {bytes, instance.states};
}

const std::shared_ptr<AllocationShadow>& ShadowMemory::shadowOf(const group::Memory& memory) {
  if (const auto found = shadows_.find(&memory); found != shadows_.end()) return found->second;
  const bool local = memory.locality() != group::Locality::host;
  auto shadow = std::make_shared<AllocationShadow>(
      AllocationShadow{.memory = &memory,
                       .local = local,
                       .external = memory.isExternal(),
                       .borrowed = memory.isBorrowed(),
                       .mappable = memory.isMappable(),
                       .mapped = memory.isBorrowed(),
                       .hostCache = memory.hostCache(),
                       .owners = memory.owners(),
                       .instances = std::vector<InstanceShadow>(local ? devices_ : 1)});
  uint32_t ordinal = 0;
  for (uint32_t index = 0; index < shadow->instances.size(); ++index) {
    std::byte* bytes = memory.instance(DeviceIndex{index});
    InstanceShadow& instance = shadow->instances[index];
    if (bytes == nullptr) continue;
    if (shadow->borrowed)
      instance = shared_.ofPointer(bytes, memory.bytes());
    else if (shadow->external)
      instance = {shared_.ofFile(memory.sharedKey(), ordinal++, memory.bytes()), bytes};
    else
      instance = {std::make_shared<StateMap>(memory.bytes()), bytes};
  }
  if (shadow->mappable && !shadow->borrowed)
    shared_.addPointer(shadow->hostInstance(), memory.bytes());
  return shadows_[&memory] = std::move(shadow);
}

const AllocationShadow* ShadowMemory::find(const group::Memory& memory) const {
  const auto found = shadows_.find(&memory);
  return found != shadows_.end() ? found->second.get() : nullptr;
}

void ShadowMemory::bind(Address resource, DeviceIndex device, const group::PageRun& run) {
  const uint32_t slot = slotOf(resource);
  if (slot >= bindings_.size()) bindings_.resize(slot + 1);
  bindings_[slot].resize(devices_);
  IntervalMap<BoundRange>& boundRanges = bindings_[slot][number(device)];
  if (run.memory == nullptr) return boundRanges.assign(run.range, std::nullopt);

  const std::shared_ptr<AllocationShadow>& shadow = shadowOf(*run.memory);
  const size_t index = shadow->local ? number(run.owner) : 0;
  const bool exists = index < shadow->instances.size() && shadow->instances[index].states;
  const InstanceShadow* instance = exists ? &shadow->instances[index] : nullptr;
  const uint64_t start = run.memoryOffset + (exists ? instance->origin : 0);
  boundRanges.assign(run.range, BoundRange{shadow, run.owner, instance, run.range.offset - start});
}

void ShadowMemory::forget(Address resource) {
  if (slotOf(resource) < bindings_.size()) bindings_[slotOf(resource)].clear();
}

void ShadowMemory::forget(const group::Memory& memory) {
  const auto node = shadows_.extract(&memory);
  if (!node) return;
  AllocationShadow& shadow = *node.mapped();
  if (shadow.mappable && !shadow.borrowed) shared_.removePointer(shadow.hostInstance());
  shadow.memory = nullptr;
  for (InstanceShadow& instance : shadow.instances) instance.states.reset();
}

void ShadowMemory::clear() {
  while (!shadows_.empty()) forget(*shadows_.begin()->first);
}

}  // namespace tandem::check
