#include "icd/device/device.hpp"

#include <fmt/core.h>

#include "base/run_log.hpp"
#include "icd/chain.hpp"
#include "icd/commands/mask_coverage.hpp"
#include "icd/device/limits.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {
namespace {

group::GroupOptions groupOptions(std::span<PhysicalDevice* const> members,
                                 const Features& features) {
  Instance& instance = members.front()->instance();
  const Settings& settings = instance.settings();
  group::GroupOptions options{
      .target = instance.target(),
      .threads = settings.threads,
      .timeLimitSeconds = settings.timeLimitSeconds,
      .waitLimitSeconds = settings.timeLimitGiven ? settings.timeLimitSeconds : 0,
      .clockOffsetNanoseconds = settings.hardware.clockOffsetNanoseconds,
      .hostHeap = &instance.hostHeap(),
      .subsetAllocation = instance.hardware().subsetAllocation,
      .skew = instance.hardware().skew,
      .perViewViewports = features.multiviewPerViewViewports,
      .observer = instance.observer(),
      .checks = settings.check,
      .reporting = instance.reporting()};
  for (PhysicalDevice* member : members) {
    options.reporting.physicalDevices.push_back(member->position());
    options.localHeaps.push_back(&member->localHeap());
    options.hostVisibleLocalHeaps.push_back(&member->hostVisibleLocalHeap());
  }
  return options;
}

/// The physical devices in the order of their device indices.
Result<std::vector<PhysicalDevice*>> chooseMembers(PhysicalDevice& device,
                                                   const VkDeviceCreateInfo& info) {
  const auto* wanted = chained<VkDeviceGroupDeviceCreateInfo>(info);
  if (wanted == nullptr || wanted->physicalDeviceCount == 0) return std::vector{&device};

  Instance& instance = device.instance();
  group::Reporter reporter{instance.reporting()};
  if (wanted->physicalDeviceCount > group::maxDevices) {
    return Error{VK_ERROR_INITIALIZATION_FAILED,
                 fmt::format("a device cannot have {} members; the most is {}",
                             wanted->physicalDeviceCount, group::maxDevices)};
  }
  std::vector<PhysicalDevice*> members;
  for (VkPhysicalDevice handle : std::span{wanted->pPhysicalDevices, wanted->physicalDeviceCount}) {
    PhysicalDevice* member = fromHandle(handle);
    if (std::ranges::count(instance.physicalDevices(), member, &Owned<PhysicalDevice>::get) == 0 ||
        member->peers().bits() != device.peers().bits()) {
      reporter.error("VUID-VkDeviceGroupDeviceCreateInfo-pPhysicalDevices-00376",
                     device.debugInfo(),
                     fmt::format("member {} is from another group", members.size()));
      return Error{VK_ERROR_INITIALIZATION_FAILED};
    }
    if (std::ranges::count(members, member) != 0) {
      reporter.error("VUID-VkDeviceGroupDeviceCreateInfo-pPhysicalDevices-00375",
                     member->debugInfo(),
                     fmt::format("physical device {} is listed twice", member->position()));
    }
    members.push_back(member);
  }
  if (std::ranges::count(members, &device) == 0) {
    reporter.error("VUID-VkDeviceGroupDeviceCreateInfo-physicalDeviceCount-00377",
                   device.debugInfo(),
                   fmt::format("physical device {} is not among the members", device.position()));
  }
  return members;
}

}  // namespace

Queue::Queue(Device& device, uint32_t family, uint32_t index)
    : device_{device},
      family_{family},
      index_{index},
      groupQueue_{device.group(), {family, index}} {}

Device::Device(std::vector<PhysicalDevice*> members, const Features& features,
               const ExtensionSet& extensions)
    : members_{std::move(members)},
      features_{features},
      extensions_{extensions},
      group_{groupOptions(members_, features)} {
  CallScope::addDevice(*this);
}

Device::~Device() {
  CallScope::removeDevice(*this);
  MaskCoverage::reportAllOf(reporter());
  // A wait that nobody will end must not keep a queue's thread alive.
  group_.monitor().lose({});
}

group::DeviceMask Device::presenters() const {
  group::DeviceMask found;
  for (const group::DeviceIndex device : everyDevice())
    if (members_[number(device)]->presents()) found = found | group::DeviceMask::only(device);
  return found;
}

