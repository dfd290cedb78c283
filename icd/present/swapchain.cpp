#include "icd/present/swapchain.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/device/limits.hpp"
#include "icd/entry_points.hpp"
#include "icd/present/surface.hpp"
#include "icd/resources/image.hpp"
#include "icd/sync/sync.hpp"

namespace tandem::icd {
namespace {

using group::DeviceMask;

struct ModeRule {
  VkDeviceGroupPresentModeFlagBitsKHR mode;
  const char* name;
  const char* maskVuid;
  bool showsOneInstance;
  /// Whether each device shows its own instance.
  bool needsOwnEngine;
};

constexpr std::array<ModeRule, 4> modeRules{{
    {VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR, "LOCAL",
     "VUID-VkDeviceGroupPresentInfoKHR-mode-01298", true, true},
    {VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR, "REMOTE",
     "VUID-VkDeviceGroupPresentInfoKHR-mode-01299", true, false},
    {VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR, "SUM", "VUID-VkDeviceGroupPresentInfoKHR-mode-01300",
     false, false},
    {VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR, "LOCAL_MULTI_DEVICE",
     "VUID-VkDeviceGroupPresentInfoKHR-mode-01301", false, true},
}};

bool isSplit(const VkSwapchainCreateInfoKHR& info) {
  return (info.flags & VK_SWAPCHAIN_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT_KHR) != 0;
}

/// The specification's table of "implied image creation parameters".
VkImageCreateInfo impliedImageInfo(const VkSwapchainCreateInfoKHR& info) {
  VkImageCreateFlags flags = 0;
  if (isSplit(info)) flags |= VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT;
  if ((info.flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR) != 0) {
    flags |= VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;
  }
  return {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
          .flags = flags,
          .imageType = VK_IMAGE_TYPE_2D,
          .format = info.imageFormat,
          .extent = {info.imageExtent.width, info.imageExtent.height, 1},
          .mipLevels = 1,
          .arrayLayers = 1,
          .samples = VK_SAMPLE_COUNT_1_BIT,
          .tiling = VK_IMAGE_TILING_OPTIMAL,
          .usage = info.imageUsage,
          .sharingMode = info.imageSharingMode};
}

/// The parameters that an alias must share with the swapchain's images, in words.
std::string describe(const VkImageCreateInfo& info) {
  return fmt::format(
      "flags {:#x}, type {}, format {}, {}x{}x{}, {} levels, {} layers, {} samples, tiling {}, "
      "usage {:#x}",
      info.flags, static_cast<int>(info.imageType), static_cast<int>(info.format),
      info.extent.width, info.extent.height, info.extent.depth, info.mipLevels, info.arrayLayers,
      static_cast<int>(info.samples), static_cast<int>(info.tiling), info.usage);
}

Result<void> checkSupport(const Device& device, const VkSwapchainCreateInfoKHR& info) {
  const auto refusal = [](const std::string& cause) {
    return Error{VK_ERROR_INITIALIZATION_FAILED, "cannot create a swapchain: " + cause};
  };
  if (device.presenters().empty())
    return refusal("no member of the device has a presentation engine");
  if (std::ranges::count(surfaceFormats, info.imageFormat) == 0) {
    return refusal(fmt::format("format {} is not one of the surface's formats",
                               static_cast<int>(info.imageFormat)));
  }
  const auto [width, height] = info.imageExtent;
  if (width == 0 || height == 0 || std::max(width, height) > maxImageSide) {
    return refusal(fmt::format("the extent {}x{} is not between 1x1 and {}x{}", width, height,
                               maxImageSide, maxImageSide));
  }
  const auto window = windowOf(device.instance(), fromHandle(info.surface));
  if (!window) return window.error();
  const Result<bool> fits = (*window)->takesPictures();
  if (!fits) return fits.error();
  if (!*fits) return refusal("the window's visual is not 8-bit RGB");
  return {};
}

wsi::SwapchainOptions ringOptions(const Device& device, const VkSwapchainCreateInfoKHR& info) {
  wsi::SwapchainOptions options{
      .shape = {.format = info.imageFormat,
                .extent = {info.imageExtent.width, info.imageExtent.height, 1},
                .paged = isSplit(info)},
      .imageCount = std::max(info.minImageCount, 1U),
      .presentMode = info.presentMode,
      .canvas = {.extent = info.imageExtent,
                 .opaque = info.compositeAlpha != VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR,
                 .paced = info.presentMode == VK_PRESENT_MODE_FIFO_KHR ||
                          info.presentMode == VK_PRESENT_MODE_FIFO_RELAXED_KHR}};
  for (const PhysicalDevice* member : device.members()) {
    options.presentRectangles.push_back(presentRectangle(*member, info.imageExtent));
  }
  return options;
}

/// Of the outcomes of two swapchains, the one that vkQueuePresentKHR returns.
VkResult graver(VkResult one, VkResult other) {
  for (const VkResult result : {VK_ERROR_DEVICE_LOST, VK_ERROR_SURFACE_LOST_KHR}) {
    if (one == result || other == result) return result;
  }
  return one < 0 || other == VK_SUCCESS ? one : other;
}

}  // namespace

SwapchainKHR::SwapchainKHR(Device& device, const VkSwapchainCreateInfoKHR& info,
                           std::unique_ptr<wsi::Swapchain> ring)
    : device_{device}, imageInfo_{impliedImageInfo(info)}, ring_{std::move(ring)} {
  if (const auto* group = chained<VkDeviceGroupSwapchainCreateInfoKHR>(info)) modes_ = group->modes;
}

Result<void> SwapchainKHR::addImage() {
  group::Memory& memory = ring_->memory(static_cast<uint32_t>(images_.size()));
  images_.push_back(host().make<Image>(device_, imageInfo_));
  images_.back()->debugInfo().kind = "swapchain image";
  acquisitions_.emplace_back();
  return images_.back()->bind(memory, 0, nullptr);
}

VkResult SwapchainKHR::acquire(const VkAcquireNextImageInfoKHR& info,
                               std::optional<DeviceMask> devices, uint32_t& image) {
  const Semaphore* semaphore = fromHandle(info.semaphore);
  const Fence* fence = fromHandle(info.fence);
  const VkResult result = ring_->acquire(info.timeout, image);
  if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR) return result;
  acquisitions_[image] = {.isOut = true, .devices = devices};
  group::GroupObserver* observer = device_.group().observer();
  group::ObservedSync& observed = ring_->observed(image);
  if (observer != nullptr)
    observer->onAcquire(ring_->memory(image), observed, devices.value_or(device_.everyDevice()));
  if (semaphore != nullptr) {
    group::Semaphore& payload = *semaphore->state();
    const uint64_t value = payload.valueToSignal();
    if (observer != nullptr) observer->onAcquireSignal(observed, payload.observed(), value);
    payload.signal(value);
  }
  if (fence != nullptr) {
    if (observer != nullptr) observer->onAcquireSignal(observed, fence->state()->observed(), 1);
    fence->state()->signal();
  }
  return result;
}

