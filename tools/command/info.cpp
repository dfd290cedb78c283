// `tandem info`: everything here is asked through the loader, as any program would ask it.
#include <fmt/core.h>

#include <initializer_list>
#include <string>

#include "tools/client/swapchain.hpp"
#include "tools/command/commands.hpp"

namespace tandem::command {
namespace {

/// `names` are those of bit 0, bit 1 and so on.
std::string flagNames(VkFlags flags, std::initializer_list<const char*> names) {
  std::string text;
  for (const char* name : names) {
    if ((flags & 1) != 0) text += fmt::format("{}{}", text.empty() ? "" : ", ", name);
    flags >>= 1;
  }
  return text.empty() ? "none" : text;
}

const char* typeName(VkPhysicalDeviceType type) {
  switch (type) {
    case VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU: return "integrated";
    case VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU: return "discrete";
    case VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU: return "virtual";
    case VK_PHYSICAL_DEVICE_TYPE_CPU: return "cpu";
    default: return "other";
  }
}

void printDevice(uint32_t index, VkPhysicalDevice device) {
  VkPhysicalDeviceSubgroupProperties subgroup{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SUBGROUP_PROPERTIES};
  VkPhysicalDeviceIDProperties identity{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES,
                                        .pNext = &subgroup};
  VkPhysicalDeviceProperties2 all{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
                                  .pNext = &identity};
  vkGetPhysicalDeviceProperties2(device, &all);

  std::string uuid;
  for (const uint8_t byte : identity.deviceUUID) uuid += fmt::format("{:02x}", byte);
  for (const size_t dash : {20, 16, 12, 8}) uuid.insert(dash, "-");
  fmt::print("  {}: {}, {}, Vulkan {}.{}, subgroups of {}, UUID {}\n", index,
             all.properties.deviceName, typeName(all.properties.deviceType),
             VK_API_VERSION_MAJOR(all.properties.apiVersion),
             VK_API_VERSION_MINOR(all.properties.apiVersion), subgroup.subgroupSize, uuid);
}

void printOtherGroups() {
  const auto groups = client::Instance{}.groups();
  if (groups.size() == 1) return;
  fmt::print("\nThat is the largest group. All sizes:");
  for (const auto& group : groups) fmt::print(" {}", group.physicalDeviceCount);
  fmt::print("\n");
}

void printQueues(VkPhysicalDevice device) {
  fmt::print("\nQueue families\n");
  const auto families = client::enumerate(VkQueueFamilyProperties{},
                                          vkGetPhysicalDeviceQueueFamilyProperties, device);
  for (size_t index = 0; index < families.size(); ++index) {
    const auto& family = families[index];
    fmt::print("  {}: {} queue{} for {}\n", index, family.queueCount,
               family.queueCount == 1 ? "" : "s",
               flagNames(family.queueFlags, {"graphics", "compute", "transfer", "sparse binding"}));
  }
}

void printHeaps(const client::Context& context) {
  fmt::print("\nMemory heaps\n");
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(context.physicalDevice(), &memory);
  for (uint32_t heap = 0; heap < memory.memoryHeapCount; ++heap) {
    const auto [bytes, flags] = memory.memoryHeaps[heap];
    fmt::print("  {}: {} MiB; flags: {}\n", heap, bytes >> 20,
               flagNames(flags, {"device-local", "multi-instance"}));
    for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
      if (memory.memoryTypes[type].heapIndex != heap) continue;
      fmt::print("     type {}: {}\n", type,
                 flagNames(memory.memoryTypes[type].propertyFlags,
                           {"device-local", "host-visible", "host-coherent", "host-cached"}));
    }
    if (context.deviceCount() == 1) continue;
    VkPeerMemoryFeatureFlags peer = 0;
    vkGetDeviceGroupPeerMemoryFeatures(context.device(), heap, 0, 1, &peer);
    fmt::print("     peer access: {}\n",
               flagNames(peer, {"copy from", "copy to", "generic read", "generic write"}));
  }
}

void printPresentation(const client::Context& context) {
  VkDeviceGroupPresentCapabilitiesKHR present{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_CAPABILITIES_KHR};
  client::check(vkGetDeviceGroupPresentCapabilitiesKHR(context.device(), &present),
                "ask for the present capabilities");
  fmt::print("\nPresent modes: {}\nPresent masks:",
             flagNames(present.modes, {"local", "remote", "sum", "local-multi-device"}));
  for (uint32_t index = 0; index < context.deviceCount(); ++index) {
    fmt::print(" {:#x}", present.presentMask[index]);
  }
  fmt::print("\n");
}

void printExtensions(VkPhysicalDevice device) {
  fmt::print("\nDevice extensions\n");
  for (const auto& extension : client::enumerate(
           VkExtensionProperties{}, vkEnumerateDeviceExtensionProperties, device, nullptr)) {
    fmt::print("  {}\n", extension.extensionName);
  }
}

}  // namespace

void printInfo() {
  const client::Context context{client::HeadlessSwapchain::contextOptions()};
  fmt::print("Tandem {}: a group of {} device{}\n", TANDEM_VERSION, context.deviceCount(),
             context.deviceCount() == 1 ? "" : "s");
  for (uint32_t index = 0; index < context.deviceCount(); ++index) {
    printDevice(index, context.physicalDevice(index));
  }
  printOtherGroups();
  printQueues(context.physicalDevice());
  printHeaps(context);
  printPresentation(context);
  printExtensions(context.physicalDevice());
}

}  // namespace tandem::command
