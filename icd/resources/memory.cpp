#include "icd/resources/memory.hpp"

#include <fmt/core.h>

#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {
namespace {

constexpr uint32_t localHeap = 0;
constexpr uint32_t hostHeap = 1;
/// What a card's BAR opens to the host. It is not multi-instance: allocators prefer such memory for
/// uploads and map it without a thought of groups, and several instances cannot be mapped.
constexpr uint32_t hostVisibleLocalHeap = 2;
constexpr uint32_t heapCount = 3;
constexpr std::array<group::Locality, heapCount> localities{
    group::Locality::device, group::Locality::host, group::Locality::hostVisibleDevice};
constexpr VkMemoryPropertyFlags mappable =
    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;

constexpr VkMemoryType localType{VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, localHeap};
constexpr VkMemoryType hostType{mappable, hostHeap};
constexpr VkMemoryType cachedType{mappable | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, hostHeap};
constexpr VkMemoryType hostVisibleLocalType{VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT | mappable,
                                            hostVisibleLocalHeap};
constexpr VkMemoryType nonCoherentType{
    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, hostHeap};

std::span<const VkMemoryType> memoryTypesOf(const Instance& instance) {
  static constexpr std::array usual{localType, hostType, cachedType, hostVisibleLocalType};
  // A type must come before those that have all of its flags and more.
  static constexpr std::array withNonCoherent{localType, nonCoherentType, hostType, cachedType,
                                              hostVisibleLocalType};
  if (instance.hardware().nonCoherentMemory) return withNonCoherent;
  return usual;
}

bool isNonCoherent(const VkMemoryType& type) {
  return type.propertyFlags == nonCoherentType.propertyFlags;
}

/// The atoms that a flush or an invalidation touches. Reports the rules that `given` breaks.
group::ByteRange checkedAtoms(Device& device, DeviceMemory& memory,
                              const VkMappedMemoryRange& given) {
  const group::ByteRange mapped = memory.mapped();
  const uint64_t size = memory.instances().bytes();
  const bool whole = given.size == VK_WHOLE_SIZE;
  const uint64_t start = std::min(given.offset, size);
  const uint64_t end =
      whole ? std::max(start, mapped.end()) : start + std::min(given.size, size - start);
  const auto report = [&](const char* vuid, const std::string& fault) {
    device.reporter().error(vuid, memory.debugInfo(),
                            fmt::format("a flush or an invalidation of {} bytes at offset {} {}",
                                        whole ? end - start : given.size, given.offset, fault));
  };
  if (mapped.bytes == 0) {
    report("VUID-VkMappedMemoryRange-memory-00684", "comes while the memory is not mapped");
  } else if (given.offset < mapped.offset || given.offset >= mapped.end() ||
             (!whole && given.size > mapped.end() - given.offset)) {
    report(whole ? "VUID-VkMappedMemoryRange-size-00686" : "VUID-VkMappedMemoryRange-size-00685",
           fmt::format("leaves the {} bytes that are mapped at offset {}", mapped.bytes,
                       mapped.offset));
  }
  const bool startsInAtom = start % nonCoherentAtomBytes != 0;
  if (startsInAtom || (end % nonCoherentAtomBytes != 0 && end != size)) {
    const char* endVuid =
        whole ? "VUID-VkMappedMemoryRange-size-01389" : "VUID-VkMappedMemoryRange-size-01390";
    report(startsInAtom ? "VUID-VkMappedMemoryRange-offset-00687" : endVuid,
           fmt::format("is not aligned to nonCoherentAtomSize, which is {}", nonCoherentAtomBytes));
  }
  const uint64_t first = start / nonCoherentAtomBytes * nonCoherentAtomBytes;
  return {first, std::min(roundUp(end, nonCoherentAtomBytes), size) - first};
}

Result<void> operateOnHostCaches(Device& device, std::span<const VkMappedMemoryRange> ranges,
                                 bool flushes) {
  for (const VkMappedMemoryRange& given : ranges) {
    DeviceMemory& object = *fromHandle(given.memory);
    const group::Memory& memory = object.instances();
    group::HostCache* cache = memory.hostCache();
    if (cache == nullptr) continue;
    const group::ByteRange range = checkedAtoms(device, object, given);
    if (range.bytes == 0) continue;
    if (group::GroupObserver* observer = device.group().observer())
      observer->onHostCacheOperation(memory, range, flushes);
    if (flushes)
      cache->flush(range);
    else
      cache->invalidate(range);
  }
  if (group::GroupObserver* observer = device.group().observer()) observer->onReturnToHost();
  return {};
}

const group::Heap& heapOf(PhysicalDevice& device, uint32_t index) {
  if (index == hostHeap) return device.instance().hostHeap();
  return index == localHeap ? device.localHeap() : device.hostVisibleLocalHeap();
}

/// The devices that get an instance.
group::DeviceMask chooseOwners(Device& device, const VkMemoryAllocateInfo& info,
                               bool multiInstance) {
  const auto* extra = chained<VkMemoryAllocateFlagsInfo>(info);
  if (extra != nullptr && (extra->flags & VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT) != 0) {
    if (extra->deviceMask == 0) {
      device.reporter().error("VUID-VkMemoryAllocateFlagsInfo-deviceMask-00676", device.debugInfo(),
                              "an allocation has device mask 0");
    }
    const group::DeviceMask owners = device.checkedMask(
        extra->deviceMask, "VUID-VkMemoryAllocateFlagsInfo-deviceMask-00675", device);
    if (!owners.empty()) return owners;
  }
  return multiInstance ? device.everyDevice() : group::DeviceMask::firstDevices(1);
}

Result<std::unique_ptr<group::Memory>> makeInstances(Device& device,
                                                     const VkMemoryAllocateInfo& info) {
  const uint32_t heap = memoryTypesOf(device.instance())[info.memoryTypeIndex].heapIndex;
  const group::Locality locality = localities[heap];
  const group::DeviceMask owners = chooseOwners(device, info, heap == localHeap);
  if (const auto* given = chained<VkImportMemoryHostPointerInfoEXT>(info);
      given != nullptr && given->handleType != 0) {
    if ((hostPointerTypes(device) >> info.memoryTypeIndex & 1) == 0 ||
        given->handleType != hostPointer)
      return Error{
          VK_ERROR_INVALID_EXTERNAL_HANDLE,
          "a host pointer can be imported only as a host allocation, into a coherent type of "
          "the host's heap"};
    return group::Memory::borrow(
        device.group(), {static_cast<std::byte*>(given->pHostPointer), info.allocationSize},
        owners);
  }
  if (const auto* given = chained<VkImportMemoryFdInfoKHR>(info);
      given != nullptr && given->handleType != 0) {
    if (given->handleType != memoryFile)
      return Error{VK_ERROR_INVALID_EXTERNAL_HANDLE,
                   "a file descriptor can be imported only as an opaque one"};
    if (auto accepted = checkExporter(device, given->fd); !accepted) return accepted.error();
    return group::Memory::importFile(device.group(), info.allocationSize, locality, owners,
                                     given->fd);
  }
  if (const auto* wanted = chained<VkExportMemoryAllocateInfo>(info);
      wanted != nullptr && (wanted->handleTypes & memoryFile) != 0)
    return group::Memory::allocateForExport(device.group(), info.allocationSize, locality, owners);
  return group::Memory::allocate(device.group(), info.allocationSize, locality, owners);
}

}  // namespace

