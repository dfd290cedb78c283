// A ring of images with an instance on each device, and their way to a window.
#pragma once

#include <vulkan/vulkan_core.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/image_layout.hpp"
#include "base/settings.hpp"
#include "devgroup/group.hpp"
#include "wsi/window.hpp"
#include "wsi/window_claim.hpp"

namespace tandem::wsi {

/// The part of a window that one of `count` physical devices drives: an upright strip.
VkRect2D presentRectangle(VkExtent2D window, uint32_t position, uint32_t count);

struct SwapchainOptions {
  ImageShape shape;
  uint32_t imageCount = 0;
  VkPresentModeKHR presentMode = VK_PRESENT_MODE_FIFO_KHR;
  CanvasOptions canvas;
  /// The part of the window that each device shows with LOCAL_MULTI_DEVICE, by device index.
  std::vector<VkRect2D> presentRectangles;
};

/// A presented image. The swapchain has it back once the last copy of the frame is gone.
struct Frame {
  uint32_t image = 0;
  /// The image's address, through which each device finds its own instance.
  Address address{};
  VkDeviceGroupPresentModeFlagBitsKHR mode = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
  /// The devices whose instances are shown.
  group::DeviceMask devices;
  /// The swapchain's name when the frame was presented.
  DebugObjectInfo subject;
  /// The path, less its ending, that the frame is saved to. Empty if it is not captured.
  std::optional<std::string> captureStem;
  /// Gives the image back to the swapchain when its last copy is destroyed.
  std::shared_ptr<void> loan;
};

class Swapchain {
 public:
  static Result<std::unique_ptr<Swapchain>> make(group::Group& group, const Window& window,
                                                 const Settings& settings,
                                                 SwapchainOptions options);
  /// Waits for the frames on their way, since the program may close its window next.
  ~Swapchain();
  Swapchain(const Swapchain&) = delete;
  Swapchain& operator=(const Swapchain&) = delete;

  const Window& window() const { return window_; }
  group::Memory& memory(uint32_t image) const { return *memory_[image]; }
  group::ObservedSync& observed(uint32_t image) { return presents_[image]; }
  /// What the window was last found to be: VK_SUCCESS, VK_SUBOPTIMAL_KHR or an error.
  VkResult status() const;

  /// Gives out the images in the order that they came back, each ready on every device.
  VkResult acquire(uint64_t timeoutNanoseconds, uint32_t& image);
  /// No more images are given out. Those that are out can still be shown.
  void retire() { claim_.reset(); }

  /// Takes an acquired image from the program.
  Frame beginFrame(uint32_t image);
  /// Composes the frame and sends it to the window. A queue's present thread calls it, once the
  /// frame's semaphores are signalled, with the arguments of `Queue::present`.
  void show(const Frame& frame, group::QueueObserver* observer, uint64_t sequence);
  void awaitFrames();

 private:
  Swapchain(group::Group& group, const Window& window, const Settings& settings,
            SwapchainOptions options);

  Surface instance(uint32_t image, group::DeviceIndex device) const;
  std::vector<Region> regionsOf(const Frame& frame) const;
  /// Waits for the display. False if MAILBOX has a newer frame for it by then.
  bool awaitRefresh();
  void notifyObserver(const Frame& frame, group::QueueObserver& observer, uint64_t sequence);
  void addToReport(const Frame& frame, const Picture& picture);
  SumFindings draw(const Picture& picture, const std::vector<Region>& regions);
  void report(const Frame& frame, const SumFindings& findings);
  void save(const std::string& path, const Picture& picture);
  void saveInstances(const Frame& frame, const std::string& stem, const Picture& scratch);
  void fail(const Error& error);

  group::Group& group_;
  const Window& window_;
  const Settings& settings_;
  SwapchainOptions options_;
  ImageLayout layout_;
  std::vector<std::unique_ptr<group::Memory>> memory_;

  std::atomic<VkResult> failure_ = VK_SUCCESS;
  bool resized_ = false;
  /// Null once the swapchain is retired.
  std::unique_ptr<WindowClaim> claim_;

  std::mutex ringMutex_;
  std::condition_variable ringChanged_;
  /// The images that can be acquired. It starts with all of them, so giving one back never
  /// allocates.
  std::vector<uint32_t> freeImages_;
  /// By image: a present signals it, and the next acquire's signals follow that.
  std::vector<group::ObservedSync> presents_;
  uint32_t framesOnTheirWay_ = 0;

  /// Guards the members below, since several queues may present to one swapchain.
  std::mutex canvasMutex_;
  std::unique_ptr<Canvas> canvas_;
  /// The earliest time for the next frame.
  std::chrono::steady_clock::time_point nextRefresh_;
  bool captureFailed_ = false;
  uint64_t framesShown_ = 0;
  uint32_t framesInReport_ = 0;
  uint64_t findingsSeen_ = 0;
};

}  // namespace tandem::wsi
