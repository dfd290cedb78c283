// Swapchains, and images of the program's own that share their memory.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "icd/object.hpp"
#include "wsi/swapchain.hpp"

namespace tandem::icd {

class SwapchainKHR : public Object {
 public:
  SwapchainKHR(Device& device, const VkSwapchainCreateInfoKHR& info,
               std::unique_ptr<wsi::Swapchain> ring);
  /// Frames on their way still need the images.
  ~SwapchainKHR() { ring_->awaitFrames(); }

  wsi::Swapchain& ring() const { return *ring_; }
  std::span<const Owned<Image>> images() const { return images_; }
  Result<void> addImage();

  /// Acquires an image for a mask of devices. `devices` is empty for vkAcquireNextImageKHR.
  VkResult acquire(const VkAcquireNextImageInfoKHR& info, std::optional<group::DeviceMask> devices,
                   uint32_t& image);
  /// Takes an image back from the program. `mask` is empty where the program gave none. Yields no
  /// frame for an image that is not acquired.
  std::optional<wsi::Frame> present(uint32_t image, VkDeviceGroupPresentModeFlagBitsKHR mode,
                                    std::optional<uint32_t> mask);

  /// Reports where an image that is to share the swapchain's memory is unlike its own.
  void checkAlias(const VkImageCreateInfo& info) const;
  /// Reports an index past the last image, and yields the memory of the first then.
  group::Memory& checkedMemory(uint32_t image) const;

 private:
  struct Acquisition {
    bool isOut = false;
    std::optional<group::DeviceMask> devices;
  };

  group::DeviceMask checkedPresentMask(VkDeviceGroupPresentModeFlagBitsKHR mode,
                                       uint32_t mask) const;
  void compareMasks(std::optional<group::DeviceMask> acquired, std::optional<uint32_t> presented);

  Device& device_;
  VkImageCreateInfo imageInfo_;
  VkDeviceGroupPresentModeFlagsKHR modes_ = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
  std::unique_ptr<wsi::Swapchain> ring_;
  std::vector<Owned<Image>> images_;
  std::vector<Acquisition> acquisitions_;
  bool warnedOfDefaults_ = false;
};

/// The swapchain's memory that a bind names, or null. Reports what is amiss.
group::Memory* swapchainMemoryFor(Device& device, const VkBindImageMemoryInfo& info);

}  // namespace tandem::icd
