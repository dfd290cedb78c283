#include "tools/client/context.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

namespace tandem::client {
namespace {

std::string describe(VkResult result) {
  switch (result) {
    case VK_ERROR_OUT_OF_HOST_MEMORY: return "out of host memory";
    case VK_ERROR_OUT_OF_DEVICE_MEMORY: return "out of device memory";
    case VK_ERROR_INITIALIZATION_FAILED: return "initialization failed";
    case VK_ERROR_DEVICE_LOST: return "the device was lost";
    case VK_ERROR_EXTENSION_NOT_PRESENT: return "an extension is missing";
    case VK_ERROR_FEATURE_NOT_PRESENT: return "a feature is missing";
    case VK_ERROR_INCOMPATIBLE_DRIVER: return "the loader found no driver that works";
    default: return fmt::format("VkResult {}", static_cast<int>(result));
  }
}

std::vector<VkPhysicalDevice> chooseMembers(const Instance& instance, uint32_t most) {
  const auto groups = instance.groups();
  if (groups.empty()) throw std::runtime_error("there is no Vulkan device");
  const auto& largest =
      *std::ranges::max_element(groups, {}, &VkPhysicalDeviceGroupProperties::physicalDeviceCount);
  return {largest.physicalDevices,
          largest.physicalDevices + std::min(largest.physicalDeviceCount, most)};
}

uint32_t universalQueueFamily(VkPhysicalDevice device) {
  constexpr VkQueueFlags wanted = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
  const auto families =
      enumerate(VkQueueFamilyProperties{}, vkGetPhysicalDeviceQueueFamilyProperties, device);
  for (uint32_t index = 0; index < families.size(); ++index) {
    if ((families[index].queueFlags & wanted) == wanted) return index;
  }
  throw std::runtime_error("the device has no queue for both graphics and compute");
}

}  // namespace

void check(VkResult result, const char* action) {
  if (result < 0) throw std::runtime_error(fmt::format("cannot {}: {}", action, describe(result)));
}

Instance::Instance(const std::vector<const char*>& extensions) {
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .apiVersion = VK_API_VERSION_1_1};
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pApplicationInfo = &application,
                                  .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
                                  .ppEnabledExtensionNames = extensions.data()};
  check(vkCreateInstance(&info, nullptr, &handle_), "create a Vulkan instance");
}

Instance::~Instance() { vkDestroyInstance(handle_, nullptr); }

std::vector<VkPhysicalDeviceGroupProperties> Instance::groups() const {
  return enumerate(
      VkPhysicalDeviceGroupProperties{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GROUP_PROPERTIES},
      vkEnumeratePhysicalDeviceGroups, handle_);
}

Context::Context(const ContextOptions& options)
    : instance_{options.instanceExtensions},
      members_{chooseMembers(instance_, options.mostDevices)} {
  const uint32_t family = universalQueueFamily(members_[0]);
  const float priority = 1;
  const VkDeviceQueueCreateInfo queue{.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                      .queueFamilyIndex = family,
                                      .queueCount = 1,
                                      .pQueuePriorities = &priority};
  const VkDeviceGroupDeviceCreateInfo group{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO,
      .pNext = options.features,
      .physicalDeviceCount = deviceCount(),
      .pPhysicalDevices = members_.data()};
  const VkDeviceCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
      .pNext = &group,
      .queueCreateInfoCount = 1,
      .pQueueCreateInfos = &queue,
      .enabledExtensionCount = static_cast<uint32_t>(options.deviceExtensions.size()),
      .ppEnabledExtensionNames = options.deviceExtensions.data()};
  check(vkCreateDevice(members_[0], &info, nullptr, &device_), "create a logical device");
  vkGetDeviceQueue(device_, family, 0, &queue_);

  commandPool_ = create(vkCreateCommandPool, vkDestroyCommandPool,
                        {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                         .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                         .queueFamilyIndex = family});
  commands_ = createCommandBuffer();
  done_ = createFence();
}

Context::~Context() {
  destroyAllBut(0);
  vkDestroyDevice(device_, nullptr);
}

void Context::destroyAllBut(size_t kept) {
  vkDeviceWaitIdle(device_);
  for (; cleanups_.size() > kept; cleanups_.pop_back()) cleanups_.back()();
}

VkDeviceMemory Context::allocate(const VkMemoryRequirements& needs,
                                 VkMemoryPropertyFlags properties) {
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(members_[0], &memory);
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    if (((needs.memoryTypeBits >> type) & 1) != 0 &&
        (memory.memoryTypes[type].propertyFlags & properties) == properties) {
      return create(vkAllocateMemory, vkFreeMemory,
                    {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                     .allocationSize = needs.size,
                     .memoryTypeIndex = type});
    }
  }
  throw std::runtime_error("the device has no suitable memory type");
}

VkCommandBuffer Context::createCommandBuffer() {
  const VkCommandBufferAllocateInfo info{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                         .commandPool = commandPool_,
                                         .commandBufferCount = 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  check(vkAllocateCommandBuffers(device_, &info, &commands), "allocate a command buffer");
  return commands;
}

VkFence Context::createFence() {
  return create(vkCreateFence, vkDestroyFence, {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO});
}

VkSemaphore Context::createSemaphore() {
  return create(vkCreateSemaphore, vkDestroySemaphore,
                {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO});
}

void Context::await(VkFence fence) const {
  check(vkWaitForFences(device_, 1, &fence, VK_TRUE, UINT64_MAX), "wait for a fence");
  check(vkResetFences(device_, 1, &fence), "reset a fence");
}

void Context::execute(const std::function<void(VkCommandBuffer)>& record) {
  const VkCommandBufferBeginInfo begin{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                       .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
  check(vkBeginCommandBuffer(commands_, &begin), "begin a command buffer");
  record(commands_);

  const uint32_t mask = allDevices();
  vkCmdSetDeviceMask(commands_, mask);
  const VkMemoryBarrier visible{
      .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vkCmdPipelineBarrier(commands_, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
                       &visible, 0, nullptr, 0, nullptr);
  check(vkEndCommandBuffer(commands_), "record a command buffer");

  // Without this structure, only device 0 would run the commands.
  const VkDeviceGroupSubmitInfo group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                      .commandBufferCount = 1,
                                      .pCommandBufferDeviceMasks = &mask};
  const VkSubmitInfo submit{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            .pNext = &group,
                            .commandBufferCount = 1,
                            .pCommandBuffers = &commands_};
  check(vkQueueSubmit(queue_, 1, &submit, done_), "submit a command buffer");
  await(done_);
}

}  // namespace tandem::client