VkDeviceGroupPresentModeFlagsKHR Device::presentModes() const {
  if (size() == 1) return VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
  return instance().hardware().presentModes;
}

group::DeviceMask Device::checkedMask(uint32_t bits, const char* vuid, const Object& object) {
  const group::DeviceMask mask{bits};
  if (!everyDevice().covers(mask)) {
    reporter().error(
        vuid, object.debugInfo(),
        fmt::format("device mask {:#x} names devices beyond the {} that exist", bits, size()));
  }
  return mask & everyDevice();
}

group::DeviceIndex Device::checkedIndex(uint32_t index, const char* vuid, const Object& object) {
  if (index < size()) return group::DeviceIndex{index};
  reporter().error(
      vuid, object.debugInfo(),
      fmt::format("device index {} is beyond the {} devices that exist", index, size()));
  return {};
}

Object* Device::findObject(VkObjectType type, uint64_t handle) {
  if (type == VK_OBJECT_TYPE_DEVICE) return this;
  const bool ours = std::ranges::count(deviceChildTypes, type) != 0;
  auto* object = ours ? reinterpret_cast<Object*>(handle) : nullptr;
  const bool usable = object == nullptr || !CallScope::isNeeded() || CallScope::checkOwner(*object);
  return usable ? object : nullptr;
}

void Device::addQueue(uint32_t family, uint32_t index) {
  queues_.push_back(host().make<Queue>(*this, family, index));
}

Result<Owned<Device>> createDevice(PhysicalDevice& physical, const VkDeviceCreateInfo& info,
                                   const HostAllocator& host) {
  ExtensionSet extensions = physical.instance().extensions();
  const auto enabled =
      extensions.enable(Level::device, {info.ppEnabledExtensionNames, info.enabledExtensionCount});
  if (!enabled) return enabled.error();

  const VkPhysicalDeviceFeatures none{};
  const auto* newer = chained<VkPhysicalDeviceFeatures2>(info);
  const auto* core = newer != nullptr ? &newer->features : info.pEnabledFeatures;
  const Features features = readFeatures(core != nullptr ? *core : none, info.pNext);
  if (const char* missing = firstMissingFeature(features, deviceFeatures()))
    return Error{VK_ERROR_FEATURE_NOT_PRESENT,
                 fmt::format("the feature {} is not supported", missing)};

  auto members = chooseMembers(physical, info);
  if (!members) return members.error();
  Owned<Device> device = host.make<Device>(std::move(*members), features, extensions);
  for (const auto& queues : std::span{info.pQueueCreateInfos, info.queueCreateInfoCount}) {
    const uint32_t family = queues.queueFamilyIndex;
    if (family >= queueFamilies.size() || queues.queueCount > queueFamilies[family].queueCount) {
      return Error{
          VK_ERROR_INITIALIZATION_FAILED,
          fmt::format("queue family {} does not have {} queues", family, queues.queueCount)};
    }
    // A queue is a thread of this process, which cannot take precedence over others.
    if (const auto* urgency = chained<VkDeviceQueueGlobalPriorityCreateInfoKHR>(queues);
        urgency != nullptr && urgency->globalPriority > VK_QUEUE_GLOBAL_PRIORITY_MEDIUM_KHR)
      return Error{features.globalPriorityQuery ? VK_ERROR_INITIALIZATION_FAILED
                                                : VK_ERROR_NOT_PERMITTED_KHR};
    for (uint32_t index = 0; index < queues.queueCount; ++index) device->addQueue(family, index);
  }
  noteInRunLog(RunEvent::deviceCreated);
  return device;
}

void getDeviceQueue2(Device& device, const VkDeviceQueueInfo2& info, VkQueue& out) {
  out = VK_NULL_HANDLE;
  for (const Owned<Queue>& queue : device.queues())
    if (info.flags == 0 && queue->is(info.queueFamilyIndex, info.queueIndex))
      out = toHandle(queue.get());
}

void getDeviceQueue(Device& device, uint32_t family, uint32_t index, VkQueue& out) {
  getDeviceQueue2(device, {.queueFamilyIndex = family, .queueIndex = index}, out);
}

Result<void> deviceWaitIdle(Device& device) {
  VkResult result = VK_SUCCESS;
  for (const Owned<Queue>& queue : device.queues()) result = queue->groupQueue().waitIdle();
  return Error{result};
}

}  // namespace tandem::icd
