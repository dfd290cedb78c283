// An instance and a logical device, reached through the real loader and the validation layer.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <functional>
#include <mutex>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "tests/support/process.hpp"

namespace tandem::test {

/// Throws, and so fails the test, unless the result is VK_SUCCESS.
void require(VkResult result, const char* caller = __builtin_FUNCTION(),
             int line = __builtin_LINE());

/// Vulkan counts in 32 bits.
uint32_t countOf(const auto& range) { return static_cast<uint32_t>(std::size(range)); }

/// The whole list from a Vulkan call that ends in a count and an array.
template <class T>
std::vector<T> enumerate(const T& blank, auto call, auto... arguments) {
  uint32_t count = 0;
  call(arguments..., &count, nullptr);
  std::vector<T> items(count, blank);
  call(arguments..., &count, items.data());
  return items;
}

struct ContextOptions {
  /// Vulkan 1.1 or 1.3. With 1.3, every core feature that the device has is on.
  uint32_t version = VK_API_VERSION_1_1;
  /// The size of the physical group.
  uint32_t devices = 1;
  /// Where `settings` has TANDEM_GROUPS: the group that is meant.
  uint32_t group = 0;
  /// Which of them make up the logical device, in order. Empty: all.
  std::vector<uint32_t> members;
  /// Set while the context lives. Others come from the test's environment.
  Variables settings;
  std::vector<const char*> instanceExtensions;
  std::vector<const char*> deviceExtensions;
  /// A chain of feature structures. The features of Vulkan 1.0 that the device has are on anyway,
  /// as are multiview and shader draw parameters.
  void* features = nullptr;
  /// More feature structures, in which all that the device has is on.
  std::vector<VkStructureType> featureTypes;
  bool robustBufferAccess = false;
  /// Turn it off to test misuse: every message is then the driver's.
  bool validate = true;
};

/// A warning or an error that reached the debug messenger.
struct Message {
  /// Usually a VUID.
  std::string id;
  std::string text;
};

/// Vulkan 1.3 with one extension, and all features of its structure.
inline ContextOptions withExtension(const char* name, VkStructureType features,
                                    uint32_t devices = 1) {
  return {.version = VK_API_VERSION_1_3,
          .devices = devices,
          .deviceExtensions = {name},
          .featureTypes = {features}};
}

using Recorder = std::function<void(VkCommandBuffer)>;

/// Owns every object that is made through it. Its end fails the test if there was a message from
/// the validation layer or the driver that the test did not take or allow.
class Context {
 public:
  explicit Context(const ContextOptions& options = {});
  ~Context();
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  VkInstance instance() const { return instance_; }
  VkPhysicalDevice physicalDevice(uint32_t index = 0) const { return members_.at(index); }
  VkDevice device() const { return device_; }
  uint32_t deviceCount() const { return countOf(members_); }
  uint32_t allDevices() const { return ~0U >> (32 - deviceCount()); }
  /// Every queue of every family exists.
  VkQueue queue(uint32_t family = 0, uint32_t index = 0) const;

  const VkPhysicalDeviceFeatures& features() const { return features_; }
  const VkPhysicalDeviceLimits& limits() const { return limits_; }
  VkFormatProperties formatProperties(VkFormat format) const;

  /// An extension's entry point, such as `function<PFN_vkCmdBeginRenderingKHR>("vkCmd...")`.
  template <class Pointer>
  Pointer function(const char* name) const {
    return reinterpret_cast<Pointer>(findFunction(name));
  }

  /// Such as `create(vkCreateFence, vkDestroyFence, {.sType = ...})`.
  template <class Info, class Handle>
  Handle create(VkResult (*make)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
                void (*destroy)(VkDevice, Handle, const VkAllocationCallbacks*),
                const std::type_identity_t<Info>& info, const char* caller = __builtin_FUNCTION(),
                int line = __builtin_LINE()) {
    Handle handle{};
    require(make(device_, &info, nullptr, &handle), caller, line);
    defer([this, destroy, handle] { destroy(device_, handle, nullptr); });
    return handle;
  }

  template <class Handle>
  void setName(VkObjectType type, Handle handle, const std::string& name) const {
    const VkDebugUtilsObjectNameInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                             nullptr, type, reinterpret_cast<uint64_t>(handle),
                                             name.c_str()};
    require(
        function<PFN_vkSetDebugUtilsObjectNameEXT>("vkSetDebugUtilsObjectNameEXT")(device_, &info));
  }

  /// Runs `cleanup` once the device is idle, when the innermost `Scope` or the context ends.
  void defer(std::function<void()> cleanup) { cleanups_.push_back(std::move(cleanup)); }

  /// Destroys what was made during its life, so that a long loop does not pile objects up.
  class Scope {
   public:
    explicit Scope(Context& context) : context_{context}, kept_{context.cleanups_.size()} {}
    ~Scope() { context_.cleanUp(kept_); }
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    Context& context_;
    size_t kept_;
  };

  struct RecordOptions {
    uint32_t family = 0;
    /// The begin mask. 0 leaves it to the default.
    uint32_t deviceMask = 0;
    /// Makes the buffer a secondary one, which continues a render pass if this names one.
    const VkCommandBufferInheritanceInfo* inheritance = nullptr;
  };
  /// A finished command buffer that may be submitted any number of times.
  VkCommandBuffer record(const Recorder& recorder, const RecordOptions& options);
  VkCommandBuffer record(const Recorder& recorder) { return record(recorder, {}); }

  /// Submits to the first queue, on the devices of the mask (0: all), and waits.
  void submit(VkCommandBuffer commands, uint32_t deviceMask = 0);
  /// Records and submits. The work sees all earlier work, and the host sees its results.
  void run(const Recorder& recorder, uint32_t deviceMask = 0);

  /// Hands over the messages so far, which then no longer fail the test.
  std::vector<Message> takeMessages();
  /// Ignores messages whose id contains this. Give the reason in a comment.
  void allowMessage(std::string_view id) { allowed_.emplace_back(id); }

 private:
  void createInstance(const ContextOptions& options);
  void chooseMembers(const ContextOptions& options);
  void createDevice(const ContextOptions& options);
  void cleanUp(size_t kept) noexcept;
  void destroy() noexcept;
  PFN_vkVoidFunction findFunction(const char* name) const;
  static VkBool32 receive(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                          VkDebugUtilsMessageTypeFlagsEXT types,
                          const VkDebugUtilsMessengerCallbackDataEXT* data, void* context);

  ScopedEnvironment environment_;
  VkInstance instance_ = VK_NULL_HANDLE;
  VkDebugUtilsMessengerEXT messenger_ = VK_NULL_HANDLE;
  std::vector<VkPhysicalDevice> members_;
  VkPhysicalDeviceFeatures features_{};
  VkPhysicalDeviceLimits limits_{};
  VkDevice device_ = VK_NULL_HANDLE;
  std::vector<VkCommandPool> commandPools_;
  std::vector<std::function<void()>> cleanups_;
  std::vector<std::string> allowed_;
  std::mutex messagesMutex_;
  std::vector<Message> messages_;
};

/// Makes all earlier writes visible to all later commands, and to the host.
void barrier(VkCommandBuffer commands, VkDependencyFlags flags = 0);

}  // namespace tandem::test
