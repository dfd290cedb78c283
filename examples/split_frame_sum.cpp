// Split-frame rendering with no copy between devices: the presentation engine adds their instances.
//
// Each instance must be zero outside its device's strip. New memory is not: the scene's image was
// cleared on every device, and all of it is copied to the swapchain's.
#include "examples/example.hpp"
#include "tools/client/swapchain.hpp"

namespace tandem::example {

void run(const std::string&) {
  Context context{HeadlessSwapchain::contextOptions()};
  HeadlessSwapchain swapchain{context, frameSize, frameFormat,
                              VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR};
  const Scene scene{context};
  const std::vector<VkRect2D> areas = strips(frameSize, context.deviceCount());

  for (int32_t frame = 0; frame < 3; ++frame) {
    VkImage image = swapchain.acquire(context.allDevices());
    context.execute([&](VkCommandBuffer commands) {
      scene.draw(commands, frame, areas);
      vkCmdSetDeviceMask(commands, context.allDevices());
      scene.copyForPresenting(commands, image);
    });
    swapchain.present(context.allDevices());
  }
}

}  // namespace tandem::example
