// What a loader may do with a driver besides finding it through its manifest.
#include <dlfcn.h>
#include <vulkan/vk_icd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

PFN_vkGetInstanceProcAddr driverEntryPoint() {
  selectDriver();
  const std::filesystem::path manifest = std::getenv("VK_ICD_FILENAMES");
  void* library = dlopen((manifest.parent_path() / "../icd/libvulkan_tandem.so").c_str(), RTLD_NOW);
  REQUIRE(library != nullptr);
  return reinterpret_cast<PFN_vkGetInstanceProcAddr>(dlsym(library, "vk_icdGetInstanceProcAddr"));
}

TEST_CASE("the whole of loader interface 7 is reached through one function", "[api]") {
  const PFN_vkGetInstanceProcAddr find = driverEntryPoint();
  const auto negotiate = reinterpret_cast<PFN_vk_icdNegotiateLoaderICDInterfaceVersion>(
      find(nullptr, "vk_icdNegotiateLoaderICDInterfaceVersion"));
  REQUIRE(negotiate != nullptr);
  for (const uint32_t offered : {5U, 7U, 99U}) {
    uint32_t version = offered;
    require(negotiate(&version));
    CHECK(version == std::min(offered, 7U));
  }
  CHECK(find(nullptr, "vk_icdGetPhysicalDeviceProcAddr") != nullptr);
}

TEST_CASE("a program may hand the driver to the loader itself", "[api]") {
  const VkDirectDriverLoadingInfoLUNARG driver{
      .sType = VK_STRUCTURE_TYPE_DIRECT_DRIVER_LOADING_INFO_LUNARG,
      .pfnGetInstanceProcAddr = driverEntryPoint()};
  const char* extension = VK_LUNARG_DIRECT_DRIVER_LOADING_EXTENSION_NAME;
  // Debian 12's loader lacks it. The suite also runs under a newer one.
  const auto offered =
      enumerate(VkExtensionProperties{}, vkEnumerateInstanceExtensionProperties, nullptr);
  if (std::ranges::none_of(offered,
                           [&](const auto& one) { return contains(one.extensionName, extension); }))
    return;

  const ScopedEnvironment noManifest{
      {{"VK_DRIVER_FILES", "/absent.json"}, {"TANDEM_DEVICES", "3"}}};
  const VkDirectDriverLoadingListLUNARG list{
      VK_STRUCTURE_TYPE_DIRECT_DRIVER_LOADING_LIST_LUNARG, nullptr,
      VK_DIRECT_DRIVER_LOADING_MODE_EXCLUSIVE_LUNARG, 1, &driver};
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pNext = &list,
                                  .enabledExtensionCount = 1,
                                  .ppEnabledExtensionNames = &extension};
  VkInstance instance = VK_NULL_HANDLE;
  require(vkCreateInstance(&info, nullptr, &instance));
  CHECK(enumerate(VkPhysicalDevice{}, vkEnumeratePhysicalDevices, instance).size() == 3);
  vkDestroyInstance(instance, nullptr);
}

// A loader passes its own structure for a kind of surface that the driver has no function for.
TEST_CASE("a surface that is not the driver's own is unsupported", "[api]") {
  const PFN_vkGetInstanceProcAddr find = driverEntryPoint();
  VkInstance instance = VK_NULL_HANDLE;
  const auto function = [&]<class Pointer>(Pointer, const char* name) {
    return reinterpret_cast<Pointer>(find(instance, name));
  };
  const char* extension = VK_KHR_SURFACE_EXTENSION_NAME;
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .enabledExtensionCount = 1,
                                  .ppEnabledExtensionNames = &extension};
  require(function(vkCreateInstance, "vkCreateInstance")(&info, nullptr, &instance));
  VkPhysicalDevice device =
      enumerate(VkPhysicalDevice{},
                function(vkEnumeratePhysicalDevices, "vkEnumeratePhysicalDevices"), instance)
          .at(0);
  VkIcdSurfaceBase foreign{VK_ICD_WSI_PLATFORM_DISPLAY};
  auto* surface = reinterpret_cast<VkSurfaceKHR>(&foreign);

  VkBool32 supported = VK_TRUE;
  require(function(vkGetPhysicalDeviceSurfaceSupportKHR, "vkGetPhysicalDeviceSurfaceSupportKHR")(
      device, 0, surface, &supported));
  CHECK(supported == VK_FALSE);
  VkSurfaceCapabilitiesKHR capabilities{};
  CHECK(function(vkGetPhysicalDeviceSurfaceCapabilitiesKHR,
                 "vkGetPhysicalDeviceSurfaceCapabilitiesKHR")(device, surface, &capabilities) ==
        VK_ERROR_SURFACE_LOST_KHR);
  function(vkDestroyInstance, "vkDestroyInstance")(instance, nullptr);
}

}  // namespace
}  // namespace tandem::test