void getPhysicalDeviceMemoryProperties(PhysicalDevice& device,
                                       VkPhysicalDeviceMemoryProperties& out) {
  const std::span types = memoryTypesOf(device.instance());
  out = {.memoryTypeCount = static_cast<uint32_t>(types.size()), .memoryHeapCount = heapCount};
  std::ranges::copy(types, out.memoryTypes);
  out.memoryHeaps[localHeap] = {device.localHeap().bytes(), VK_MEMORY_HEAP_DEVICE_LOCAL_BIT |
                                                                VK_MEMORY_HEAP_MULTI_INSTANCE_BIT};
  out.memoryHeaps[hostHeap] = {device.instance().hostHeap().bytes(), 0};
  out.memoryHeaps[hostVisibleLocalHeap] = {device.hostVisibleLocalHeap().bytes(),
                                           VK_MEMORY_HEAP_DEVICE_LOCAL_BIT};
}

void getPhysicalDeviceMemoryProperties2(PhysicalDevice& device,
                                        VkPhysicalDeviceMemoryProperties2& out) {
  getPhysicalDeviceMemoryProperties(device, out.memoryProperties);
  auto* budget = chained<VkPhysicalDeviceMemoryBudgetPropertiesEXT>(out);
  if (budget == nullptr) return;
  *budget = {.sType = budget->sType, .pNext = budget->pNext};
  for (uint32_t index = 0; index < heapCount; ++index) {
    const group::Heap& heap = heapOf(device, index);
    budget->heapBudget[index] = heap.bytes();
    budget->heapUsage[index] = heap.used();
  }
}

void getDeviceGroupPeerMemoryFeatures(Device& device, uint32_t heap, uint32_t local,
                                      uint32_t remote, VkPeerMemoryFeatureFlags& out) {
  if (heap >= heapCount) {
    device.reporter().error("VUID-vkGetDeviceGroupPeerMemoryFeatures-heapIndex-00691",
                            device.debugInfo(),
                            fmt::format("heap index {} is beyond the {} heaps", heap, heapCount));
  }
  device.checkedIndex(local, "VUID-vkGetDeviceGroupPeerMemoryFeatures-localDeviceIndex-00692",
                      device);
  device.checkedIndex(remote, "VUID-vkGetDeviceGroupPeerMemoryFeatures-remoteDeviceIndex-00693",
                      device);
  if (local == remote) {
    device.reporter().error(
        "VUID-vkGetDeviceGroupPeerMemoryFeatures-localDeviceIndex-00694", device.debugInfo(),
        fmt::format("the local and the remote device index are both {}", local));
  }
  out = heap == hostHeap ? allPeerFeatures : device.instance().hardware().peerFeatures;
}

