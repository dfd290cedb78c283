// A swapchain on a headless surface, for programs that take one step at a time.
#pragma once

#include <vector>

#include "tools/client/context.hpp"

namespace tandem::client {

class HeadlessSwapchain {
 public:
  /// What the context needs.
  static ContextOptions contextOptions();

  /// It has at least `imageCount` images, which can be cleared and copied to.
  HeadlessSwapchain(Context& context, VkExtent2D size, VkFormat format,
                    VkDeviceGroupPresentModeFlagBitsKHR mode, uint32_t imageCount = 1);

  VkSwapchainKHR handle() const { return swapchain_; }
  const std::vector<VkImage>& images() const { return images_; }
  /// The parts of the surface that a device shows with LOCAL_MULTI_DEVICE.
  std::vector<VkRect2D> presentRectangles(uint32_t device) const;

  /// The index of the next image, once the devices of the mask may use it.
  uint32_t acquire(uint32_t deviceMask);
  /// Presents those devices' instances, and waits for the queue.
  void present(uint32_t image, uint32_t deviceMask);

 private:
  Context& context_;
  VkDeviceGroupPresentModeFlagBitsKHR mode_;
  VkFence acquired_;
  VkSurfaceKHR surface_ = VK_NULL_HANDLE;
  VkSwapchainKHR swapchain_ = VK_NULL_HANDLE;
  std::vector<VkImage> images_;
};

}  // namespace tandem::client
