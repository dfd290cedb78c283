#include "tools/client/memory.hpp"

#include <stdexcept>

namespace tandem::client {
namespace {

uint32_t chooseMemoryType(const Context& context, uint32_t allowedTypes, bool deviceLocal) {
  const VkMemoryPropertyFlags wanted =
      deviceLocal ? VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
                  : VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
  VkPhysicalDeviceMemoryProperties properties;
  vkGetPhysicalDeviceMemoryProperties(context.physicalDevice(), &properties);
  for (uint32_t type = 0; type < properties.memoryTypeCount; ++type)
    if ((allowedTypes >> type & 1) != 0 &&
        (properties.memoryTypes[type].propertyFlags & wanted) == wanted)
      return type;
  throw std::runtime_error("the device has no suitable memory type");
}

}  // namespace

VkDeviceMemory allocateMemory(Context& context, const VkMemoryRequirements& requirements,
                              const MemoryOptions& options) {
  VkMemoryAllocateFlagsInfo flags{.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                  .flags = options.flags,
                                  .deviceMask = options.deviceMask};
  if (options.deviceMask != 0) flags.flags |= VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT;
  return context.create(vkAllocateMemory, vkFreeMemory,
                        {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                         .pNext = flags.flags != 0 ? &flags : nullptr,
                         .allocationSize = requirements.size,
                         .memoryTypeIndex = chooseMemoryType(context, requirements.memoryTypeBits,
                                                             options.deviceLocal)});
}

VkDeviceMemory bindMemory(Context& context, VkBuffer buffer, const Placement& placement) {
  VkMemoryRequirements requirements;
  vkGetBufferMemoryRequirements(context.device(), buffer, &requirements);
  VkDeviceMemory memory = placement.alias;
  if (memory == VK_NULL_HANDLE) memory = allocateMemory(context, requirements, placement.memory);

  const VkBindBufferMemoryDeviceGroupInfo group{
      .sType = VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_DEVICE_GROUP_INFO,
      .deviceIndexCount = countOf(placement.deviceIndices),
      .pDeviceIndices = placement.deviceIndices.data()};
  const VkBindBufferMemoryInfo info{.sType = VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO,
                                    .pNext = placement.deviceIndices.empty() ? nullptr : &group,
                                    .buffer = buffer,
                                    .memory = memory};
  check(vkBindBufferMemory2(context.device(), 1, &info), "bind a buffer");
  return memory;
}

VkDeviceMemory bindMemory(Context& context, VkImage image, const Placement& placement) {
  VkMemoryRequirements requirements;
  vkGetImageMemoryRequirements(context.device(), image, &requirements);
  VkDeviceMemory memory = placement.alias;
  if (memory == VK_NULL_HANDLE) memory = allocateMemory(context, requirements, placement.memory);

  const VkBindImageMemoryDeviceGroupInfo group{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_DEVICE_GROUP_INFO,
      .deviceIndexCount = countOf(placement.deviceIndices),
      .pDeviceIndices = placement.deviceIndices.data(),
      .splitInstanceBindRegionCount = countOf(placement.splitRegions),
      .pSplitInstanceBindRegions = placement.splitRegions.data()};
  const bool plain = placement.deviceIndices.empty() && placement.splitRegions.empty();
  const VkBindImageMemoryInfo info{.sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO,
                                   .pNext = plain ? nullptr : &group,
                                   .image = image,
                                   .memory = memory};
  check(vkBindImageMemory2(context.device(), 1, &info), "bind an image");
  return memory;
}

}  // namespace tandem::client
