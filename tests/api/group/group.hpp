// What the tests of the device-group rules share. Their names start with the rule that they test,
// as numbered in docs/device-groups.md.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <string>
#include <vector>

#include "tests/support/harness.hpp"

namespace tandem::test {

using Words = std::vector<uint32_t>;
using Ids = std::vector<std::string>;

/// The feature structures that a `Group` enables.
struct GroupFeatures {
  VkPhysicalDeviceBufferDeviceAddressFeatures addresses{};
  VkPhysicalDeviceConditionalRenderingFeaturesEXT conditions{};
  VkPhysicalDeviceDynamicRenderingFeatures rendering{};
  VkPhysicalDeviceSynchronization2Features synchronization{};
  VkPhysicalDeviceTimelineSemaphoreFeatures timelines{};
  VkPhysicalDeviceMultiviewPerViewRenderAreasFeaturesQCOM viewAreas{};
  VkPhysicalDeviceMultiviewPerViewViewportsFeaturesQCOM viewports{};
};

struct GroupOptions {
  /// False for misuse: the validation layer would answer first.
  bool validate = true;
  bool perViewAreas = false;
  bool perViewViewports = false;
  bool multiDeviceAddresses = true;
  /// May be null.
  ContextOptions (*adjust)(ContextOptions) = nullptr;
};

/// A semaphore's value, as one device waits for it or signals it.
struct Point {
  VkSemaphore semaphore = VK_NULL_HANDLE;
  uint64_t value = 0;
  uint32_t device = 0;
  VkPipelineStageFlags2 stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
};

/// One batch of vkQueueSubmit2.
struct Work {
  std::vector<Point> waits;
  VkCommandBuffer commands = VK_NULL_HANDLE;
  uint32_t deviceMask = 0;
  std::vector<Point> signals;
  VkFence fence = VK_NULL_HANDLE;
  /// By default the first.
  VkQueue queue = VK_NULL_HANDLE;
};

/// A logical device over all of `devices`, with every extension that bears on groups.
class Group : private GroupFeatures, public Context {
 public:
  explicit Group(uint32_t devices, const GroupOptions& options = {});

  uint32_t last() const { return deviceCount() - 1; }
  /// Device i's element is `value(i)`.
  template <class Value>
  auto each(const Value& value) const {
    std::vector<decltype(value(0U))> values;
    for (uint32_t device = 0; device < deviceCount(); ++device) values.push_back(value(device));
    return values;
  }
  /// `inside` for the devices of the mask, and `outside` for the rest.
  Words byMask(uint32_t mask, uint32_t inside, uint32_t outside = 0) const;

  /// Zeros, with an instance on each device.
  Buffer localBuffer(uint32_t words = 1, VkBufferUsageFlags extraUsage = 0);
  /// Gives device i's instance of the first word the value `words[i]`.
  void scatter(const Buffer& buffer, const Words& words);
  /// One word as each device finds it.
  Words gather(const Buffer& buffer, uint32_t word = 0);

  VkSemaphore makeSemaphore(VkSemaphoreType type = VK_SEMAPHORE_TYPE_TIMELINE);
  VkEvent makeEvent();
  VkQueryPool makeQueryPool(VkQueryType type, uint32_t count);
  void start(const Work& work);
  void signal(VkSemaphore timeline, uint64_t value);
  /// False if that takes so long that it must be stuck.
  bool await(VkSemaphore timeline, uint64_t value);
  uint64_t valueOf(VkSemaphore timeline);
  void finish();

  void beginRendering(VkCommandBuffer commands, const VkRenderingInfo& info);
  void endRendering(VkCommandBuffer commands);

  /// The sorted ids of the messages so far. A VUID is given by its number.
  Ids takeIds();
};

void fill(VkCommandBuffer commands, const Buffer& buffer, uint32_t value, uint32_t word = 0);
void copyWord(VkCommandBuffer commands, const Buffer& from, const Buffer& to, uint32_t toWord = 0);

/// It points into `areas`.
VkDeviceGroupRenderPassBeginInfo onDevices(uint32_t mask, const std::vector<VkRect2D>& areas = {});
VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM inViews(const std::vector<VkRect2D>& areas);

}  // namespace tandem::test
