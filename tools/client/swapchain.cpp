#include "tools/client/swapchain.hpp"

#include <algorithm>
#include <stdexcept>

namespace tandem::client {
namespace {

VkSwapchainKHR createSwapchain(Context& context, VkSurfaceKHR surface, VkExtent2D size,
                               VkFormat format, PresentMode mode, uint32_t imageCount) {
  VkDeviceGroupPresentModeFlagsKHR offered = 0;
  check(vkGetDeviceGroupSurfacePresentModesKHR(context.device(), surface, &offered),
        "ask for the present modes");
  if ((offered & mode) == 0) {
    throw std::runtime_error(context.deviceCount() == 1
                                 ? "this present mode needs at least two devices"
                                 : "the device group does not offer this present mode");
  }
  VkSurfaceCapabilitiesKHR capabilities;
  check(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(context.physicalDevice(), surface, &capabilities),
        "ask for the surface's capabilities");

  const VkSwapchainCreateInfoKHR info{
      .surface = surface,
      .minImageCount = std::max(imageCount, capabilities.minImageCount),
      .imageFormat = format,
      .imageExtent = size,
      .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
      .preTransform = capabilities.currentTransform,
      .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
      .presentMode = VK_PRESENT_MODE_FIFO_KHR};
  VkSwapchainKHR swapchain = VK_NULL_HANDLE;
  check(tryCreateSwapchain(context, info, mode, swapchain), "create a swapchain");
  return swapchain;
}

}  // namespace

VkSurfaceKHR createHeadlessSurface(Context& context) {
  return createSurface(context, vkCreateHeadlessSurfaceEXT,
                       {.sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT});
}

VkResult tryCreateSwapchain(Context& context, VkSwapchainCreateInfoKHR info,
                            VkDeviceGroupPresentModeFlagsKHR modes, VkSwapchainKHR& swapchain) {
  const VkDeviceGroupSwapchainCreateInfoKHR group{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SWAPCHAIN_CREATE_INFO_KHR,
      .pNext = info.pNext,
      .modes = modes};
  info.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR;
  if (modes != 0) info.pNext = &group;
  info.imageArrayLayers = 1;
  const VkResult result = vkCreateSwapchainKHR(context.device(), &info, nullptr, &swapchain);
  if (result == VK_SUCCESS) {
    context.defer(
        [&context, swapchain] { vkDestroySwapchainKHR(context.device(), swapchain, nullptr); });
  }
  return result;
}

Presenter::Presenter(Context& context, VkSwapchainKHR swapchain)
    : context_{context},
      swapchain_{swapchain},
      images_{enumerate(VkImage{}, vkGetSwapchainImagesKHR, context.device(), swapchain)},
      acquired_{context.createFence()} {}

VkResult Presenter::acquire(std::optional<uint32_t> deviceMask, uint64_t timeout,
                            VkSemaphore signal) {
  VkDevice device = context_.device();
  const VkAcquireNextImageInfoKHR info{.sType = VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR,
                                       .swapchain = swapchain_,
                                       .timeout = timeout,
                                       .semaphore = signal,
                                       .fence = acquired_,
                                       .deviceMask = deviceMask.value_or(0)};
  const VkResult result =
      deviceMask ? vkAcquireNextImage2KHR(device, &info, &index_)
                 : vkAcquireNextImageKHR(device, swapchain_, timeout, signal, acquired_, &index_);
  if (result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR) context_.await(acquired_);
  return result;
}

VkResult Presenter::present(PresentMode mode, std::optional<uint32_t> deviceMask,
                            VkSemaphore wait) {
  const uint32_t mask = deviceMask.value_or(0);
  const VkDeviceGroupPresentInfoKHR group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_INFO_KHR,
                                          .swapchainCount = 1,
                                          .pDeviceMasks = &mask,
                                          .mode = mode};
  const VkPresentInfoKHR info{.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                              .pNext = deviceMask ? &group : nullptr,
                              .waitSemaphoreCount = wait != VK_NULL_HANDLE ? 1U : 0U,
                              .pWaitSemaphores = &wait,
                              .swapchainCount = 1,
                              .pSwapchains = &swapchain_,
                              .pImageIndices = &index_};
  const VkResult result = vkQueuePresentKHR(context_.queue(), &info);
  check(vkQueueWaitIdle(context_.queue()), "wait for the queue");
  return result;
}

ContextOptions HeadlessSwapchain::contextOptions() {
  return {
      .instanceExtensions = {VK_KHR_SURFACE_EXTENSION_NAME, VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME},
      .deviceExtensions = {VK_KHR_SWAPCHAIN_EXTENSION_NAME}};
}

HeadlessSwapchain::HeadlessSwapchain(Context& context, VkExtent2D size, VkFormat format,
                                     PresentMode mode, uint32_t imageCount)
    : context_{context},
      mode_{mode},
      surface_{createHeadlessSurface(context)},
      presenter_{context, createSwapchain(context, surface_, size, format, mode, imageCount)} {}

std::vector<VkRect2D> HeadlessSwapchain::presentRectangles(uint32_t device) const {
  return enumerate(VkRect2D{}, vkGetPhysicalDevicePresentRectanglesKHR,
                   context_.physicalDevice(device), surface_);
}

VkImage HeadlessSwapchain::acquire(uint32_t deviceMask) {
  check(presenter_.acquire(deviceMask), "acquire an image");
  return presenter_.image();
}

void HeadlessSwapchain::present(uint32_t deviceMask) {
  check(presenter_.present(mode_, deviceMask), "present an image");
}

}  // namespace tandem::client