std::optional<wsi::Frame> SwapchainKHR::present(uint32_t image,
                                                VkDeviceGroupPresentModeFlagBitsKHR mode,
                                                std::optional<uint32_t> mask) {
  if (image >= images_.size() || !std::exchange(acquisitions_[image].isOut, false)) {
    device_.reporter().error("VUID-VkPresentInfoKHR-pImageIndices-01430", debugInfo(),
                             fmt::format("image {} was presented but is not acquired", image));
    return std::nullopt;
  }
  wsi::Frame frame = ring_->beginFrame(image);
  frame.address = images_[image]->address();
  frame.mode = mode;
  frame.devices = checkedPresentMask(mode, mask.value_or(1));
  frame.subject = debugInfo();
  compareMasks(acquisitions_[image].devices, mask);
  return frame;
}

DeviceMask SwapchainKHR::checkedPresentMask(VkDeviceGroupPresentModeFlagBitsKHR mode,
                                            uint32_t mask) const {
  const auto* rule = std::ranges::find(modeRules, mode, &ModeRule::mode);
  const bool isKnown = rule != modeRules.end();
  if (!isKnown || (modes_ & mode) == 0) {
    device_.reporter().error(
        "VUID-VkDeviceGroupPresentInfoKHR-mode-01303", debugInfo(),
        fmt::format("mode {:#x} is not one of the modes {:#x} that it was created with",
                    static_cast<uint32_t>(mode), modes_));
  }
  if (!isKnown) rule = modeRules.begin();
  if ((device_.presentModes() & rule->mode) == 0) {
    device_.reporter().error("Tandem-present-mode", debugInfo(),
                             fmt::format("the device does not offer {}, only the modes {:#x}",
                                         rule->name, device_.presentModes()));
  }

  const DeviceMask devices = device_.checkedMask(mask, rule->maskVuid, *this);
  if (rule->needsOwnEngine && !device_.presenters().covers(devices)) {
    device_.reporter().error(rule->maskVuid, debugInfo(),
                             fmt::format("{} is used with device mask {:#x}, but only the devices "
                                         "of {:#x} have a presentation engine",
                                         rule->name, mask, device_.presenters().bits()));
  }
  if (!rule->showsOneInstance) return devices;
  if (DeviceMask{mask}.count() != 1) {
    device_.reporter().error(
        rule->maskVuid, debugInfo(),
        fmt::format("{} shows one instance, but the device mask is {:#x}", rule->name, mask));
  }
  return devices.empty() ? DeviceMask{1} : DeviceMask::only(devices.lowest());
}

