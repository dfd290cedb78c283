// Swapchain images that are used while the presentation engine has them, or shown unfinished.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

constexpr VkImageLayout presentable = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR;

/// One frame of a swapchain. The host does not wait for its image.
class Frame {
 public:
  explicit Frame(Lab& lab, uint32_t mask = first, PresentMode mode = local,
                 std::vector<uint32_t> families = {})
      : acquired{lab.createSemaphore()},
        drawn{lab.createSemaphore()},
        lab_{lab},
        mask_{mask},
        mode_{mode},
        swapchain_{lab,
                   createHeadlessSurface(lab),
                   {.extent = frameSize,
                    .format = frameFormat,
                    .modes = mode,
                    .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                             VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                    .families = std::move(families)}} {
    const VkAcquireNextImageInfoKHR info{.sType = VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR,
                                         .swapchain = swapchain_.handle(),
                                         .timeout = UINT64_MAX,
                                         .semaphore = acquired,
                                         .deviceMask = mask};
    require(vkAcquireNextImage2KHR(lab.device(), &info, &index_));
    image = {.handle = swapchain_.images().at(index_),
             .options = {.format = frameFormat, .extent = {frameSize.width, frameSize.height, 1}}};
    lab.setName(VK_OBJECT_TYPE_IMAGE, image.handle, "back buffer");
  }

  /// Clears the image to black between two transitions, the first of which follows `after`.
  VkCommandBuffer clearing(Masks after = stagesOf(transferWrite),
                           uint32_t family = graphicsFamily) const {
    return lab_.record(
        [&](VkCommandBuffer commands) {
          imageBarrier(commands, image, after, transferWrite, {undefined, transferTarget});
          clearImage(commands, image, transferTarget, 0);
          imageBarrier(commands, image, transferWrite, bottomOfPipe, {transferTarget, presentable});
        },
        {.family = family});
  }

  void present(const std::vector<VkSemaphore>& waits) const {
    const VkDeviceGroupPresentInfoKHR group{VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_INFO_KHR,
                                            nullptr, 1, &mask_, mode_};
    VkSwapchainKHR swapchain = swapchain_.handle();
    const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                &group,
                                countOf(waits),
                                waits.data(),
                                1,
                                &swapchain,
                                &index_};
    require(vkQueuePresentKHR(lab_.queue(), &info));
  }

  VkSemaphore acquired;
  VkSemaphore drawn;
  Image image;

 private:
  Lab& lab_;
  uint32_t mask_;
  PresentMode mode_;
  Swapchain swapchain_;
  uint32_t index_ = 0;
};

/// The image is taken to be free once the acquire has returned its index.
void acquireNotAwaited(Lab& lab, bool fixed) {
  const Frame frame{lab};
  std::vector<Point> waits;
  if (fixed) waits.push_back({frame.acquired});
  lab.start({.waits = waits, .commands = frame.clearing(), .signals = {{frame.drawn}}});
  frame.present({frame.drawn});
}

/// The frame is now copied to the image, and the wait still has the stage of drawing.
void acquireWaitOfWrongStage(Lab& lab, bool fixed) {
  const Frame frame{lab};
  lab.start({.waits = {{frame.acquired, 0, 0, (fixed ? transferWrite : colorWrite).stages}},
             .commands = frame.clearing(),
             .signals = {{frame.drawn}}});
  frame.present({frame.drawn});
}

/// The wait holds up the clear, but not the transition before it.
void transitionBeforeAcquire(Lab& lab, bool fixed) {
  const Frame frame{lab};
  lab.start({.waits = {{frame.acquired, 0, 0, transferWrite.stages}},
             .commands = frame.clearing(fixed ? stagesOf(transferWrite) : topOfPipe),
             .signals = {{frame.drawn}}});
  frame.present({frame.drawn});
}

/// The pass has no dependency that puts its first transition after the wait.
void passBeforeAcquire(Lab& lab, bool fixed) {
  const Frame frame{lab};
  PassOptions options{.initialLayout = undefined, .finalLayout = presentable};
  if (fixed)
    options.dependencies = {
        subpassDependency(VK_SUBPASS_EXTERNAL, 0, stagesOf(colorWrite), colorWrite)};
  const Pass pass{lab, frame.image, options};
  lab.start({.waits = {{frame.acquired, 0, 0, colorWrite.stages}},
             .commands = lab.record([&](VkCommandBuffer commands) { pass.draw(commands); }),
             .signals = {{frame.drawn}}});
  frame.present({frame.drawn});
}

/// It is device 1's turn, but the index of the wait is left at its default.
void acquireAwaitedByOther(Lab& lab, bool fixed) {
  const Frame frame{lab, second, remote};
  lab.start({.waits = {{frame.acquired, 0, fixed ? 1U : 0U}},
             .commands = frame.clearing(),
             .deviceMask = second,
             .signals = {{frame.drawn, 0, 1}}});
  frame.present({frame.drawn});
}

