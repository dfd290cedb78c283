// Surfaces, and what they let a swapchain be.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <atomic>
#include <memory>

#include "icd/object.hpp"
#include "wsi/window.hpp"

namespace tandem::icd {

inline constexpr std::array surfaceFormats{VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB,
                                           VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB};

class SurfaceKHR : public Object {
 public:
  SurfaceKHR(Instance& instance, std::unique_ptr<wsi::Window> window);
  ~SurfaceKHR();

  const wsi::Window& window() const { return *window_; }
  /// The size of a window that has none of its own.
  VkExtent2D swapchainExtent() const { return swapchainExtent_; }
  void setSwapchainExtent(VkExtent2D extent) { swapchainExtent_ = extent; }

 private:
  Instance& instance_;
  std::unique_ptr<wsi::Window> window_;
  /// Present rectangles may be asked for before there is a swapchain.
  std::atomic<VkExtent2D> swapchainExtent_{VkExtent2D{1280, 720}};
};

/// Fails for a surface that the loader or another driver made.
Result<const wsi::Window*> windowOf(Instance& instance, const SurfaceKHR* surface);

/// Whether the device, or another of its group, has a presentation engine.
bool reachesScreen(const PhysicalDevice& device);

/// The part of a window that the device shows with LOCAL_MULTI_DEVICE. Empty if it has no engine.
VkRect2D presentRectangle(const PhysicalDevice& device, VkExtent2D window);

}  // namespace tandem::icd