void SwapchainKHR::compareMasks(std::optional<DeviceMask> acquired,
                                std::optional<uint32_t> presented) {
  const uint32_t acquiredBits = acquired.value_or(device_.everyDevice()).bits();
  if (acquiredBits == presented.value_or(1)) return;
  if (acquired || presented) {
    device_.reporter().error(
        "VUID-VkDeviceGroupPresentInfoKHR-pDeviceMasks-01302", debugInfo(),
        fmt::format("an image acquired with device mask {:#x} is presented with {:#x}",
                    acquiredBits, presented.value_or(1)));
  } else if (!std::exchange(warnedOfDefaults_, true)) {
    device_.reporter().warn("Tandem-present-default-masks", debugInfo(),
                            fmt::format("a plain acquire is for all {} devices, but a plain "
                                        "present shows only the instance of device 0",
                                        device_.size()));
  }
}

void SwapchainKHR::checkAlias(const VkImageCreateInfo& info) const {
  const std::string given = describe(info);
  const std::string implied = describe(imageInfo_);
  if (given == implied) return;
  device_.reporter().error("VUID-VkImageSwapchainCreateInfoKHR-swapchain-00995", debugInfo(),
                           fmt::format("an image for it has {}, not {}", given, implied));
}

group::Memory& SwapchainKHR::checkedMemory(uint32_t image) const {
  if (image < images_.size()) return ring_->memory(image);
  device_.reporter().error(
      "VUID-VkBindImageMemorySwapchainInfoKHR-imageIndex-01644", debugInfo(),
      fmt::format("image index {} is not below its {} images", image, images_.size()));
  return ring_->memory(0);
}

group::Memory* swapchainMemoryFor(Device& device, const VkBindImageMemoryInfo& info) {
  const Image& image = *fromHandle(info.image);
  const auto* slot = chained<VkBindImageMemorySwapchainInfoKHR>(info);
  VkSwapchainKHR named = slot != nullptr ? slot->swapchain : VK_NULL_HANDLE;
  if (image.swapchain() != VK_NULL_HANDLE && image.swapchain() != named) {
    device.reporter().error("VUID-VkBindImageMemoryInfo-image-01630", image.debugInfo(),
                            "it was made for a swapchain that its bind does not name");
  }
  if (named == VK_NULL_HANDLE) return nullptr;
  if (info.memory != VK_NULL_HANDLE) {
    device.reporter().error("VUID-VkBindImageMemoryInfo-pNext-01631", image.debugInfo(),
                            "it is bound to both memory and a swapchain");
  }
  return &fromHandle(named)->checkedMemory(slot->imageIndex);
}

