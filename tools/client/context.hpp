// The start of an ordinary Vulkan program: an instance, and a logical device with its queues.
//
// The client library serves the demo, the benchmark, the examples and the tests. It knows nothing
// of Tandem and reaches a driver only through the loader. It throws std::runtime_error on failure.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <type_traits>
#include <vector>

namespace tandem::client {

/// Throws if `result` is an error. `action` completes the words "cannot ...".
void check(VkResult result, const char* action);

/// The size of a container, in the 32 bits that Vulkan counts in.
uint32_t countOf(const auto& range) { return static_cast<uint32_t>(std::size(range)); }

/// Calls a Vulkan function that lists things twice: for their number, then for the things.
template <class Item, class Function, class... Arguments>
std::vector<Item> enumerate(const Item& blank, Function list, Arguments... arguments) {
  uint32_t count = 0;
  list(arguments..., &count, nullptr);
  std::vector<Item> items(count, blank);
  list(arguments..., &count, items.data());
  items.resize(count);
  return items;
}

class Instance {
 public:
  explicit Instance(const std::vector<const char*>& extensions = {},
                    uint32_t apiVersion = VK_API_VERSION_1_1,
                    const std::vector<const char*>& layers = {});
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance();

  VkInstance handle() const { return handle_; }
  std::vector<VkPhysicalDeviceGroupProperties> groups() const;

 private:
  VkInstance handle_ = VK_NULL_HANDLE;
};

struct ContextOptions {
  /// How many members of the largest group the logical device spans, at most.
  uint32_t mostDevices = VK_MAX_DEVICE_GROUP_SIZE;
  std::vector<const char*> instanceExtensions;
  std::vector<const char*> deviceExtensions;
  /// A chain of feature structures to enable.
  const void* features = nullptr;
};

struct DeviceOptions {
  /// Physical devices of one group, in the order of their device indices.
  std::vector<VkPhysicalDevice> members;
  std::vector<const char*> extensions;
  /// A chain of feature structures to enable.
  const void* features = nullptr;
  /// Creates every queue of every family, in place of one for graphics and compute.
  bool allQueues = false;
};

using Recorder = std::function<void(VkCommandBuffer)>;

/// A logical device. It owns what is created through it, and destroys that in reverse order.
class Context {
 public:
  /// When a scope ends, it destroys what was created through the context since it began.
  class Scope {
   public:
    explicit Scope(Context& context) : context_{context}, kept_{context.cleanups_.size()} {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { context_.destroyAllBut(kept_); }

   private:
    Context& context_;
    size_t kept_;
  };

  /// Creates an instance too, and spans its largest device group.
  explicit Context(const ContextOptions& options = {});
  /// Uses the caller's instance, which must outlive the context.
  Context(VkInstance instance, const DeviceOptions& options);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  VkInstance instance() const { return instance_; }
  VkPhysicalDevice physicalDevice(uint32_t index = 0) const { return members_.at(index); }
  VkDevice device() const { return device_; }
  /// The first queue for both graphics and compute. The context submits to this one.
  VkQueue queue() const { return queue(family_); }
  VkQueue queue(uint32_t family, uint32_t index = 0) const;
  uint32_t deviceCount() const { return countOf(members_); }
  /// The mask of all devices.
  uint32_t allDevices() const { return ~0U >> (32 - deviceCount()); }

  /// For example: create(vkCreateFence, vkDestroyFence, {.sType = ...}).
  template <class Handle, class Info>
  Handle create(VkResult (*make)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
                void (*destroy)(VkDevice, Handle, const VkAllocationCallbacks*),
                const std::type_identity_t<Info>& info) {
    Handle handle = VK_NULL_HANDLE;
    check(make(device_, &info, nullptr, &handle), "create an object");
    defer([this, destroy, handle] { destroy(device_, handle, nullptr); });
    return handle;
  }
  /// Runs `cleanup` once the device is idle, when the innermost `Scope` or the context ends.
  void defer(std::function<void()> cleanup) { cleanups_.push_back(std::move(cleanup)); }

  /// Allocates a command buffer for `queue()`. It may be begun again and again.
  VkCommandBuffer createCommandBuffer() { return createCommandBuffer(family_); }
  VkCommandBuffer createCommandBuffer(uint32_t family,
                                      VkCommandBufferLevel level = VK_COMMAND_BUFFER_LEVEL_PRIMARY);
  VkFence createFence();
  VkSemaphore createSemaphore();
  /// Waits for the fence and resets it.
  void await(VkFence fence) const;

  /// Submits a command buffer to the devices of the mask, and does not wait for it.
  void enqueue(VkCommandBuffer commands, uint32_t deviceMask, VkFence fence = VK_NULL_HANDLE) const;
  /// Records commands, runs them on every device and waits. The host then sees what they wrote.
  void execute(const Recorder& record);

 private:
  void createDevice(const DeviceOptions& options);
  void destroyAllBut(size_t kept);
  void destroyDevice();

  std::optional<Instance> ownInstance_;
  VkInstance instance_;
  std::vector<VkPhysicalDevice> members_;
  VkDevice device_ = VK_NULL_HANDLE;
  uint32_t family_ = 0;
  /// By queue family, and null for a family without queues.
  std::vector<VkCommandPool> commandPools_;
  VkCommandBuffer commands_ = VK_NULL_HANDLE;
  VkFence done_ = VK_NULL_HANDLE;
  std::vector<std::function<void()>> cleanups_;
};

/// Makes all earlier writes visible to all later commands, and to the host.
void barrier(VkCommandBuffer commands, VkDependencyFlags flags = 0);

}  // namespace tandem::client
