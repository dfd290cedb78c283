#include "checker/shadow/shadow_memory.hpp"

#include "devgroup/memory/memory.hpp"

namespace tandem::check {

const std::shared_ptr<AllocationShadow>& ShadowMemory::shadowOf(const group::Memory& memory) {
  if (const auto found = shadows_.find(&memory); found != shadows_.end()) return found->second;
  const bool local = memory.locality() != group::Locality::host;
  auto shadow = std::make_shared<AllocationShadow>(
      AllocationShadow{local, local && !memory.isExternal(), memory.owners(),
                       std::vector<InstanceShadow>(local ? devices_ : 1)});
  for (uint32_t index = 0; index < shadow->instances.size(); ++index)
    shadow->instances[index].bytes = memory.instance(DeviceIndex{index});
  if (!local) shadow->instances[0].shared.assign({0, memory.bytes()}, true);
  return shadows_[&memory] = std::move(shadow);
}

void ShadowMemory::bind(Address resource, DeviceIndex device, ByteRange range,
                        const group::Memory* memory, DeviceIndex owner, uint64_t memoryOffset) {
  IntervalMap<BoundRange>& boundRanges =
      bindings_.try_emplace(slotOf(resource), devices_).first->second[number(device)];
  if (memory == nullptr) return boundRanges.assign(range, std::nullopt);
  const std::shared_ptr<AllocationShadow>& shadow = shadowOf(*memory);
  boundRanges.assign(range, BoundRange{shadow, owner, range.offset - memoryOffset});
  if (shadow->local && owner != device && number(owner) < devices_)
    shadow->instances[number(owner)].shared.assign({memoryOffset, range.bytes}, true);
}

void ShadowMemory::share(const group::Memory& memory) {
  for (InstanceShadow& instance : shadowOf(memory)->instances)
    instance.shared.assign({0, memory.bytes()}, true);
}

const AllocationShadow* ShadowMemory::find(const group::Memory& memory) const {
  const auto found = shadows_.find(&memory);
  return found != shadows_.end() ? found->second.get() : nullptr;
}

void ShadowMemory::forget(Address resource) { bindings_.erase(slotOf(resource)); }

void ShadowMemory::forget(const group::Memory& memory) {
  if (auto node = shadows_.extract(&memory)) node.mapped()->instances.clear();
}

}  // namespace tandem::check
