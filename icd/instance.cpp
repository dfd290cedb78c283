#include "icd/instance.hpp"

#include <unistd.h>

#include <numeric>

#include "base/report_folder.hpp"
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

uint64_t localHeapBytes(const Hardware& hardware) {
  return hardware.heapMebibytes != 0 ? uint64_t{hardware.heapMebibytes} << 20 : heapBytes();
}

}  // namespace

PhysicalDevice::PhysicalDevice(Instance& instance, uint32_t position, group::DeviceMask peers)
    : instance_{instance},
      position_{position},
      peers_{peers},
      properties_{deviceProperties(instance.settings(), instance.target(), position)},
      localHeap_{localHeapBytes(instance.hardware())} {}

group::DeviceMask PhysicalDevice::presenters() const {
  return peers_ & group::DeviceMask{instance_.hardware().presenters};
}

Instance::Instance(Settings settings, ReportFolder* report, const ExtensionSet& extensions,
                   const HostAllocator& host)
    : settings_{std::move(settings)},
      report_{report},
      target_{jit::chooseTarget(settings_)},
      extensions_{extensions},
      hostHeap_{heapBytes()} {
  if (hardware().groups.empty()) settings_.hardware.groups = {settings_.devices};
  uint32_t position = 0;
  for (const uint32_t size : hardware().groups) {
    const group::DeviceMask peers{group::DeviceMask::firstDevices(size).bits() << position};
    for (const uint32_t end = position + size; position < end; ++position)
      physicalDevices_.push_back(host.make<PhysicalDevice>(*this, position, peers));
  }
}

group::ReporterOptions Instance::reporting() {
  return {[this](const group::Report& report) { messengers_.deliver(report); },
          settings_.suppressions, report_, settings_.errorLog};
}

Result<Owned<Instance>> createInstance(const VkInstanceCreateInfo& info,
                                       const HostAllocator& host) {
  warnOfUnknownSettings();
  auto settings = readSettings();
  if (!settings) return settings.error();
  ExtensionSet extensions;
  const auto enabled = extensions.enable(
      Level::instance, {info.ppEnabledExtensionNames, info.enabledExtensionCount});
  if (!enabled) return enabled.error();
  const Result<ReportFolder*> report = openReport(*settings);
  if (!report) return report.error();
  return host.make<Instance>(std::move(*settings), *report, extensions, host);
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
  const Hardware& hardware = instance.hardware();
  return out.fill(hardware.groups.size(), [&](VkPhysicalDeviceGroupProperties& group,
                                              uint32_t index) {
    const uint32_t first = std::reduce(hardware.groups.begin(), hardware.groups.begin() + index);
    group.physicalDeviceCount = hardware.groups[index];
    std::ranges::fill(group.physicalDevices, VK_NULL_HANDLE);
    for (uint32_t member = 0; member < group.physicalDeviceCount; ++member)
      group.physicalDevices[member] = toHandle(instance.physicalDevices()[first + member].get());
    group.subsetAllocation =
        hardware.subsetAllocation && group.physicalDeviceCount > 1 ? VK_TRUE : VK_FALSE;
  });
}

}  // namespace tandem::icd
