#include "tools/client/swapchain.hpp"

#include <algorithm>
#include <stdexcept>

namespace tandem::client {

ContextOptions HeadlessSwapchain::contextOptions() {
  return {
      .instanceExtensions = {VK_KHR_SURFACE_EXTENSION_NAME, VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME},
      .deviceExtensions = {VK_KHR_SWAPCHAIN_EXTENSION_NAME}};
}

HeadlessSwapchain::HeadlessSwapchain(Context& context, VkExtent2D size, VkFormat format,
                                     VkDeviceGroupPresentModeFlagBitsKHR mode, uint32_t imageCount)
    : context_{context}, mode_{mode}, acquired_{context.createFence()} {
  const VkHeadlessSurfaceCreateInfoEXT surface{
      .sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
  check(vkCreateHeadlessSurfaceEXT(context.instance(), &surface, nullptr, &surface_),
        "create a headless surface");
  context.defer([instance = context.instance(), handle = surface_] {
    vkDestroySurfaceKHR(instance, handle, nullptr);
  });

  VkDeviceGroupPresentModeFlagsKHR offered = 0;
  check(vkGetDeviceGroupSurfacePresentModesKHR(context.device(), surface_, &offered),
        "ask for the present modes");
  if ((offered & mode) == 0) {
    throw std::runtime_error(context.deviceCount() == 1
                                 ? "this present mode needs at least two devices"
                                 : "the device group does not offer this present mode");
  }
  VkSurfaceCapabilitiesKHR capabilities;
  check(
      vkGetPhysicalDeviceSurfaceCapabilitiesKHR(context.physicalDevice(), surface_, &capabilities),
      "ask for the surface's capabilities");

  const VkDeviceGroupSwapchainCreateInfoKHR group{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SWAPCHAIN_CREATE_INFO_KHR,
      .modes = static_cast<VkDeviceGroupPresentModeFlagsKHR>(mode)};
  swapchain_ = context.create(vkCreateSwapchainKHR, vkDestroySwapchainKHR,
                              {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                               .pNext = &group,
                               .surface = surface_,
                               .minImageCount = std::max(imageCount, capabilities.minImageCount),
                               .imageFormat = format,
                               .imageExtent = size,
                               .imageArrayLayers = 1,
                               .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                               .preTransform = capabilities.currentTransform,
                               .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                               .presentMode = VK_PRESENT_MODE_FIFO_KHR});
  images_ = enumerate(VkImage{}, vkGetSwapchainImagesKHR, context.device(), swapchain_);
}

std::vector<VkRect2D> HeadlessSwapchain::presentRectangles(uint32_t device) const {
  return enumerate(VkRect2D{}, vkGetPhysicalDevicePresentRectanglesKHR,
                   context_.physicalDevice(device), surface_);
}

uint32_t HeadlessSwapchain::acquire(uint32_t deviceMask) {
  const VkAcquireNextImageInfoKHR info{.sType = VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR,
                                       .swapchain = swapchain_,
                                       .timeout = UINT64_MAX,
                                       .fence = acquired_,
                                       .deviceMask = deviceMask};
  uint32_t image = 0;
  check(vkAcquireNextImage2KHR(context_.device(), &info, &image), "acquire an image");
  context_.await(acquired_);
  return image;
}

void HeadlessSwapchain::present(uint32_t image, uint32_t deviceMask) {
  const VkDeviceGroupPresentInfoKHR group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_INFO_KHR,
                                          .swapchainCount = 1,
                                          .pDeviceMasks = &deviceMask,
                                          .mode = mode_};
  const VkPresentInfoKHR info{.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                              .pNext = &group,
                              .swapchainCount = 1,
                              .pSwapchains = &swapchain_,
                              .pImageIndices = &image};
  check(vkQueuePresentKHR(context_.queue(), &info), "present an image");
  check(vkQueueWaitIdle(context_.queue()), "wait for the queue");
}

}  // namespace tandem::client
