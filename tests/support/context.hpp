// The client's context as tests need it: with the driver's settings, under the validation layer,
// and with every warning and error caught.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/process.hpp"
#include "tools/client/context.hpp"

namespace tandem::test {

using client::barrier;
using client::countOf;
using client::enumerate;
using client::Recorder;

/// Throws, and so fails the test, unless the result is VK_SUCCESS.
void require(VkResult result, const char* caller = __builtin_FUNCTION(),
             int line = __builtin_LINE());

struct ContextOptions {
  /// Vulkan 1.1 or 1.3. With 1.3, every core feature that the device has is on.
  uint32_t version = VK_API_VERSION_1_1;
  /// The size of the physical group.
  uint32_t devices = 1;
  /// Where `settings` has TANDEM_GROUPS: the group that is meant.
  uint32_t group = 0;
  /// Which members of the group make up the logical device, in order. Empty: all.
  std::vector<uint32_t> members;
  /// Environment variables to set while the context lives. Others keep their values.
  Variables settings;
  std::vector<const char*> instanceExtensions;
  std::vector<const char*> deviceExtensions;
  /// A chain of feature structures. The features of Vulkan 1.0 that the device has are on anyway,
  /// as are multiview and shader draw parameters.
  void* features = nullptr;
  /// More feature structures, in which all that the device has is on.
  std::vector<VkStructureType> featureTypes;
  bool robustBufferAccess = false;
  /// Loads the validation layer. Turn it off to test misuse: every message is then the driver's.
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

/// An instance with a debug messenger. Its end fails the test if there was a message from the
/// validation layer or the driver that the test did not take or allow.
class WatchedInstance {
 public:
  explicit WatchedInstance(const ContextOptions& options);
  ~WatchedInstance();
  WatchedInstance(const WatchedInstance&) = delete;
  WatchedInstance& operator=(const WatchedInstance&) = delete;

  /// An extension's entry point, such as `function<PFN_vkCmdBeginRenderingKHR>("vkCmd...")`.
  template <class Pointer>
  Pointer function(const char* name) const {
    return reinterpret_cast<Pointer>(findFunction(name));
  }

  /// Hands over the messages so far, which then no longer fail the test.
  std::vector<Message> takeMessages();
  /// Ignores messages whose id contains this. Give the reason in a comment.
  void allowMessage(std::string_view id) { allowed_.emplace_back(id); }

 protected:
  const client::Instance& clientInstance() const { return watched_; }

 private:
  PFN_vkVoidFunction findFunction(const char* name) const;
  static VkBool32 receive(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                          VkDebugUtilsMessageTypeFlagsEXT types,
                          const VkDebugUtilsMessengerCallbackDataEXT* data, void* instance);

  ScopedEnvironment environment_;
  client::Instance watched_;
  VkDebugUtilsMessengerEXT messenger_ = VK_NULL_HANDLE;
  std::vector<std::string> allowed_;
  std::mutex messagesMutex_;
  std::vector<Message> messages_;
};

/// A logical device with every queue of every family, on an instance of its own.
class Context : public WatchedInstance, public client::Context {
 public:
  explicit Context(const ContextOptions& options = {});

  const VkPhysicalDeviceFeatures& features() const { return features_; }
  const VkPhysicalDeviceLimits& limits() const { return limits_; }
  VkFormatProperties formatProperties(VkFormat format) const;

  template <class Handle>
  void setName(VkObjectType type, Handle handle, const std::string& name) const {
    const VkDebugUtilsObjectNameInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                             nullptr, type, reinterpret_cast<uint64_t>(handle),
                                             name.c_str()};
    require(function<PFN_vkSetDebugUtilsObjectNameEXT>("vkSetDebugUtilsObjectNameEXT")(device(),
                                                                                       &info));
  }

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

 private:
  VkPhysicalDeviceFeatures features_{};
  VkPhysicalDeviceLimits limits_{};
};

}  // namespace tandem::test
