#include "icd/present/surface.hpp"

#include "icd/device/device.hpp"
#include "icd/device/limits.hpp"
#include "icd/entry_points.hpp"
#include "wsi/swapchain.hpp"

namespace tandem::icd {
namespace {

constexpr VkImageUsageFlags swapchainUsage =
    VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT |
    VK_IMAGE_USAGE_STORAGE_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT |
    VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT;

VkSurfaceFormatKHR surfaceFormat(uint32_t index) {
  return {surfaceFormats[index], VK_COLOR_SPACE_SRGB_NONLINEAR_KHR};
}

Result<wsi::WindowState> stateOf(const PhysicalDevice& device, const SurfaceKHR* surface) {
  const auto window = windowOf(device.instance(), surface);
  if (!window) return window.error();
  return (*window)->state();
}

}  // namespace

SurfaceKHR::SurfaceKHR(Instance& instance, std::unique_ptr<wsi::Window> window)
    : instance_{instance}, window_{std::move(window)} {
  instance_.surfaces().add(this);
}

SurfaceKHR::~SurfaceKHR() { instance_.surfaces().remove(this); }

Result<const wsi::Window*> windowOf(Instance& instance, const SurfaceKHR* surface) {
  if (!instance.surfaces().contains(surface))
    return Error{VK_ERROR_SURFACE_LOST_KHR,
                 "the surface is of a kind that Tandem cannot present to"};
  return &surface->window();
}

bool reachesScreen(const PhysicalDevice& device) { return !device.presenters().empty(); }

VkRect2D presentRectangle(const PhysicalDevice& device, VkExtent2D window) {
  if (!device.presents()) return {};
  const group::DeviceMask earlier{static_cast<uint32_t>(lowBits(device.position()))};
  return wsi::presentRectangle(window, (device.presenters() & earlier).count(),
                               device.presenters().count());
}

Result<Owned<SurfaceKHR>> createHeadlessSurfaceEXT(Instance& instance,
                                                   const VkHeadlessSurfaceCreateInfoEXT&,
                                                   const HostAllocator& host) {
  return host.make<SurfaceKHR>(instance, wsi::makeHeadlessWindow());
}

Result<void> getPhysicalDeviceSurfaceSupportKHR(PhysicalDevice& device, uint32_t /*queueFamily*/,
                                                SurfaceKHR* surface, VkBool32& supported) {
  supported = VK_FALSE;
  if (!device.instance().surfaces().contains(surface)) return {};
  const Result<bool> fits = surface->window().takesPictures();
  if (!fits) return fits.error();
  supported = *fits && reachesScreen(device) ? VK_TRUE : VK_FALSE;
  return {};
}

Result<void> getPhysicalDeviceSurfaceCapabilitiesKHR(PhysicalDevice& device, SurfaceKHR* surface,
                                                     VkSurfaceCapabilitiesKHR& capabilities) {
  const Result<wsi::WindowState> window = stateOf(device, surface);
  if (!window) return window.error();
  capabilities = {.minImageCount = 2,
                  .maxImageCount = 0,
                  .currentExtent = window->extent.value_or(VkExtent2D{UINT32_MAX, UINT32_MAX}),
                  .minImageExtent = window->extent.value_or(VkExtent2D{1, 1}),
                  .maxImageExtent = window->extent.value_or(VkExtent2D{maxImageSide, maxImageSide}),
                  .maxImageArrayLayers = 1,
                  .supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                  .currentTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                  .supportedCompositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                  .supportedUsageFlags = swapchainUsage};
  if (window->hasAlpha) {
    capabilities.supportedCompositeAlpha |= VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR;
  }
  return {};
}

Result<void> getPhysicalDeviceSurfaceCapabilities2KHR(PhysicalDevice& device,
                                                      const VkPhysicalDeviceSurfaceInfo2KHR& info,
                                                      VkSurfaceCapabilities2KHR& capabilities) {
  return getPhysicalDeviceSurfaceCapabilitiesKHR(device, fromHandle(info.surface),
                                                 capabilities.surfaceCapabilities);
}

VkResult getPhysicalDeviceSurfaceFormatsKHR(PhysicalDevice&, SurfaceKHR*,
                                            OutArray<VkSurfaceFormatKHR> formats) {
  return formats.fill(surfaceFormats.size(), [](VkSurfaceFormatKHR& format, uint32_t index) {
    format = surfaceFormat(index);
  });
}

VkResult getPhysicalDeviceSurfaceFormats2KHR(PhysicalDevice&,
                                             const VkPhysicalDeviceSurfaceInfo2KHR&,
                                             OutArray<VkSurfaceFormat2KHR> formats) {
  return formats.fill(surfaceFormats.size(), [](VkSurfaceFormat2KHR& format, uint32_t index) {
    format.surfaceFormat = surfaceFormat(index);
  });
}

VkResult getPhysicalDeviceSurfacePresentModesKHR(PhysicalDevice&, SurfaceKHR*,
                                                 OutArray<VkPresentModeKHR> modes) {
  return modes.assign(std::array{VK_PRESENT_MODE_IMMEDIATE_KHR, VK_PRESENT_MODE_MAILBOX_KHR,
                                 VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_FIFO_RELAXED_KHR});
}

Result<void> getDeviceGroupPresentCapabilitiesKHR(
    Device& device, VkDeviceGroupPresentCapabilitiesKHR& capabilities) {
  capabilities.modes = device.presentModes();
  const bool reachesOthers = (capabilities.modes & (VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR |
                                                    VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR)) != 0;
  std::ranges::fill(capabilities.presentMask, 0);
  for (const group::DeviceIndex engine : device.presenters()) {
    capabilities.presentMask[number(engine)] =
        (reachesOthers ? device.everyDevice() : group::DeviceMask::only(engine)).bits();
  }
  return {};
}

Result<void> getDeviceGroupSurfacePresentModesKHR(Device& device, SurfaceKHR* surface,
                                                  VkDeviceGroupPresentModeFlagsKHR& modes) {
  const auto window = windowOf(device.instance(), surface);
  if (!window) return window.error();
  const Result<bool> fits = (*window)->takesPictures();
  if (!fits) return fits.error();
  if (!*fits) {
    device.reporter().error("VUID-vkGetDeviceGroupSurfacePresentModesKHR-surface-06212",
                            surface->debugInfo(), "no device supports the window's visual");
  }
  modes = device.presentModes();
  return {};
}

VkResult getPhysicalDevicePresentRectanglesKHR(PhysicalDevice& device, SurfaceKHR* surface,
                                               OutArray<VkRect2D> rectangles) {
  // This call has no way to say that the surface is lost.
  const Result<wsi::WindowState> window = stateOf(device, surface);
  if (!window || !device.presents()) return rectangles.assign({});
  return rectangles.assign(
      std::array{presentRectangle(device, window->extent.value_or(surface->swapchainExtent()))});
}

}  // namespace tandem::icd