/// The image is acquired for device 0, which presents, but both devices run the frame's commands.
void drawOutsideAcquireMask(Lab& lab, bool fixed) {
  const Frame frame{lab};
  lab.start({.waits = {{frame.acquired}}, .commands = lab.record(groupBarrier)});
  lab.start({.commands = frame.clearing(),
             .deviceMask = fixed ? first : both,
             .signals = {{frame.drawn}}});
  frame.present({frame.drawn});
}

/// The present is taken to follow the work of another queue.
void presentWithoutSemaphore(Lab& lab, bool fixed) {
  const Frame frame{lab};
  lab.start({.waits = {{frame.acquired}},
             .commands = frame.clearing(),
             .signals = {{frame.drawn}},
             .queue = lab.queue(0, 1)});
  frame.present(fixed ? std::vector{frame.drawn} : std::vector<VkSemaphore>{});
}

/// A screenshot is taken of the image that has just been presented.
void screenshotAfterPresent(Lab& lab, bool fixed) {
  const Frame frame{lab};
  const Buffer screenshot = lab.hostBuffer("screenshot", frameWords);
  lab.start(
      {.waits = {{frame.acquired}}, .commands = frame.clearing(), .signals = {{frame.drawn}}});
  if (!fixed) frame.present({frame.drawn});
  lab.run([&](VkCommandBuffer commands) {
    imageBarrier(commands, frame.image, bottomOfPipe, transferRead, {presentable, transferSource});
    copyToBuffer(commands, frame.image, screenshot, transferSource);
    imageBarrier(commands, frame.image, stagesOf(transferRead), bottomOfPipe,
                 {transferSource, presentable});
  });
  if (fixed) frame.present({frame.drawn});
}

/// In one pass each device draws its half under its own mask, and device 0's instance is shown.
void splitPassPresented(Lab& lab, bool fixed) {
  const Frame frame{lab, fixed ? both : first, fixed ? localMultiDevice : local};
  const Image scene = lab.image("scene");
  const Pass pass{lab, scene};
  lab.start(
      {.waits = {{frame.acquired}},
       .commands = lab.record([&](VkCommandBuffer commands) {
         pass.drawHalves(commands);
         groupBarrier(commands);
         const uint32_t shown = fixed ? both : first;
         vkCmdSetDeviceMask(commands, shown);
         imageBarrier(commands, frame.image, bottomOfPipe, transferWrite, {undefined, general});
         copy(commands, shown, scene, frame.image, wholeFrame);
         vkCmdSetDeviceMask(commands, shown);
         imageBarrier(commands, frame.image, transferWrite, topOfPipe, {general, presentable});
         vkCmdSetDeviceMask(commands, both);
         groupBarrier(commands);
       }),
       .signals = {{frame.drawn}}});
  frame.present({frame.drawn});
}

/// The same pass draws straight into the swapchain's image.
void splitPassInBackBuffer(Lab& lab, bool fixed) {
  const Frame frame{lab, fixed ? both : first, fixed ? localMultiDevice : local};
  const Pass pass{lab,
                  frame.image,
                  {.initialLayout = undefined,
                   .finalLayout = presentable,
                   .dependencies = {subpassDependency(VK_SUBPASS_EXTERNAL, 0, stagesOf(colorWrite),
                                                      colorWrite)}}};
  lab.start({.waits = {{frame.acquired}},
             .commands = lab.record([&](VkCommandBuffer commands) {
               groupBarrier(commands);
               pass.drawHalves(commands);
               groupBarrier(commands);
             }),
             .signals = {{frame.drawn}}});
  frame.present({frame.drawn});
}

/// The last step has moved to the compute family, and the graphics family still presents.
void presentByOtherFamily(Lab& lab, bool fixed) {
  std::vector<uint32_t> families;
  if (fixed) families = {graphicsFamily, computeFamily};
  const Frame frame{lab, first, local, families};
  lab.start({.waits = {{frame.acquired}},
             .commands = frame.clearing(stagesOf(transferWrite), computeFamily),
             .signals = {{frame.drawn}},
             .queue = lab.queue(computeFamily)});
  frame.present({frame.drawn});
}

}  // namespace

std::vector<Bug> acquireBugs() {
  constexpr const char* image = "back buffer";
  const GroupOptions one = oneDevice();
  return {{"acquire-not-awaited", "present", image, acquireNotAwaited, "", one},
          {"acquire-wait-of-wrong-stage", "present", image, acquireWaitOfWrongStage, "", one},
          {"transition-before-acquire", "present", image, transitionBeforeAcquire, "", one},
          {"pass-before-acquire", "present", image, passBeforeAcquire, "", one},
          {"acquire-awaited-by-other", "present", image, acquireAwaitedByOther},
          {"draw-outside-acquire-mask", "present", image, drawOutsideAcquireMask},
          {"present-without-semaphore", "present", image, presentWithoutSemaphore, "", one},
          {"screenshot-after-present", "present", image, screenshotAfterPresent, "", one},
          {"present-by-other-family", "ownership", image, presentByOtherFamily, "", one},
          {"split-pass-presented", "missing-transfer", "scene", splitPassPresented},
          {"split-pass-in-back-buffer", "present", image, splitPassInBackBuffer}};
}

}  // namespace tandem::test::bugs
