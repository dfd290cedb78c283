// What kind of machine is simulated, and how it misbehaves.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace tandem {

constexpr VkPeerMemoryFeatureFlags allPeerFeatures =
    VK_PEER_MEMORY_FEATURE_COPY_SRC_BIT | VK_PEER_MEMORY_FEATURE_COPY_DST_BIT |
    VK_PEER_MEMORY_FEATURE_GENERIC_SRC_BIT | VK_PEER_MEMORY_FEATURE_GENERIC_DST_BIT;
constexpr VkDeviceGroupPresentModeFlagsKHR allPresentModes =
    VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR | VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR |
    VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR |
    VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR;

struct Hardware {
  /// The size of each group. Empty: all devices form one.
  std::vector<uint32_t> groups;
  /// What a device may do with its peers' local memory.
  VkPeerMemoryFeatureFlags peerFeatures = allPeerFeatures;
  bool subsetAllocation = true;
  VkDeviceGroupPresentModeFlagsKHR presentModes = allPresentModes;
  /// A bit for each physical device that has a presentation engine.
  uint32_t presenters = ~0U;
  /// The size of each device's local heap. 0 stands for half of the machine's memory.
  uint32_t heapMebibytes = 0;
  /// Whether there is a memory type that is host-cached and not coherent.
  bool nonCoherentMemory = false;
  /// How far each physical device's clock is ahead of the one before it.
  uint64_t clockOffsetNanoseconds = 0;
  /// Whether an opaque file descriptor can be imported by a device with another UUID.
  bool sharesAcrossUuids = true;
  /// Only Khronos grants a conformance version, so it is zero unless the user simulates one.
  VkConformanceVersion conformanceVersion{};

  /// Set where devices are delayed on purpose (`--skew`): the index of the one that is not.
  std::optional<uint32_t> skew;
  /// The calls that fail on purpose, counted from 1 in each VkInstance. 0: none.
  uint64_t losingSubmit = 0;
  uint64_t failingAllocation = 0;
};

}  // namespace tandem
