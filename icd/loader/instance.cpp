#include "icd/loader/instance.hpp"

#include <link.h>

#include <numeric>

#include "base/bits.hpp"
#include "base/log.hpp"
#include "base/report_folder.hpp"
#include "base/run_log.hpp"
#include "checker/checker.hpp"
#include "icd/device/limits.hpp"
#include "icd/entry_points.hpp"
#include "jit/warnings.hpp"
#include "platform/machine.hpp"

namespace tandem::icd {
namespace {

/// Every heap draws on the same memory, and takes only what is written.
uint64_t heapBytes() {
  constexpr uint64_t granularity = uint64_t{64} << 20;
  return roundUp(usableMemoryBytes() / 2, granularity);
}

/// The loader has opened every driver before it creates an instance of any.
bool isBesideAnotherCpuDriver() {
  const auto isCpuDriver = [](dl_phdr_info* library, size_t, void*) {
    const std::string_view path = library->dlpi_name;
    return path.ends_with("libvulkan_lvp.so") || path.ends_with("libvk_swiftshader.so") ? 1 : 0;
  };
  return dl_iterate_phdr(isCpuDriver, nullptr) != 0;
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
      localHeap_{localHeapBytes(instance.hardware())} {
  if (instance.sortsLast()) properties_.core.deviceID = INT32_MAX;
}

group::DeviceMask PhysicalDevice::presenters() const {
  return peers_ & group::DeviceMask{instance_.hardware().presenters};
}

Instance::Instance(Settings settings, ReportFolder* report, const ExtensionSet& extensions,
                   const HostAllocator& host)
    : settings_{std::move(settings)},
      report_{report},
      target_{jit::chooseTarget(settings_)},
      extensions_{extensions},
      hostHeap_{heapBytes()},
      sortsLast_{settings_.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU &&
                 isBesideAnotherCpuDriver()} {
  target_.warnings = std::make_shared<jit::Warnings>(
      [messengers = messengers_](const char* id, const std::string& line) {
        const DebugObjectInfo noObject;
        messengers->deliver({group::Severity::warning, id, &noObject, line});
      });
  if (settings_.check || report_ != nullptr)
    checker_ =
        check::makeChecker({settings_.check, settings_.thorough, report_, hardware().peerFeatures});
  if (hardware().groups.empty()) settings_.hardware.groups = {settings_.devices};
  uint32_t position = 0;
  for (const uint32_t size : hardware().groups) {
    const group::DeviceMask peers{group::DeviceMask::firstDevices(size).bits() << position};
    for (const uint32_t end = position + size; position < end; ++position)
      physicalDevices_.push_back(host.make<PhysicalDevice>(*this, position, peers));
  }
}

group::ReporterOptions Instance::reporting() {
  return {[this](const group::Message& message) { messengers_->deliver(message); },
          settings_.suppressions, report_, settings_.errorLog};
}

Result<Owned<Instance>> createInstance(const VkInstanceCreateInfo& info,
                                       const HostAllocator& host) {
  noteInRunLog(RunEvent::instanceRequested);
  warnOfUnknownSettings();
  auto settings = readSettings();
  if (!settings) return settings.error();
  for (const std::string& warning : settings->warnings) logWarning(warning);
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
