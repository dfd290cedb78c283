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

VkSwapchainKHR requireSwapchain(Context& context, VkSurfaceKHR surface,
                                const SwapchainOptions& options) {
  VkSwapchainKHR swapchain = VK_NULL_HANDLE;
  require(createSwapchain(context, surface, options, swapchain));
  return swapchain;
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
  const VkSwapchainCreateInfoKHR info{
      .pNext = options.viewFormats.empty() ? nullptr : &formats,
      .flags = options.flags,
      .surface = surface,
      .minImageCount = 3,
      .imageFormat = options.format,
      .imageExtent = options.extent,
      .imageUsage = options.usage,
      .imageSharingMode =
          options.families.empty() ? VK_SHARING_MODE_EXCLUSIVE : VK_SHARING_MODE_CONCURRENT,
      .queueFamilyIndexCount = static_cast<uint32_t>(options.families.size()),
      .pQueueFamilyIndices = options.families.data(),
      .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
      .compositeAlpha = options.alpha,
      .presentMode = options.pacing,
      .oldSwapchain = options.old};
  return client::tryCreateSwapchain(context, info, options.modes, swapchain);
}

Swapchain::Swapchain(Context& context, VkSurfaceKHR surface, const SwapchainOptions& options)
    : Presenter{context, requireSwapchain(context, surface, options)},
      context_{context},
      options_{options} {}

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
      .swapchain = handle()};
  return client::createUnboundImage(
      context_,
      {.size = options_.extent, .format = options_.format, .usage = options_.usage, .flags = flags},
      &owner);
}

VkResult Swapchain::bindAlias(VkImage alias, const VkBindImageMemoryDeviceGroupInfo* placement) {
  const VkBindImageMemorySwapchainInfoKHR slot{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR,
      .pNext = placement,
      .swapchain = handle(),
      .imageIndex = index()};
  const VkBindImageMemoryInfo bind{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, .pNext = &slot, .image = alias};
  return vkBindImageMemory2(context_.device(), 1, &bind);
}

void transition(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to) {
  client::transition(commands, image, from, to, client::wholeColorImage,
                     VK_DEPENDENCY_DEVICE_GROUP_BIT);
}

}  // namespace tandem::test