Result<Owned<DeviceMemory>> allocateMemory(Device& device, const VkMemoryAllocateInfo& info,
                                           const HostAllocator& host) {
  const std::span types = memoryTypesOf(device.instance());
  if (info.memoryTypeIndex >= types.size()) {
    return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
                 fmt::format("there is no memory type {}", info.memoryTypeIndex)};
  }
  if (info.allocationSize > maxAllocationBytes) {
    return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
                 fmt::format("cannot allocate {} bytes at once; the most is {}",
                             info.allocationSize, maxAllocationBytes)};
  }
  if (device.instance().allocationIsToFail())
    return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
                 "an allocation fails, as TANDEM_FAIL_ALLOCATION asks"};
  auto instances = makeInstances(device, info);
  if (!instances) return instances.error();
  if (isNonCoherent(types[info.memoryTypeIndex])) {
    if (auto added = (*instances)->addHostCache(); !added) return added.error();
  }
  return host.make<DeviceMemory>(std::move(*instances));
}

Result<void> mapMemory(Device& device, DeviceMemory& memory, VkDeviceSize offset, VkDeviceSize size,
                       VkMemoryMapFlags, void** out) {
  group::Memory& instances = memory.instances();
  *out = nullptr;
  if (instances.owners().count() > 1) {
    device.reporter().error(
        "VUID-vkMapMemory-memory-00683", memory.debugInfo(),
        fmt::format("it is mapped, but has an instance on each device of mask {:#x}",
                    instances.owners().bits()));
    if (instances.locality() != group::Locality::host) return Error{VK_ERROR_MEMORY_MAP_FAILED};
  }
  if (instances.locality() == group::Locality::device) {
    device.reporter().error("VUID-vkMapMemory-memory-00682", memory.debugInfo(),
                            "it is mapped, but its type is not host-visible. Choose a type with "
                            "HOST_VISIBLE, or copy through a staging buffer.");
  }
  instances.prepare({0, instances.bytes()});
  memory.mapped() = {offset,
                     std::min(size, instances.bytes() - std::min(offset, instances.bytes()))};
  group::HostCache* cache = instances.hostCache();
  if (cache != nullptr) cache->map();
  if (group::GroupObserver* observer = device.group().observer()) observer->onMapMemory(instances);
  *out =
      (cache != nullptr ? cache->data() : instances.instance(instances.owners().lowest())) + offset;
  return {};
}

// The pages stay where they are, and nothing is flushed.
void unmapMemory(Device&, DeviceMemory& memory) { memory.mapped() = {}; }

Result<void> flushMappedMemoryRanges(Device& device, std::span<const VkMappedMemoryRange> ranges) {
  return operateOnHostCaches(device, ranges, true);
}

Result<void> invalidateMappedMemoryRanges(Device& device,
                                          std::span<const VkMappedMemoryRange> ranges) {
  return operateOnHostCaches(device, ranges, false);
}

uint32_t hostPointerTypes(const Device& device) {
  const std::span types = memoryTypesOf(device.instance());
  uint32_t bits = 0;
  for (uint32_t index = 0; index < types.size(); ++index)
    if (types[index].heapIndex == hostHeap && !isNonCoherent(types[index])) bits |= 1U << index;
  return bits;
}

void getDeviceMemoryCommitment(Device&, DeviceMemory& memory, VkDeviceSize& bytes) {
  bytes = memory.instances().bytes();
}

void writeRequirements(const Device& device, VkDeviceSize bytes, bool wholePages,
                       VkMemoryRequirements2& out) {
  out.memoryRequirements = {
      wholePages ? roundUp<uint64_t>(bytes, pageBytes) : bytes,
      wholePages ? pageBytes : resourceAlignment,
      static_cast<uint32_t>(lowBits(memoryTypesOf(device.instance()).size()))};
  if (auto* dedicated = chained<VkMemoryDedicatedRequirements>(out)) {
    dedicated->prefersDedicatedAllocation = VK_FALSE;
    dedicated->requiresDedicatedAllocation = VK_FALSE;
  }
}

std::span<const uint32_t> checkedInstances(Device& device, const Object& resource,
                                           const group::Memory& memory,
                                           std::span<const uint32_t> indices,
                                           const BindingRules& rules) {
  if (!indices.empty() && indices.size() != device.size()) {
    device.reporter().error(
        rules.count, resource.debugInfo(),
        fmt::format("it is bound with {} device indices, but there are {} devices", indices.size(),
                    device.size()));
    return {};
  }
  for (const uint32_t index : indices) {
    const group::DeviceIndex owner = device.checkedIndex(index, rules.valid, resource);
    if (index < device.size() && !memory.owners().has(owner)) {
      device.reporter().error(
          rules.allocated, resource.debugInfo(),
          fmt::format("it is bound to instance {} of memory with device mask {:#x}", index,
                      memory.owners().bits()));
    }
  }
  return indices;
}

}  // namespace tandem::icd
