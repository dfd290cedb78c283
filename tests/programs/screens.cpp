#include "tests/programs/screens.hpp"

#include <vulkan/vulkan_xcb.h>

#include <array>
#include <cstdlib>
#include <cstring>
#include <stdexcept>

#include "tools/client/picture.hpp"

namespace tandem::test {
namespace {

void finish(xcb_connection_t* connection, xcb_void_cookie_t request) {
  xcb_generic_error_t* error = xcb_request_check(connection, request);
  const bool failed = error != nullptr;
  std::free(error);
  if (failed) throw std::runtime_error{"the X server refused a request"};
}

xcb_visualid_t firstVisual(const xcb_screen_t* screen, uint8_t wantedDepth) {
  for (auto depth = xcb_screen_allowed_depths_iterator(screen); depth.rem > 0;
       xcb_depth_next(&depth)) {
    if (depth.data->depth == wantedDepth && depth.data->visuals_len > 0) {
      return xcb_depth_visuals(depth.data)->visual_id;
    }
  }
  throw std::runtime_error{"the X server has no such visual"};
}

}  // namespace

Pixels loadPixels(const std::string& pngPath) {
  Pixels pixels;
  for (const auto [red, green, blue, alpha] : client::loadPng(pngPath).pixels)
    pixels.push_back(uint32_t{alpha} << 24 | uint32_t{red} << 16 | uint32_t{green} << 8 | blue);
  return pixels;
}

XConnection connectTo(const XServer& server) {
  XConnection connection{xcb_connect(server.display().c_str(), nullptr), xcb_disconnect};
  if (xcb_connection_has_error(connection.get()) != 0) {
    throw std::runtime_error{"cannot connect to " + server.display()};
  }
  return connection;
}

XWindow::XWindow(xcb_connection_t* connection, VkExtent2D extent, uint8_t depth)
    : connection_{connection}, id_{xcb_generate_id(connection)}, extent_{extent}, depth_{depth} {
  const xcb_screen_t* screen = xcb_setup_roots_iterator(xcb_get_setup(connection)).data;
  visual_ = firstVisual(screen, depth);
  const xcb_colormap_t colours = xcb_generate_id(connection);
  xcb_create_colormap(connection, XCB_COLORMAP_ALLOC_NONE, colours, screen->root, visual_);
  const std::array<uint32_t, 2> attributes{0, colours};
  xcb_create_window(connection, depth, id_, screen->root, 0, 0, extent.width, extent.height, 0,
                    XCB_WINDOW_CLASS_INPUT_OUTPUT, visual_, XCB_CW_BORDER_PIXEL | XCB_CW_COLORMAP,
                    attributes.data());
  finish(connection, xcb_map_window_checked(connection, id_));
}

void XWindow::resize(VkExtent2D extent) {
  extent_ = extent;
  finish(connection_,
         xcb_configure_window_checked(connection_, id_,
                                      XCB_CONFIG_WINDOW_WIDTH | XCB_CONFIG_WINDOW_HEIGHT, &extent));
}

void XWindow::destroy() { finish(connection_, xcb_destroy_window_checked(connection_, id_)); }

Pixels XWindow::read() const { return readFrom(id_); }

Pixels XWindow::readScreen() const {
  return readFrom(xcb_setup_roots_iterator(xcb_get_setup(connection_)).data->root);
}

Pixels XWindow::readFrom(xcb_window_t window) const {
  const xcb_get_image_cookie_t request = xcb_get_image(
      connection_, XCB_IMAGE_FORMAT_Z_PIXMAP, window, 0, 0, extent_.width, extent_.height, ~0U);
  xcb_get_image_reply_t* image = xcb_get_image_reply(connection_, request, nullptr);
  if (image == nullptr) throw std::runtime_error{"cannot read the window"};
  Pixels pixels(size_t{extent_.width} * extent_.height);
  std::memcpy(pixels.data(), xcb_get_image_data(image), pixels.size() * sizeof(uint32_t));
  std::free(image);
  if (depth_ == 24) {
    for (uint32_t& pixel : pixels) pixel |= opaqueBlack;
  }
  return pixels;
}

VkSurfaceKHR XWindow::makeSurface(Context& context) const {
  return createSurface(context, vkCreateXcbSurfaceKHR,
                       {.sType = VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR,
                        .connection = connection_,
                        .window = id_});
}

}  // namespace tandem::test
