// A swapchain that a test steps through, with pictures of its choice in each device's instance.
#pragma once

#include "tests/programs/screens.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {

using client::PresentMode;
constexpr PresentMode local = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
constexpr PresentMode remote = VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR;
constexpr PresentMode sum = VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR;
constexpr PresentMode localMultiDevice = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR;
constexpr VkDeviceGroupPresentModeFlagsKHR allModes = local | remote | sum | localMultiDevice;

/// No multiple of a vector, of a band of rows or of a number of devices.
constexpr VkExtent2D oddExtent{131, 71};

/// Adds the extensions for swapchains on headless and XCB surfaces.
ContextOptions forPresenting(ContextOptions options);

/// A context whose presents are captured.
struct Capturing {
  explicit Capturing(ContextOptions options);

  /// Takes the one frame that was saved since the last call.
  Pixels takeFrame();

  TemporaryFolder folder;
  Context context;
};

/// Noise in the bits of `bits`, different for each seed.
Pixels noise(VkExtent2D extent, uint32_t seed, uint32_t bits = ~0U);
Pixels madeOpaque(Pixels pixels);
/// From pre-multiplied colours to those of a PNG file.
Pixels withStraightAlpha(Pixels pixels);

struct SwapchainOptions {
  VkExtent2D extent = oddExtent;
  VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;
  /// 0 leaves them to the default.
  VkDeviceGroupPresentModeFlagsKHR modes = 0;
  VkSwapchainCreateFlagsKHR flags = 0;
  VkCompositeAlphaFlagBitsKHR alpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR;
  VkPresentModeKHR pacing = VK_PRESENT_MODE_FIFO_KHR;
  VkSwapchainKHR old = VK_NULL_HANDLE;
  VkImageUsageFlags usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  /// For the mutable-format flag.
  std::vector<VkFormat> viewFormats;
  /// The queue families that share its images concurrently, if any do.
  std::vector<uint32_t> families;
};

/// The swapchain belongs to the context.
VkResult createSwapchain(Context& context, VkSurfaceKHR surface, const SwapchainOptions& options,
                         VkSwapchainKHR& swapchain);

class Swapchain : public client::Presenter {
 public:
  Swapchain(Context& context, VkSurfaceKHR surface, const SwapchainOptions& options = {});

  /// Device i writes `pictures[i]` to the image or to `alias`, which is then ready to present.
  void paint(const std::vector<Pixels>& pictures, VkImage alias = VK_NULL_HANDLE);
  /// Acquires, paints and presents an image. Each step must succeed.
  void show(const std::vector<Pixels>& pictures, PresentMode mode = local, uint32_t deviceMask = 1);

  /// An unbound image for the swapchain's memory.
  VkImage createAlias(VkImageCreateFlags flags = 0);
  /// Binds it to the memory of the image that was acquired last.
  VkResult bindAlias(VkImage alias, const VkBindImageMemoryDeviceGroupInfo* placement);

 private:
  Context& context_;
  SwapchainOptions options_;
};

/// Changes a colour image's layout, with a dependency that spans the device group.
void transition(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to);

}  // namespace tandem::test
