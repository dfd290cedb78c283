#include "icd/instance.hpp"

#include <unistd.h>

#include "devgroup/pages.hpp"
#include "icd/entry_points.hpp"
#include "icd/limits.hpp"

namespace tandem::icd {
namespace {

/// Every heap draws on the same memory, and takes only what is written.
uint64_t heapBytes() {
  constexpr uint64_t granularity = uint64_t{64} << 20;
  const uint64_t installed =
      static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * group::systemPageBytes();
  return roundUp(installed / 2, granularity);
}

}  // namespace

PhysicalDevice::PhysicalDevice(Instance& instance, uint32_t position)
    : instance_{instance},
      position_{position},
      properties_{deviceProperties(instance.settings(), instance.target(), position)},
      localHeap_{heapBytes()} {}

Instance::Instance(Settings settings, const ExtensionSet& extensions, const HostAllocator& host)
    : settings_{std::move(settings)},
      target_{jit::chooseTarget(settings_)},
      extensions_{extensions},
      hostHeap_{heapBytes()} {
  for (uint32_t position = 0; position < settings_.devices; ++position)
    physicalDevices_.push_back(host.make<PhysicalDevice>(*this, position));
}

Result<Owned<Instance>> createInstance(const VkInstanceCreateInfo& info,
                                       const HostAllocator& host) {
  auto settings = readSettings();
  if (!settings) return settings.error();
  ExtensionSet extensions;
  const auto enabled = extensions.enable(
      Level::instance, {info.ppEnabledExtensionNames, info.enabledExtensionCount});
  if (!enabled) return enabled.error();
  return host.make<Instance>(std::move(*settings), extensions, host);
}

Result<void> enumerateInstanceVersion(uint32_t& version) {
  version = apiVersion;
  return {};
}

VkResult enumeratePhysicalDevices(Instance& instance, OutArray<VkPhysicalDevice> out) {
  const auto devices = instance.physicalDevices();
  return out.fill(devices.size(), [&](VkPhysicalDevice& handle, uint32_t index) {
    handle = toHandle(devices[index].get());
  });
}

VkResult enumeratePhysicalDeviceGroups(Instance& instance,
                                       OutArray<VkPhysicalDeviceGroupProperties> out) {
  return out.fill(1, [&](VkPhysicalDeviceGroupProperties& group, uint32_t) {
    std::ranges::fill(group.physicalDevices, VK_NULL_HANDLE);
    group.physicalDeviceCount = VK_MAX_DEVICE_GROUP_SIZE;
    enumeratePhysicalDevices(instance, {&group.physicalDeviceCount, group.physicalDevices});
    group.subsetAllocation = group.physicalDeviceCount > 1 ? VK_TRUE : VK_FALSE;
  });
}

}  // namespace tandem::icd
