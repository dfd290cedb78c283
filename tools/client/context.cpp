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

uint32_t universalQueueFamily(const std::vector<VkQueueFamilyProperties>& families) {
  constexpr VkQueueFlags wanted = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
  for (uint32_t index = 0; index < families.size(); ++index) {
    if ((families[index].queueFlags & wanted) == wanted) return index;
  }
  throw std::runtime_error("the device has no queue for both graphics and compute");
}

}  // namespace

void check(VkResult result, const char* action) {
  if (result < 0) throw std::runtime_error(fmt::format("cannot {}: {}", action, describe(result)));
}

Instance::Instance(const std::vector<const char*>& extensions, uint32_t apiVersion,
                   const std::vector<const char*>& layers) {
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .apiVersion = apiVersion};
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pApplicationInfo = &application,
                                  .enabledLayerCount = countOf(layers),
                                  .ppEnabledLayerNames = layers.data(),
                                  .enabledExtensionCount = countOf(extensions),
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
    : ownInstance_{options.instanceExtensions}, instance_{ownInstance_->handle()} {
  createDevice({.members = chooseMembers(*ownInstance_, options.mostDevices),
                .extensions = options.deviceExtensions,
                .features = options.features});
}

Context::Context(VkInstance instance, const DeviceOptions& options) : instance_{instance} {
  createDevice(options);
}

Context::~Context() { destroyDevice(); }

void Context::createDevice(const DeviceOptions& options) {
  members_ = options.members;
  const auto families = enumerate(VkQueueFamilyProperties{},
                                  vkGetPhysicalDeviceQueueFamilyProperties, physicalDevice());
  family_ = universalQueueFamily(families);
  const std::vector<float> priorities(
      std::ranges::max(families, {}, &VkQueueFamilyProperties::queueCount).queueCount, 1);
  std::vector<VkDeviceQueueCreateInfo> queues;
  for (uint32_t family = 0; family < families.size(); ++family) {
    if (family != family_ && !options.allQueues) continue;
    queues.push_back({.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                      .queueFamilyIndex = family,
                      .queueCount = options.allQueues ? families[family].queueCount : 1,
                      .pQueuePriorities = priorities.data()});
  }

  const VkDeviceGroupDeviceCreateInfo group{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO,
      .pNext = options.features,
      .physicalDeviceCount = deviceCount(),
      .pPhysicalDevices = members_.data()};
  const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                .pNext = &group,
                                .queueCreateInfoCount = countOf(queues),
                                .pQueueCreateInfos = queues.data(),
                                .enabledExtensionCount = countOf(options.extensions),
                                .ppEnabledExtensionNames = options.extensions.data()};
  check(vkCreateDevice(physicalDevice(), &info, nullptr, &device_), "create a logical device");

  try {
    commandPools_.resize(families.size());
    for (const VkDeviceQueueCreateInfo& created : queues) {
      commandPools_[created.queueFamilyIndex] =
          create(vkCreateCommandPool, vkDestroyCommandPool,
                 {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                  .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                  .queueFamilyIndex = created.queueFamilyIndex});
    }
    commands_ = createCommandBuffer();
    done_ = createFence();
  } catch (...) {
    // No destructor follows a constructor that throws.
    destroyDevice();
    throw;
  }
}

void Context::destroyAllBut(size_t kept) {
  vkDeviceWaitIdle(device_);
  for (; cleanups_.size() > kept; cleanups_.pop_back()) cleanups_.back()();
}

void Context::destroyDevice() {
  destroyAllBut(0);
  vkDestroyDevice(device_, nullptr);
}

VkQueue Context::queue(uint32_t family, uint32_t index) const {
  VkQueue result = VK_NULL_HANDLE;
  vkGetDeviceQueue(device_, family, index, &result);
  return result;
}

VkCommandBuffer Context::createCommandBuffer(uint32_t family, VkCommandBufferLevel level) {
  VkCommandPool pool = commandPools_.at(family);
  const VkCommandBufferAllocateInfo info{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                         .commandPool = pool,
                                         .level = level,
                                         .commandBufferCount = 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  check(vkAllocateCommandBuffers(device_, &info, &commands), "allocate a command buffer");
  defer([this, pool, commands] { vkFreeCommandBuffers(device_, pool, 1, &commands); });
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

void Context::enqueue(VkCommandBuffer commands, uint32_t deviceMask, VkFence fence) const {
  // Without this structure, only device 0 would run the commands.
  const VkDeviceGroupSubmitInfo group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                      .commandBufferCount = 1,
                                      .pCommandBufferDeviceMasks = &deviceMask};
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .pNext = &group,
                          .commandBufferCount = 1,
                          .pCommandBuffers = &commands};
  check(vkQueueSubmit(queue(), 1, &info, fence), "submit a command buffer");
}

void Context::execute(const Recorder& record) {
  const VkCommandBufferBeginInfo begin{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                       .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
  check(vkBeginCommandBuffer(commands_, &begin), "begin a command buffer");
  record(commands_);
  vkCmdSetDeviceMask(commands_, allDevices());
  barrier(commands_);
  check(vkEndCommandBuffer(commands_), "record a command buffer");
  enqueue(commands_, allDevices(), done_);
  await(done_);
}

void barrier(VkCommandBuffer commands, VkDependencyFlags flags) {
  const VkMemoryBarrier memory{.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
                               .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                               .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT |
                                                VK_ACCESS_MEMORY_WRITE_BIT |
                                                VK_ACCESS_HOST_READ_BIT};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, flags, 1,
                       &memory, 0, nullptr, 0, nullptr);
}

}  // namespace tandem::client
