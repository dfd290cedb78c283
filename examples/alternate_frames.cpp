// Alternate-frame rendering: the devices take turns at whole frames, and all work at once.
//
// A frame never leaves its device. One device mask goes with it through acquire, submit and
// present, and the REMOTE mode lets a display on another device fetch it.
#include "examples/example.hpp"
#include "tools/client/swapchain.hpp"

namespace tandem::example {
namespace {

constexpr int32_t frameCount = 8;
constexpr VkDeviceGroupPresentModeFlagBitsKHR mode = VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR;

/// What one device needs to have a frame in flight.
struct Turn {
  uint32_t device;
  uint32_t mask;
  VkCommandBuffer commands;
  VkSemaphore acquired;
  VkFence finished;
};

uint32_t acquire(Context& context, VkSwapchainKHR swapchain, const Turn& turn) {
  const VkAcquireNextImageInfoKHR info{.sType = VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR,
                                       .swapchain = swapchain,
                                       .timeout = UINT64_MAX,
                                       .semaphore = turn.acquired,
                                       .deviceMask = turn.mask};
  uint32_t image = 0;
  check(vkAcquireNextImage2KHR(context.device(), &info, &image), "acquire an image");
  return image;
}

void submit(Context& context, const Turn& turn, VkSemaphore drawn) {
  // Commands run on a mask of devices, but one device waits for a semaphore or signals it.
  const VkDeviceGroupSubmitInfo group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                      .waitSemaphoreCount = 1,
                                      .pWaitSemaphoreDeviceIndices = &turn.device,
                                      .commandBufferCount = 1,
                                      .pCommandBufferDeviceMasks = &turn.mask,
                                      .signalSemaphoreCount = 1,
                                      .pSignalSemaphoreDeviceIndices = &turn.device};
  const VkPipelineStageFlags firstUse = VK_PIPELINE_STAGE_TRANSFER_BIT;
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .pNext = &group,
                          .waitSemaphoreCount = 1,
                          .pWaitSemaphores = &turn.acquired,
                          .pWaitDstStageMask = &firstUse,
                          .commandBufferCount = 1,
                          .pCommandBuffers = &turn.commands,
                          .signalSemaphoreCount = 1,
                          .pSignalSemaphores = &drawn};
  check(vkQueueSubmit(context.queue(), 1, &info, turn.finished), "submit a frame");
}

void present(Context& context, VkSwapchainKHR swapchain, uint32_t image, const Turn& turn,
             VkSemaphore drawn) {
  const VkDeviceGroupPresentInfoKHR group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_INFO_KHR,
                                          .swapchainCount = 1,
                                          .pDeviceMasks = &turn.mask,
                                          .mode = mode};
  const VkPresentInfoKHR info{.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                              .pNext = &group,
                              .waitSemaphoreCount = 1,
                              .pWaitSemaphores = &drawn,
                              .swapchainCount = 1,
                              .pSwapchains = &swapchain,
                              .pImageIndices = &image};
  check(vkQueuePresentKHR(context.queue(), &info), "present a frame");
}

}  // namespace

void run(const std::string&) {
  Context context{HeadlessSwapchain::contextOptions()};
  const HeadlessSwapchain swapchain{context, frameSize, frameFormat, mode,
                                    context.deviceCount() + 1};
  // One image is enough for all frames in flight, since each device has its own instance.
  const Scene scene{context};
  std::vector<Turn> turns;
  for (uint32_t device = 0; device < context.deviceCount(); ++device) {
    turns.push_back({device, 1U << device, context.createCommandBuffer(), context.createSemaphore(),
                     context.createFence()});
  }
  std::vector<VkSemaphore> drawn(swapchain.images().size());
  for (VkSemaphore& semaphore : drawn) semaphore = context.createSemaphore();

  for (int32_t frame = 0; frame < frameCount; ++frame) {
    const Turn& turn = turns[frame % turns.size()];
    if (frame >= std::ssize(turns)) context.await(turn.finished);
    const uint32_t image = acquire(context, swapchain.handle(), turn);

    // The commands name no device. The submit decides where they run.
    const VkCommandBufferBeginInfo begin{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    check(vkBeginCommandBuffer(turn.commands, &begin), "begin a frame");
    scene.draw(turn.commands, frame);
    scene.copyForPresenting(turn.commands, swapchain.images()[image]);
    check(vkEndCommandBuffer(turn.commands), "record a frame");

    submit(context, turn, drawn[image]);
    present(context, swapchain.handle(), image, turn, drawn[image]);
  }
}

}  // namespace tandem::example
