// Surfaces and swapchains, for programs that present one image at a time.
#pragma once

#include <optional>
#include <vector>

#include "tools/client/context.hpp"

namespace tandem::client {

using PresentMode = VkDeviceGroupPresentModeFlagBitsKHR;

/// For example: createSurface(context, vkCreateXcbSurfaceKHR, {.sType = ...}).
template <class Info>
VkSurfaceKHR createSurface(Context& context,
                           VkResult (*make)(VkInstance, const Info*, const VkAllocationCallbacks*,
                                            VkSurfaceKHR*),
                           const std::type_identity_t<Info>& info) {
  VkSurfaceKHR surface = VK_NULL_HANDLE;
  check(make(context.instance(), &info, nullptr, &surface), "create a surface");
  context.defer([&context, surface] { vkDestroySurfaceKHR(context.instance(), surface, nullptr); });
  return surface;
}

VkSurfaceKHR createHeadlessSurface(Context& context);

/// Creates a swapchain of one layer, which the context owns. Leave `info.sType` out. `modes` are
/// those that it will be presented with, or 0 for the default.
VkResult tryCreateSwapchain(Context& context, VkSwapchainCreateInfoKHR info,
                            VkDeviceGroupPresentModeFlagsKHR modes, VkSwapchainKHR& swapchain);

/// Acquires and presents the images of a swapchain, and waits for each step. Without a device
/// mask, a step makes the call of a program that knows nothing of device groups.
class Presenter {
 public:
  Presenter(Context& context, VkSwapchainKHR swapchain);

  VkSwapchainKHR handle() const { return swapchain_; }
  const std::vector<VkImage>& images() const { return images_; }
  /// The index of the image that was acquired last.
  uint32_t index() const { return index_; }
  VkImage image() const { return images_.at(index_); }

  VkResult acquire(std::optional<uint32_t> deviceMask = {}, uint64_t timeout = UINT64_MAX,
                   VkSemaphore signal = VK_NULL_HANDLE);
  /// Presents the instances of `image()` that the mask names.
  VkResult present(PresentMode mode = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR,
                   std::optional<uint32_t> deviceMask = {}, VkSemaphore wait = VK_NULL_HANDLE);

 private:
  Context& context_;
  VkSwapchainKHR swapchain_;
  std::vector<VkImage> images_;
  VkFence acquired_;
  uint32_t index_ = 0;
};

/// A swapchain with one present mode, on a headless surface of its own.
class HeadlessSwapchain {
 public:
  /// The extensions that the context needs for a headless swapchain.
  static ContextOptions contextOptions();

  /// It has at least `imageCount` images, which can be cleared and copied to.
  HeadlessSwapchain(Context& context, VkExtent2D size, VkFormat format, PresentMode mode,
                    uint32_t imageCount = 1);

  VkSwapchainKHR handle() const { return presenter_.handle(); }
  const std::vector<VkImage>& images() const { return presenter_.images(); }
  /// The parts of the surface that a device shows with LOCAL_MULTI_DEVICE.
  std::vector<VkRect2D> presentRectangles(uint32_t device) const;

  /// Returns the next image, once the devices of the mask may use it.
  VkImage acquire(uint32_t deviceMask);
  /// Presents those devices' instances of the image that was acquired last, and waits.
  void present(uint32_t deviceMask);

 private:
  Context& context_;
  PresentMode mode_;
  VkSurfaceKHR surface_;
  Presenter presenter_;
};

}  // namespace tandem::client
