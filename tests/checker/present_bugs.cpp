// Showing an instance that is not ready to be shown.
#include "tests/checker/lab.hpp"

namespace tandem::test::bugs {
namespace {

class Window {
 public:
  explicit Window(Lab& lab)
      : lab_{lab},
        swapchain_{lab, createHeadlessSurface(lab), {.extent = frameSize, .modes = allModes}} {}

  void acquire(uint32_t mask) {
    require(swapchain_.acquire(mask));
    lab_.setName(VK_OBJECT_TYPE_IMAGE, swapchain_.image(), "back buffer");
    lab_.setName(VK_OBJECT_TYPE_SWAPCHAIN_KHR, swapchain_.handle(), "window");
    mask_ = mask;
  }

  /// Device i paints `areas[i]`, over `background` if there is one. It may then signal.
  void paint(const std::vector<VkRect2D>& areas, std::optional<float> background, uint32_t mask,
             const std::vector<Point>& signals = {}) {
    const Buffer pixels =
        upload(lab_, Words(size_t{frameSize.width} * frameSize.height, 0xffc08040));
    VkImage image = swapchain_.image();
    const auto record = [&](VkCommandBuffer commands) {
      changeLayout(commands, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
      if (background) {
        const VkClearColorValue grey{{*background, *background, *background, 1}};
        vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &grey, 1, &whole);
        barrier(commands);
      }
      for (uint32_t device = 0; device < areas.size(); ++device) {
        if ((mask >> device & 1) == 0) continue;
        const auto [offset, extent] = areas[device];
        const VkBufferImageCopy region{0,
                                       0,
                                       0,
                                       {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                       {offset.x, offset.y, 0},
                                       {extent.width, extent.height, 1}};
        vkCmdSetDeviceMask(commands, 1U << device);
        vkCmdCopyBufferToImage(commands, pixels.handle, image, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
      }
      vkCmdSetDeviceMask(commands, both);
      changeLayout(commands, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    };
    lab_.start({.commands = lab_.record(record), .deviceMask = mask, .signals = signals});
    if (signals.empty()) lab_.finish();
  }

  void present(PresentMode mode, VkSemaphore wait = VK_NULL_HANDLE) {
    require(swapchain_.present(mode, mask_, wait));
  }

 private:
  static constexpr VkImageSubresourceRange whole{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};

  /// Unlike `transition`, it does not join the devices.
  void changeLayout(VkCommandBuffer commands, VkImageLayout from, VkImageLayout to) const {
    const VkImageMemoryBarrier change{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                      nullptr,
                                      VK_ACCESS_MEMORY_WRITE_BIT,
                                      VK_ACCESS_MEMORY_WRITE_BIT,
                                      from,
                                      to,
                                      VK_QUEUE_FAMILY_IGNORED,
                                      VK_QUEUE_FAMILY_IGNORED,
                                      swapchain_.image(),
                                      whole};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr, 0, nullptr, 1, &change);
  }

  Lab& lab_;
  Swapchain swapchain_;
  uint32_t mask_ = 0;
};

/// Device 1 draws the odd frames, but the present's mask stays at device 0.
void presentOfOtherInstance(Lab& lab, bool fixed) {
  Window window{lab};
  window.acquire(fixed ? second : first);
  window.paint({wholeFrame, wholeFrame}, {}, second);
  window.present(remote);
}

/// Both devices draw, and the present waits for a semaphore that device 0 signals.
void presentAwaitsOneDevice(Lab& lab, bool fixed) {
  Window window{lab};
  VkSemaphore fromSecond = lab.makeSemaphore(VK_SEMAPHORE_TYPE_BINARY);
  VkSemaphore ready = lab.makeSemaphore(VK_SEMAPHORE_TYPE_BINARY);
  window.acquire(both);
  window.paint({leftHalf, rightHalf}, 0, both, {{fromSecond, 0, 1}});
  lab.start({.waits = {{fromSecond, 0, fixed ? 0U : 1U}}, .signals = {{ready, 0, 0}}});
  window.present(sum, ready);
}

/// A sum takes in all of each instance, not only the part that its device drew.
void sumOfUnclearedHalves(Lab& lab, bool fixed) {
  Window window{lab};
  window.acquire(both);
  window.paint({leftHalf, rightHalf}, fixed ? std::optional{0.0F} : std::nullopt, both);
  window.present(sum);
}

/// Both devices clear to the sky's colour.
void sumOverBackground(Lab& lab, bool fixed) {
  Window window{lab};
  window.acquire(both);
  window.paint({leftHalf, rightHalf}, fixed ? 0 : 0.5, both);
  window.present(sum);
}

/// The frame is split into top and bottom, but each device drives one side of the wall.
void wallSplitTheOtherWay(Lab& lab, bool fixed) {
  Window window{lab};
  window.acquire(both);
  window.paint(fixed ? std::vector{leftHalf, rightHalf}
                     : std::vector<VkRect2D>{{{}, {64, 16}}, {{0, 16}, {64, 16}}},
               {}, both);
  window.present(localMultiDevice);
}

}  // namespace

std::vector<Bug> presentBugs() {
  return {{"present-of-other-instance", "present", "back buffer", presentOfOtherInstance},
          {"present-awaits-one-device", "present", "back buffer", presentAwaitsOneDevice},
          {"sum-of-uncleared-halves", "present", "back buffer", sumOfUnclearedHalves},
          {"sum-over-background", "present", "window", sumOverBackground},
          {"wall-split-the-other-way", "present", "back buffer", wallSplitTheOtherWay}};
}

}  // namespace tandem::test::bugs
