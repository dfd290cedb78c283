// A display wall: one window lies across several displays, each wired to its own device.
//
// The driver says which part of the window a device shows, and the device draws that part alone.
// LOCAL_MULTI_DEVICE then shows each instance in its own part, whatever the rest of it holds.
#include <stdexcept>

#include "examples/example.hpp"
#include "tools/client/swapchain.hpp"

namespace tandem::example {

void run(const std::string&) {
  Context context{HeadlessSwapchain::contextOptions()};
  HeadlessSwapchain swapchain{context, frameSize, frameFormat,
                              VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR};
  const Scene scene{context};

  for (int32_t frame = 0; frame < 3; ++frame) {
    // The rectangles change when a window moves, so they are asked for again and again.
    std::vector<VkRect2D> areas;
    for (uint32_t device = 0; device < context.deviceCount(); ++device) {
      const std::vector<VkRect2D> rectangles = swapchain.presentRectangles(device);
      if (rectangles.size() != 1) throw std::runtime_error{"each device must drive one display"};
      areas.push_back(rectangles[0]);
    }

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
