// The logical device and its queues.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "devgroup/execution/queue.hpp"
#include "devgroup/group.hpp"
#include "icd/capabilities.hpp"
#include "icd/loader/extensions.hpp"
#include "icd/loader/instance.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

class Queue : public Object {
 public:
  Queue(Device& device, uint32_t family, uint32_t index);

  Device& device() const { return device_; }
  bool is(uint32_t family, uint32_t index) const { return family == family_ && index == index_; }
  group::Queue& groupQueue() { return groupQueue_; }

 private:
  Device& device_;
  uint32_t family_;
  uint32_t index_;
  group::Queue groupQueue_;
};

class Device : public Object {
 public:
  Device(std::vector<PhysicalDevice*> members, const Features& features,
         const ExtensionSet& extensions);
  ~Device();

  Instance& instance() const { return members_.front()->instance(); }
  /// The physical devices, by device index.
  std::span<PhysicalDevice* const> members() const { return members_; }
  const Features& features() const { return features_; }
  /// The enabled extensions, those of the instance included.
  const ExtensionSet& extensions() const { return extensions_; }

  group::Group& group() { return group_; }
  group::Reporter& reporter() { return group_.reporter(); }
  uint32_t size() const { return group_.size(); }
  group::DeviceMask everyDevice() const { return group_.everyDevice(); }

  /// The members that have a presentation engine.
  group::DeviceMask presenters() const;
  VkDeviceGroupPresentModeFlagsKHR presentModes() const;

  /// Reports `vuid` if `bits` names a device that does not exist, and leaves such devices out.
  group::DeviceMask checkedMask(uint32_t bits, const char* vuid, const Object& object);
  /// Reports `vuid` if there is no such device, and yields device 0 then.
  group::DeviceIndex checkedIndex(uint32_t index, const char* vuid, const Object& object);

  /// Null for an object that is not the device's: its handle may be the loader's or a layer's.
  Object* findObject(VkObjectType type, uint64_t handle);
  std::mutex& privateDataMutex() { return privateDataMutex_; }

  void addQueue(uint32_t family, uint32_t index);
  std::span<const Owned<Queue>> queues() const { return queues_; }

 private:
  std::vector<PhysicalDevice*> members_;
  Features features_;
  ExtensionSet extensions_;
  std::mutex privateDataMutex_;
  group::Group group_;
  std::vector<Owned<Queue>> queues_;
};

}  // namespace tandem::icd
