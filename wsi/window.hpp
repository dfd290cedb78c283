// The thin back ends that put a finished picture on a screen. They know nothing of devices.
#pragma once

#include <vulkan/vulkan_core.h>

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "base/result.hpp"
#include "wsi/compositor.hpp"

struct xcb_connection_t;
struct wl_display;
struct wl_surface;

namespace tandem::wsi {

struct WindowState {
  /// Empty where the window takes the size of whatever it is given.
  std::optional<VkExtent2D> extent;
  bool hasAlpha = true;
};

/// One swapchain's way into a window.
class Canvas {
 public:
  virtual ~Canvas() = default;

  // Only one thread at a time may call `nextPicture` and `show`.
  /// Returns memory to draw the next frame in, which the window system is not reading.
  virtual Result<Picture> nextPicture() = 0;
  /// Shows what was drawn in the last `nextPicture`.
  virtual Result<void> show() = 0;

  /// The window's state, for an acquire. If the server has not answered by the deadline, it is the
  /// state that was last heard of. Another thread may be showing a picture meanwhile.
  virtual Result<WindowState> pollWindow(std::chrono::steady_clock::time_point deadline) = 0;
};

struct CanvasOptions {
  VkExtent2D extent{};
  bool opaque = true;
  /// Wait for the display between frames, where the window system tells of it.
  bool paced = false;
};

/// Every call fails with VK_ERROR_SURFACE_LOST_KHR once the window or its server is gone.
class Window {
 public:
  virtual ~Window() = default;

  /// The same for all surfaces of one native window, and different for all others in the process.
  virtual std::string identity() const = 0;
  /// May be called while another thread uses a canvas.
  virtual Result<WindowState> state() const = 0;
  /// Whether the window's pixel format is that of a `Picture`.
  virtual Result<bool> takesPictures() const { return true; }
  virtual Result<std::unique_ptr<Canvas>> makeCanvas(const CanvasOptions& options) const = 0;
  /// Whether a frame must reach the window system before vkQueuePresentKHR returns.
  virtual bool showsWithinPresentCall() const { return false; }
  /// Whether it has a display that tells nothing of its refresh cycle, which is then simulated.
  virtual bool needsRefreshClock() const { return false; }
};

std::unique_ptr<Window> makeHeadlessWindow();

// These exist only in builds with their window system. Xlib windows go through XCB.
std::unique_ptr<Window> makeXcbWindow(xcb_connection_t* connection, uint32_t window);
bool visualTakesPictures(xcb_connection_t* connection, uint32_t visual);
std::unique_ptr<Window> makeWaylandWindow(wl_display* display, wl_surface* surface);

}  // namespace tandem::wsi
