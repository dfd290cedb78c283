#include "tests/support/context.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

#include "tests/support/catch.hpp"

namespace tandem::test {
namespace {

Variables allSettings(const ContextOptions& options) {
  const bool grouped =
      std::ranges::count(options.settings, "TANDEM_GROUPS", &Variables::value_type::first) != 0;
  Variables variables{{"TANDEM_DEVICES", grouped ? "" : std::to_string(options.devices)}};
  variables.insert(variables.end(), options.settings.begin(), options.settings.end());
  return variables;
}

/// Room for any feature structure.
struct AnyFeatures {
  VkStructureType type;
  void* next = nullptr;
  std::array<VkBool32, 64> flags{};
};

std::vector<AnyFeatures> featureChain(const ContextOptions& options) {
  std::vector<AnyFeatures> chain{
      {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_FEATURES},
      {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SHADER_DRAW_PARAMETERS_FEATURES}};
  if (options.version >= VK_API_VERSION_1_3)
    chain = {{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES},
             {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES},
             {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES}};
  for (const VkStructureType type : options.featureTypes) chain.push_back({type});
  for (size_t index = 1; index < chain.size(); ++index) chain[index - 1].next = &chain[index];
  return chain;
}

client::Instance createInstance(const ContextOptions& options) {
  selectDriver();
  std::vector<const char*> extensions = options.instanceExtensions;
  extensions.push_back(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
  std::vector<const char*> layers;
  if (options.validate) layers.push_back("VK_LAYER_KHRONOS_validation");
  return client::Instance{extensions, options.version, layers};
}

std::vector<VkPhysicalDevice> chooseMembers(const client::Instance& instance,
                                            const ContextOptions& options) {
  const VkPhysicalDeviceGroupProperties meant = instance.groups().at(options.group);
  if (meant.physicalDeviceCount != options.devices)
    throw std::runtime_error{fmt::format("expected a group of {} devices", options.devices)};

  const std::vector group(meant.physicalDevices, meant.physicalDevices + options.devices);
  std::vector<VkPhysicalDevice> members;
  for (const uint32_t index : options.members) members.push_back(group.at(index));
  return members.empty() ? group : members;
}

/// The options of a test's logical device, with the feature structures that they point to.
class DeviceRequest {
 public:
  DeviceRequest(const client::Instance& instance, const ContextOptions& options)
      : chain_{featureChain(options)},
        features_{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, .pNext = chain_.data()},
        options_{.members = chooseMembers(instance, options),
                 .extensions = options.deviceExtensions,
                 .features = &features_,
                 .allQueues = true} {
    vkGetPhysicalDeviceFeatures2(options_.members[0], &features_);
    features_.features.robustBufferAccess = options.robustBufferAccess ? VK_TRUE : VK_FALSE;
    chain_.back().next = options.features;
  }

  const client::DeviceOptions& options() const { return options_; }

 private:
  std::vector<AnyFeatures> chain_;
  VkPhysicalDeviceFeatures2 features_;
  client::DeviceOptions options_;
};

}  // namespace

void require(VkResult result, const char* caller, int line) {
  if (result != VK_SUCCESS)
    throw std::runtime_error{
        fmt::format("VkResult {} in {}, line {}", static_cast<int>(result), caller, line)};
}

WatchedInstance::WatchedInstance(const ContextOptions& options)
    : environment_{allSettings(options)}, watched_{createInstance(options)} {
  const VkDebugUtilsMessengerCreateInfoEXT messenger{
      .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
      .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT |
                         VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
      .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT |
                     VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
      .pfnUserCallback = receive,
      .pUserData = this};
  require(function<PFN_vkCreateDebugUtilsMessengerEXT>("vkCreateDebugUtilsMessengerEXT")(
      watched_.handle(), &messenger, nullptr, &messenger_));
}

WatchedInstance::~WatchedInstance() {
  function<PFN_vkDestroyDebugUtilsMessengerEXT>("vkDestroyDebugUtilsMessengerEXT")(
      watched_.handle(), messenger_, nullptr);
  std::vector<std::string> reported;
  for (const Message& message : takeMessages()) {
    if (std::ranges::find(reported, message.id) != reported.end()) continue;
    reported.push_back(message.id);
    FAIL_CHECK("unexpected message " << message.id << ": " << message.text);
  }
}

PFN_vkVoidFunction WatchedInstance::findFunction(const char* name) const {
  const PFN_vkVoidFunction found = vkGetInstanceProcAddr(watched_.handle(), name);
  if (found == nullptr) throw std::runtime_error{fmt::format("{} is missing", name)};
  return found;
}

std::vector<Message> WatchedInstance::takeMessages() {
  const std::scoped_lock lock{messagesMutex_};
  std::erase_if(messages_, [this](const Message& message) {
    return std::ranges::any_of(
        allowed_, [&](const std::string& id) { return message.id.find(id) != std::string::npos; });
  });
  return std::exchange(messages_, {});
}

VkBool32 WatchedInstance::receive(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                  VkDebugUtilsMessageTypeFlagsEXT /*types*/,
                                  const VkDebugUtilsMessengerCallbackDataEXT* data,
                                  void* instance) {
  const std::string id = data->pMessageIdName != nullptr ? data->pMessageIdName : "";
  // The loader warns of what else is installed on the machine.
  if (id == "Loader Message" && severity == VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT)
    return VK_FALSE;

  // The layer says so of extensions that are newer than itself.
  if (std::string_view{data->pMessage}.find("is not supported by this layer") != std::string::npos)
    return VK_FALSE;

  auto& self = *static_cast<WatchedInstance*>(instance);
  const std::scoped_lock lock{self.messagesMutex_};
  self.messages_.push_back({id, data->pMessage});
  return VK_FALSE;
}

Context::Context(const ContextOptions& options)
    : WatchedInstance{options},
      client::Context{clientInstance().handle(),
                      DeviceRequest{clientInstance(), options}.options()} {
  vkGetPhysicalDeviceFeatures(physicalDevice(), &features_);
  features_.robustBufferAccess = options.robustBufferAccess ? VK_TRUE : VK_FALSE;
  VkPhysicalDeviceProperties properties;
  vkGetPhysicalDeviceProperties(physicalDevice(), &properties);
  limits_ = properties.limits;
}

VkFormatProperties Context::formatProperties(VkFormat format) const {
  VkFormatProperties properties;
  vkGetPhysicalDeviceFormatProperties(physicalDevice(), format, &properties);
  return properties;
}

VkCommandBuffer Context::record(const Recorder& recorder, const RecordOptions& options) {
  const bool secondary = options.inheritance != nullptr;
  VkCommandBuffer commands =
      createCommandBuffer(options.family, secondary ? VK_COMMAND_BUFFER_LEVEL_SECONDARY
                                                    : VK_COMMAND_BUFFER_LEVEL_PRIMARY);
  const VkDeviceGroupCommandBufferBeginInfo group{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_COMMAND_BUFFER_BEGIN_INFO,
      .deviceMask = options.deviceMask};
  VkCommandBufferBeginInfo begin{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                 .pNext = options.deviceMask != 0 ? &group : nullptr,
                                 .flags = VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT,
                                 .pInheritanceInfo = options.inheritance};
  if (secondary && options.inheritance->renderPass != VK_NULL_HANDLE)
    begin.flags |= VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
  require(vkBeginCommandBuffer(commands, &begin));
  recorder(commands);
  require(vkEndCommandBuffer(commands));
  return commands;
}

void Context::submit(VkCommandBuffer commands, uint32_t deviceMask) {
  enqueue(commands, deviceMask != 0 ? deviceMask : allDevices());
  require(vkQueueWaitIdle(queue()));
}

void Context::run(const Recorder& recorder, uint32_t deviceMask) {
  submit(record([&](VkCommandBuffer commands) {
           barrier(commands);
           recorder(commands);
           vkCmdSetDeviceMask(commands, allDevices());
           barrier(commands);
         }),
         deviceMask);
}

}  // namespace tandem::test
