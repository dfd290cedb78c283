#include "tests/programs/presenting.hpp"

#include <vulkan/vulkan_xcb.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace tandem::test {
namespace {

VkImageFormatListCreateInfo formatListOf(const SwapchainOptions& options) {
  return {.sType = VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO,
          .viewFormatCount = countOf(options.viewFormats),
          .pViewFormats = options.viewFormats.data()};
}

ContextOptions withCapture(ContextOptions options, const TemporaryFolder& folder) {
  options.settings.emplace_back("TANDEM_CAPTURE", folder.path());
  return forPresenting(std::move(options));
}

}  // namespace

ContextOptions forPresenting(ContextOptions options) {
  options.instanceExtensions.insert(
      options.instanceExtensions.end(),
      {VK_KHR_SURFACE_EXTENSION_NAME, VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME,
       VK_KHR_XCB_SURFACE_EXTENSION_NAME});
  options.deviceExtensions.push_back(VK_KHR_SWAPCHAIN_EXTENSION_NAME);
  return options;
}

Capturing::Capturing(ContextOptions options) : context{withCapture(std::move(options), folder)} {}

Pixels Capturing::takeFrame() {
  const std::vector<std::string> files = folder.files();
  REQUIRE(files.size() == 1);
  Pixels pixels = loadPixels(files[0]);
  std::remove(files[0].c_str());
  return pixels;
}

Pixels noise(VkExtent2D extent, uint32_t seed, uint32_t bits) {
  Pixels pixels = Random{seed}.integers(size_t{extent.width} * extent.height);
  for (uint32_t& pixel : pixels) pixel &= bits;
  return pixels;
}

Pixels withStraightAlpha(Pixels pixels) {
  for (uint32_t& pixel : pixels) {
    const uint32_t alpha = pixel >> 24;
    for (uint32_t shift = 0; alpha != 0 && shift < 24; shift += 8) {
      const double straight = std::min((pixel >> shift & 0xff) * 255.0 / alpha, 255.0);
      pixel = (pixel & ~(0xffU << shift)) | static_cast<uint32_t>(std::lround(straight)) << shift;
    }
  }
  return pixels;
}

Pixels madeOpaque(Pixels pixels) {
  for (uint32_t& pixel : pixels) pixel |= opaqueBlack;
  return pixels;
}

VkResult createSwapchain(Context& context, VkSurfaceKHR surface, const SwapchainOptions& options,
                         VkSwapchainKHR& swapchain) {
  const VkImageFormatListCreateInfo formats = formatListOf(options);
  const void* listed = options.viewFormats.empty() ? nullptr : &formats;
  const VkDeviceGroupSwapchainCreateInfoKHR group{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SWAPCHAIN_CREATE_INFO_KHR,
      .pNext = listed,
      .modes = options.modes};
  const VkSwapchainCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                      .pNext = options.modes != 0 ? &group : listed,
                                      .flags = options.flags,
                                      .surface = surface,
                                      .minImageCount = 3,
                                      .imageFormat = options.format,
                                      .imageExtent = options.extent,
                                      .imageArrayLayers = 1,
                                      .imageUsage = options.usage,
                                      .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                      .compositeAlpha = options.alpha,
                                      .presentMode = options.pacing,
                                      .oldSwapchain = options.old};
  const VkResult result = vkCreateSwapchainKHR(context.device(), &info, nullptr, &swapchain);
  if (result == VK_SUCCESS) {
    context.defer(
        [&context, swapchain] { vkDestroySwapchainKHR(context.device(), swapchain, nullptr); });
  }
  return result;
}

Swapchain::Swapchain(Context& context, VkSurfaceKHR surface, const SwapchainOptions& options)
    : context_{context},
      options_{options},
      acquired_{context.create(vkCreateFence, vkDestroyFence,
                               {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO})} {
  require(createSwapchain(context, surface, options, handle_));
  images_ = enumerate(VkImage{}, vkGetSwapchainImagesKHR, context.device(), handle_);
}

