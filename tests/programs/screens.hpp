// Windows to present to, and the means to see what they show. Pixels are 0xAARRGGBB words.
#pragma once

#include <xcb/xcb.h>

#include <memory>

#include "tests/programs/processes.hpp"
#include "tests/support/context.hpp"
#include "tools/client/swapchain.hpp"

namespace tandem::test {

using client::createHeadlessSurface;
using client::createSurface;

using Pixels = std::vector<uint32_t>;
constexpr uint32_t opaqueBlack = 0xff000000;

constexpr uint32_t swapRedAndBlue(uint32_t pixel) {
  return (pixel & 0xff00ff00) | (pixel & 0xff) << 16 | (pixel & 0xff0000) >> 16;
}

Pixels loadPixels(const std::string& pngPath);

using XConnection = std::unique_ptr<xcb_connection_t, void (*)(xcb_connection_t*)>;
XConnection connectTo(const XServer& server);

/// At the top left of the screen. It has no background, so it keeps whatever was there last.
class XWindow {
 public:
  XWindow(xcb_connection_t* connection, VkExtent2D extent, uint8_t depth = 24);

  xcb_window_t id() const { return id_; }
  xcb_visualid_t visual() const { return visual_; }
  void resize(VkExtent2D extent);
  void destroy();
  /// A window without alpha reads as opaque.
  Pixels read() const;
  /// Its part of the screen, whichever windows lie on top.
  Pixels readScreen() const;

  VkSurfaceKHR makeSurface(Context& context) const;

 private:
  Pixels readFrom(xcb_window_t window) const;

  xcb_connection_t* connection_;
  xcb_window_t id_;
  xcb_visualid_t visual_ = 0;
  VkExtent2D extent_;
  uint8_t depth_;
};

}  // namespace tandem::test
