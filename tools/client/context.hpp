// The start of an ordinary Vulkan 1.1 program: an instance, a logical device and one queue.
//
// The client library serves the demo, the benchmark and the examples. It knows nothing of Tandem
// and reaches a driver only through the loader. Failures are thrown as std::runtime_error.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <functional>
#include <type_traits>
#include <vector>

namespace tandem::client {

/// Throws if `result` is an error. `action` completes the words "cannot ...".
void check(VkResult result, const char* action);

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
  explicit Instance(const std::vector<const char*>& extensions = {});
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

/// A logical device. It owns what is created through it, and destroys that in reverse order.
class Context {
 public:
  /// Ends the life of whatever is created through the context during its own.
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

  explicit Context(const ContextOptions& options = {});
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  VkInstance instance() const { return instance_.handle(); }
  VkDevice device() const { return device_; }
  VkQueue queue() const { return queue_; }
  const std::vector<VkPhysicalDevice>& members() const { return members_; }
  uint32_t deviceCount() const { return static_cast<uint32_t>(members_.size()); }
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
  void defer(std::function<void()> cleanup) { cleanups_.push_back(std::move(cleanup)); }

  /// From the first memory type that fits. Device-local memory gets an instance on each device.
  VkDeviceMemory allocate(const VkMemoryRequirements& needs, VkMemoryPropertyFlags properties);
  /// Lives as long as the context, and may be begun again and again.
  VkCommandBuffer createCommandBuffer();
  VkFence createFence();
  VkSemaphore createSemaphore();
  /// Waits for the fence and resets it.
  void await(VkFence fence) const;

  /// Records commands, runs them on every device and waits. The host then sees what they wrote.
  void execute(const std::function<void(VkCommandBuffer)>& record);

 private:
  void destroyAllBut(size_t kept);

  Instance instance_;
  std::vector<VkPhysicalDevice> members_;
  VkDevice device_ = VK_NULL_HANDLE;
  VkQueue queue_ = VK_NULL_HANDLE;
  VkCommandPool commandPool_ = VK_NULL_HANDLE;
  VkCommandBuffer commands_ = VK_NULL_HANDLE;
  VkFence done_ = VK_NULL_HANDLE;
  std::vector<std::function<void()>> cleanups_;
};

}  // namespace tandem::client
