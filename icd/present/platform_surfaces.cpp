// The entry points of each window system, apart from all else because of Xlib's many macros.
#include "icd/present/surface.hpp"

#include "icd/platform_entry_points.hpp"

#ifdef VK_USE_PLATFORM_XLIB_KHR
#include <X11/Xlib-xcb.h>
#endif

namespace tandem::icd {

#ifdef VK_USE_PLATFORM_XCB_KHR
Result<Owned<SurfaceKHR>> createXcbSurfaceKHR(Instance& instance,
                                              const VkXcbSurfaceCreateInfoKHR& info,
                                              const HostAllocator& host) {
  return host.make<SurfaceKHR>(instance, wsi::makeXcbWindow(info.connection, info.window));
}

VkBool32 getPhysicalDeviceXcbPresentationSupportKHR(PhysicalDevice& device,
                                                    uint32_t /*queueFamily*/,
                                                    xcb_connection_t* connection,
                                                    xcb_visualid_t visual) {
  return reachesScreen(device) && wsi::visualTakesPictures(connection, visual) ? VK_TRUE : VK_FALSE;
}
#endif

#ifdef VK_USE_PLATFORM_XLIB_KHR
Result<Owned<SurfaceKHR>> createXlibSurfaceKHR(Instance& instance,
                                               const VkXlibSurfaceCreateInfoKHR& info,
                                               const HostAllocator& host) {
  return host.make<SurfaceKHR>(instance, wsi::makeXcbWindow(XGetXCBConnection(info.dpy),
                                                            static_cast<uint32_t>(info.window)));
}

VkBool32 getPhysicalDeviceXlibPresentationSupportKHR(PhysicalDevice& device,
                                                     uint32_t /*queueFamily*/, Display* display,
                                                     VisualID visual) {
  return reachesScreen(device) &&
                 wsi::visualTakesPictures(XGetXCBConnection(display), static_cast<uint32_t>(visual))
             ? VK_TRUE
             : VK_FALSE;
}
#endif

#ifdef VK_USE_PLATFORM_WAYLAND_KHR
Result<Owned<SurfaceKHR>> createWaylandSurfaceKHR(Instance& instance,
                                                  const VkWaylandSurfaceCreateInfoKHR& info,
                                                  const HostAllocator& host) {
  return host.make<SurfaceKHR>(instance, wsi::makeWaylandWindow(info.display, info.surface));
}

VkBool32 getPhysicalDeviceWaylandPresentationSupportKHR(PhysicalDevice& device,
                                                        uint32_t /*queueFamily*/, wl_display*) {
  return reachesScreen(device) ? VK_TRUE : VK_FALSE;
}
#endif

}  // namespace tandem::icd
