#include "tests/support/context.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>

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

}  // namespace

void require(VkResult result, const char* caller, int line) {
  if (result != VK_SUCCESS)
    throw std::runtime_error{
        fmt::format("VkResult {} in {}, line {}", static_cast<int>(result), caller, line)};
}

Context::Context(const ContextOptions& options) : environment_{allSettings(options)} {
  selectDriver();
  try {
    createInstance(options);
    chooseMembers(options);
    createDevice(options);
  } catch (...) {
    destroy();
    throw;
  }
}

Context::~Context() { destroy(); }

void Context::createInstance(const ContextOptions& options) {
  const VkDebugUtilsMessengerCreateInfoEXT messenger{
      .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
      .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT |
                         VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
      .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT |
                     VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
      .pfnUserCallback = receive,
      .pUserData = this};
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .apiVersion = options.version};
  const char* layer = "VK_LAYER_KHRONOS_validation";
  std::vector<const char*> extensions = options.instanceExtensions;
  extensions.push_back(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pApplicationInfo = &application,
                                  .enabledLayerCount = options.validate ? 1U : 0U,
                                  .ppEnabledLayerNames = &layer,
                                  .enabledExtensionCount = countOf(extensions),
                                  .ppEnabledExtensionNames = extensions.data()};
  require(vkCreateInstance(&info, nullptr, &instance_));
  require(function<PFN_vkCreateDebugUtilsMessengerEXT>("vkCreateDebugUtilsMessengerEXT")(
      instance_, &messenger, nullptr, &messenger_));
}

void Context::chooseMembers(const ContextOptions& options) {
  const auto groups = enumerate<VkPhysicalDeviceGroupProperties>(
      {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GROUP_PROPERTIES},
      vkEnumeratePhysicalDeviceGroups, instance_);
  const VkPhysicalDeviceGroupProperties& meant = groups.at(options.group);
  if (meant.physicalDeviceCount != options.devices)
    throw std::runtime_error{fmt::format("expected a group of {} devices", options.devices)};

  const std::vector group(meant.physicalDevices, meant.physicalDevices + options.devices);
  for (const uint32_t index : options.members) members_.push_back(group.at(index));
  if (members_.empty()) members_ = group;

  VkPhysicalDeviceProperties properties;
  vkGetPhysicalDeviceProperties(physicalDevice(), &properties);
  limits_ = properties.limits;
}

void Context::createDevice(const ContextOptions& options) {
  std::vector<AnyFeatures> chain = featureChain(options);
  VkPhysicalDeviceFeatures2 features{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                     .pNext = chain.data()};
  vkGetPhysicalDeviceFeatures2(physicalDevice(), &features);
  features.features.robustBufferAccess = options.robustBufferAccess ? VK_TRUE : VK_FALSE;
  features_ = features.features;
  chain.back().next = options.features;

  const auto families = enumerate(VkQueueFamilyProperties{},
                                  vkGetPhysicalDeviceQueueFamilyProperties, physicalDevice());
  const std::vector<float> priorities(
      std::ranges::max(families, {}, &VkQueueFamilyProperties::queueCount).queueCount, 1);
  std::vector<VkDeviceQueueCreateInfo> queues(families.size());
  for (uint32_t family = 0; family < families.size(); ++family)
    queues[family] = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                      .queueFamilyIndex = family,
                      .queueCount = families[family].queueCount,
                      .pQueuePriorities = priorities.data()};

  const VkDeviceGroupDeviceCreateInfo group{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO,
      .pNext = &features,
      .physicalDeviceCount = deviceCount(),
      .pPhysicalDevices = members_.data()};
  const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                .pNext = &group,
                                .queueCreateInfoCount = countOf(queues),
                                .pQueueCreateInfos = queues.data(),
                                .enabledExtensionCount = countOf(options.deviceExtensions),
                                .ppEnabledExtensionNames = options.deviceExtensions.data()};
  require(vkCreateDevice(physicalDevice(), &info, nullptr, &device_));

  for (uint32_t family = 0; family < families.size(); ++family)
    commandPools_.push_back(create(vkCreateCommandPool, vkDestroyCommandPool,
                                   {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                    .queueFamilyIndex = family}));
}