VkResult Swapchain::acquire(std::optional<uint32_t> deviceMask, uint64_t timeout,
                            VkSemaphore signal) {
  VkDevice device = context_.device();
  const VkAcquireNextImageInfoKHR info{.sType = VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR,
                                       .swapchain = handle_,
                                       .timeout = timeout,
                                       .semaphore = signal,
                                       .fence = acquired_,
                                       .deviceMask = deviceMask.value_or(0)};
  const VkResult result =
      deviceMask ? vkAcquireNextImage2KHR(device, &info, &index_)
                 : vkAcquireNextImageKHR(device, handle_, timeout, signal, acquired_, &index_);
  if (result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR) {
    require(vkWaitForFences(device, 1, &acquired_, VK_TRUE, UINT64_MAX));
    require(vkResetFences(device, 1, &acquired_));
  }
  return result;
}

void Swapchain::paint(const std::vector<Pixels>& pictures, VkImage alias) {
  const Context::Scope scope{context_};
  const bool redFirst =
      options_.format == VK_FORMAT_R8G8B8A8_UNORM || options_.format == VK_FORMAT_R8G8B8A8_SRGB;
  std::vector<Buffer> sources;
  for (Pixels picture : pictures) {
    if (redFirst) std::ranges::transform(picture, picture.begin(), swapRedAndBlue);
    sources.push_back(upload(context_, picture));
  }
  VkImage target = alias != VK_NULL_HANDLE ? alias : image();
  const VkBufferImageCopy whole{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                .imageExtent = {options_.extent.width, options_.extent.height, 1}};
  context_.run([&](VkCommandBuffer commands) {
    transition(commands, target, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    for (uint32_t device = 0; device < sources.size(); ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      vkCmdCopyBufferToImage(commands, sources[device].handle, target, VK_IMAGE_LAYOUT_GENERAL, 1,
                             &whole);
    }
    vkCmdSetDeviceMask(commands, context_.allDevices());
    transition(commands, target, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
  });
}

VkResult Swapchain::present(PresentMode mode, std::optional<uint32_t> deviceMask,
                            VkSemaphore wait) {
  const uint32_t mask = deviceMask.value_or(0);
  const VkDeviceGroupPresentInfoKHR group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_INFO_KHR,
                                          .swapchainCount = 1,
                                          .pDeviceMasks = &mask,
                                          .mode = mode};
  const VkPresentInfoKHR info{.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                              .pNext = deviceMask ? &group : nullptr,
                              .waitSemaphoreCount = wait != VK_NULL_HANDLE ? 1U : 0U,
                              .pWaitSemaphores = &wait,
                              .swapchainCount = 1,
                              .pSwapchains = &handle_,
                              .pImageIndices = &index_};
  const VkResult result = vkQueuePresentKHR(context_.queue(), &info);
  require(vkQueueWaitIdle(context_.queue()));
  return result;
}

void Swapchain::show(const std::vector<Pixels>& pictures, PresentMode mode, uint32_t deviceMask) {
  require(acquire(deviceMask));
  paint(pictures);
  require(present(mode, deviceMask));
}

VkImage Swapchain::createAlias(VkImageCreateFlags flags) {
  const VkImageFormatListCreateInfo formats = formatListOf(options_);
  const VkImageSwapchainCreateInfoKHR owner{
      .sType = VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR,
      .pNext = options_.viewFormats.empty() ? nullptr : &formats,
      .swapchain = handle_};
  return context_.create(vkCreateImage, vkDestroyImage,
                         {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                          .pNext = &owner,
                          .flags = flags,
                          .imageType = VK_IMAGE_TYPE_2D,
                          .format = options_.format,
                          .extent = {options_.extent.width, options_.extent.height, 1},
                          .mipLevels = 1,
                          .arrayLayers = 1,
                          .samples = VK_SAMPLE_COUNT_1_BIT,
                          .usage = options_.usage});
}

VkResult Swapchain::bindAlias(VkImage alias, const VkBindImageMemoryDeviceGroupInfo* placement) {
  const VkBindImageMemorySwapchainInfoKHR slot{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR,
      .pNext = placement,
      .swapchain = handle_,
      .imageIndex = index_};
  const VkBindImageMemoryInfo bind{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, .pNext = &slot, .image = alias};
  return vkBindImageMemory2(context_.device(), 1, &bind);
}

void transition(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to) {
  const VkImageMemoryBarrier change{.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                    .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                    .dstAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                    .oldLayout = from,
                                    .newLayout = to,
                                    .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                    .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                    .image = image,
                                    .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_DEPENDENCY_DEVICE_GROUP_BIT, 0,
                       nullptr, 0, nullptr, 1, &change);
}

}  // namespace tandem::test