Result<Owned<SwapchainKHR>> createSwapchainKHR(Device& device, const VkSwapchainCreateInfoKHR& info,
                                               const HostAllocator& host) {
  // The old one is retired even if no new one comes of this call.
  if (const SwapchainKHR* old = fromCheckedHandle(info.oldSwapchain)) old->ring().retire();
  if (auto supported = checkSupport(device, info); !supported) return supported.error();

  SurfaceKHR& surface = *fromHandle(info.surface);
  const wsi::SwapchainOptions options = ringOptions(device, info);
  auto ring =
      wsi::Swapchain::make(device.group(), surface.window(), device.instance().settings(), options);
  if (!ring) return ring.error();
  auto swapchain = host.make<SwapchainKHR>(device, info, std::move(*ring));
  if (isSplit(info) && device.size() == 1) {
    device.reporter().error("VUID-VkSwapchainCreateInfoKHR-physicalDeviceCount-01429",
                            swapchain->debugInfo(),
                            "it has the split-instance flag, but there is only 1 device");
  }
  while (swapchain->images().size() < options.imageCount) {
    if (auto added = swapchain->addImage(); !added) return added.error();
  }
  surface.setSwapchainExtent(info.imageExtent);
  return swapchain;
}

VkResult getSwapchainImagesKHR(Device&, SwapchainKHR& swapchain, OutArray<VkImage> images) {
  return images.fill(swapchain.images().size(), [&](VkImage& image, uint32_t index) {
    image = toHandle(swapchain.images()[index].get());
  });
}

VkResult acquireNextImageKHR(Device&, SwapchainKHR& swapchain, uint64_t timeout,
                             Semaphore* semaphore, Fence* fence, uint32_t& image) {
  return swapchain.acquire(
      {.timeout = timeout, .semaphore = toHandle(semaphore), .fence = toHandle(fence)},
      std::nullopt, image);
}

VkResult acquireNextImage2KHR(Device& device, const VkAcquireNextImageInfoKHR& info,
                              uint32_t& image) {
  SwapchainKHR& swapchain = *fromHandle(info.swapchain);
  device.checkedMask(info.deviceMask, "VUID-VkAcquireNextImageInfoKHR-deviceMask-01290", swapchain);
  if (info.deviceMask == 0) {
    device.reporter().error("VUID-VkAcquireNextImageInfoKHR-deviceMask-01291",
                            swapchain.debugInfo(), "an image is acquired with device mask 0");
  }
  return swapchain.acquire(info, DeviceMask{info.deviceMask}, image);
}

VkResult queuePresentKHR(Queue& queue, const VkPresentInfoKHR& info) {
  const auto* group = chained<VkDeviceGroupPresentInfoKHR>(info);
  const auto mode = group != nullptr ? group->mode : VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
  const uint32_t maskCount = group != nullptr ? group->swapchainCount : 0;
  if (maskCount != 0 && maskCount != info.swapchainCount) {
    queue.device().reporter().error("VUID-VkDeviceGroupPresentInfoKHR-swapchainCount-01297",
                                    queue.debugInfo(),
                                    fmt::format("a present has {} device masks for {} swapchains",
                                                maskCount, info.swapchainCount));
  }

  std::vector<std::pair<wsi::Swapchain*, wsi::Frame>> frames;
  for (uint32_t index = 0; index < info.swapchainCount; ++index) {
    SwapchainKHR& swapchain = *fromHandle(info.pSwapchains[index]);
    const auto mask = index < maskCount ? std::optional{group->pDeviceMasks[index]} : std::nullopt;
    if (auto frame = swapchain.present(info.pImageIndices[index], mode, mask)) {
      frames.emplace_back(&swapchain.ring(), std::move(*frame));
    }
  }
  SemaphoreWaits semaphores;
  std::vector<std::shared_ptr<group::Semaphore>> waits;
  for (VkSemaphore semaphore : std::span{info.pWaitSemaphores, info.waitSemaphoreCount}) {
    waits.push_back(semaphores.add(*fromHandle(semaphore)));
  }
  // The frames end with the work, however long the queue keeps the function.
  queue.groupQueue().present(waits, [frames = std::move(frames)](group::QueueObserver* observer,
                                                                 uint64_t sequence) mutable {
    for (const auto& [ring, frame] : std::exchange(frames, {}))
      ring->show(frame, observer, sequence);
  });
  semaphores.commit();

  VkResult outcome = VK_SUCCESS;
  for (uint32_t index = 0; index < info.swapchainCount; ++index) {
    wsi::Swapchain& ring = fromHandle(info.pSwapchains[index])->ring();
    if (ring.window().showsWithinPresentCall()) ring.awaitFrames();
    const VkResult result = ring.status();
    if (info.pResults != nullptr) info.pResults[index] = result;
    outcome = graver(outcome, result);
  }
  return outcome;
}

}  // namespace tandem::icd