void Context::cleanUp(size_t kept) noexcept {
  if (device_ != VK_NULL_HANDLE) vkDeviceWaitIdle(device_);
  for (; cleanups_.size() > kept; cleanups_.pop_back()) cleanups_.back()();
}

void Context::destroy() noexcept {
  cleanUp(0);
  if (device_ != VK_NULL_HANDLE) vkDestroyDevice(device_, nullptr);
  if (messenger_ != VK_NULL_HANDLE)
    function<PFN_vkDestroyDebugUtilsMessengerEXT>("vkDestroyDebugUtilsMessengerEXT")(
        instance_, messenger_, nullptr);
  if (instance_ != VK_NULL_HANDLE) vkDestroyInstance(instance_, nullptr);

  std::vector<std::string> reported;
  for (const Message& message : takeMessages()) {
    if (std::ranges::find(reported, message.id) != reported.end()) continue;
    reported.push_back(message.id);
    FAIL_CHECK("unexpected message " << message.id << ": " << message.text);
  }
}

VkQueue Context::queue(uint32_t family, uint32_t index) const {
  VkQueue result = VK_NULL_HANDLE;
  vkGetDeviceQueue(device_, family, index, &result);
  return result;
}

VkFormatProperties Context::formatProperties(VkFormat format) const {
  VkFormatProperties properties;
  vkGetPhysicalDeviceFormatProperties(physicalDevice(), format, &properties);
  return properties;
}

PFN_vkVoidFunction Context::findFunction(const char* name) const {
  const PFN_vkVoidFunction found = vkGetInstanceProcAddr(instance_, name);
  if (found == nullptr) throw std::runtime_error{fmt::format("{} is missing", name)};
  return found;
}

VkCommandBuffer Context::record(const Recorder& recorder, const RecordOptions& options) {
  VkCommandPool pool = commandPools_.at(options.family);
  const bool secondary = options.inheritance != nullptr;
  const VkCommandBufferAllocateInfo allocation{
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
      .commandPool = pool,
      .level = secondary ? VK_COMMAND_BUFFER_LEVEL_SECONDARY : VK_COMMAND_BUFFER_LEVEL_PRIMARY,
      .commandBufferCount = 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  require(vkAllocateCommandBuffers(device_, &allocation, &commands));
  defer([this, pool, commands] { vkFreeCommandBuffers(device_, pool, 1, &commands); });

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
  const uint32_t mask = deviceMask != 0 ? deviceMask : allDevices();
  const VkDeviceGroupSubmitInfo group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                      .commandBufferCount = 1,
                                      .pCommandBufferDeviceMasks = &mask};
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .pNext = &group,
                          .commandBufferCount = 1,
                          .pCommandBuffers = &commands};
  require(vkQueueSubmit(queue(), 1, &info, VK_NULL_HANDLE));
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

std::vector<Message> Context::takeMessages() {
  const std::scoped_lock lock{messagesMutex_};
  std::erase_if(messages_, [this](const Message& message) {
    return std::ranges::any_of(
        allowed_, [&](const std::string& id) { return message.id.find(id) != std::string::npos; });
  });
  return std::exchange(messages_, {});
}

VkBool32 Context::receive(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                          VkDebugUtilsMessageTypeFlagsEXT /*types*/,
                          const VkDebugUtilsMessengerCallbackDataEXT* data, void* context) {
  const std::string id = data->pMessageIdName != nullptr ? data->pMessageIdName : "";
  // The loader warns of what else is installed on the machine.
  if (id == "Loader Message" && severity == VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT)
    return VK_FALSE;

  // The layer says so of extensions that are newer than itself.
  if (std::string_view{data->pMessage}.find("is not supported by this layer") != std::string::npos)
    return VK_FALSE;

  auto& self = *static_cast<Context*>(context);
  const std::scoped_lock lock{self.messagesMutex_};
  self.messages_.push_back({id, data->pMessage});
  return VK_FALSE;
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

}  // namespace tandem::test
