// The instance, and the physical devices that it simulates.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/settings.hpp"
#include "devgroup/memory/memory.hpp"
#include "devgroup/observer.hpp"
#include "icd/capabilities.hpp"
#include "icd/loader/debug_utils.hpp"
#include "icd/loader/extensions.hpp"
#include "icd/object.hpp"
#include "icd/present/surface_set.hpp"
#include "jit/target.hpp"

namespace tandem::icd {

constexpr VkQueueFlags transferQueue = VK_QUEUE_TRANSFER_BIT | VK_QUEUE_SPARSE_BINDING_BIT;

/// The queue families: universal, compute-only and transfer-only.
constexpr auto queueFamilies = std::to_array<VkQueueFamilyProperties>({
    {VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | transferQueue, 4, 64, {1, 1, 1}},
    {VK_QUEUE_COMPUTE_BIT | transferQueue, 2, 64, {1, 1, 1}},
    {transferQueue, 2, 64, {1, 1, 1}},
});

class PhysicalDevice : public Object {
 public:
  PhysicalDevice(Instance& instance, uint32_t position, group::DeviceMask peers);

  Instance& instance() const { return instance_; }
  /// The device's place among all of the instance's devices, which is not its index in a logical
  /// device.
  uint32_t position() const { return position_; }
  /// The positions of its group's devices, its own among them.
  group::DeviceMask peers() const { return peers_; }
  /// The peers that have a presentation engine.
  group::DeviceMask presenters() const;
  bool presents() const { return presenters().has(group::DeviceIndex{position_}); }
  const Properties& properties() const { return properties_; }
  group::Heap& localHeap() { return localHeap_; }
  group::Heap& hostVisibleLocalHeap() { return hostVisibleLocalHeap_; }

 private:
  Instance& instance_;
  uint32_t position_;
  group::DeviceMask peers_;
  Properties properties_;
  group::Heap localHeap_;
  group::Heap hostVisibleLocalHeap_{localHeap_.bytes() / 4};
};

class Instance : public Object {
 public:
  /// `report` may be null.
  Instance(Settings settings, ReportFolder* report, const ExtensionSet& extensions,
           const HostAllocator& host);

  const Settings& settings() const { return settings_; }
  const Hardware& hardware() const { return settings_.hardware; }
  const jit::Target& target() const { return target_; }
  const ExtensionSet& extensions() const { return extensions_; }
  /// The devices of each group follow each other in this list.
  std::span<const Owned<PhysicalDevice>> physicalDevices() const { return physicalDevices_; }
  group::Heap& hostHeap() { return hostHeap_; }
  Messengers& messengers() { return *messengers_; }
  SurfaceSet& surfaces() { return surfaces_; }
  /// Whether the devices are to follow those of another CPU driver. Within a type, the loader puts
  /// devices with a PCI address first, and orders the rest by `vendorID ^ deviceID`.
  bool sortsLast() const { return sortsLast_; }
  group::ReporterOptions reporting();
  /// The checker. Null unless the program is checked or has a report written.
  group::Observer* observer() const { return checker_.get(); }

  // Failure injection. Each of these counts a call, and says whether it is the one to fail.
  bool submitIsToFail() { return ++submits_ == hardware().losingSubmit; }
  bool allocationIsToFail() { return ++allocations_ == hardware().failingAllocation; }

 private:
  Settings settings_;
  ReportFolder* report_;
  jit::Target target_;
  ExtensionSet extensions_;
  group::Heap hostHeap_;
  /// Compiled code may outlive the instance, and its warnings go here.
  std::shared_ptr<Messengers> messengers_ = std::make_shared<Messengers>();
  std::unique_ptr<group::Observer> checker_;
  SurfaceSet surfaces_;
  bool sortsLast_;
  std::atomic<uint64_t> submits_ = 0;
  std::atomic<uint64_t> allocations_ = 0;
  std::vector<Owned<PhysicalDevice>> physicalDevices_;
};

}  // namespace tandem::icd
