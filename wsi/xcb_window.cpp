// X11 windows. The connection is the application's, so every request here is a checked one or has
// its answer discarded: no error of ours may turn up among the application's events. XCB
// raises SIGPIPE when it writes to a server that has died, so each call has a `BrokenPipeGuard`.
#include <fmt/core.h>
#include <sys/socket.h>
#include <xcb/shm.h>
#include <xcb/xcb.h>
#include <xcb/xcbext.h>

#include <algorithm>
#include <cstdlib>
#include <mutex>
#include <span>
#include <thread>

#include "platform/threads.hpp"
#include "wsi/shared_picture.hpp"
#include "wsi/window.hpp"

namespace tandem::wsi {
namespace {

using Clock = std::chrono::steady_clock;

struct Free {
  void operator()(void* memory) const { std::free(memory); }
};
template <class T>
using Reply = std::unique_ptr<T, Free>;

/// Null if the request failed.
template <class T, class Cookie>
Reply<T> await(xcb_connection_t* connection,
               T* (*readReply)(xcb_connection_t*, Cookie, xcb_generic_error_t**), Cookie cookie) {
  xcb_generic_error_t* error = nullptr;
  Reply<T> reply{readReply(connection, cookie, &error)};
  std::free(error);
  return reply;
}

/// Waits until the server has carried out a request.
bool succeeds(xcb_connection_t* connection, xcb_void_cookie_t request) {
  const Reply<xcb_generic_error_t> error{xcb_request_check(connection, request)};
  return !error && xcb_connection_has_error(connection) == 0;
}

Error surfaceLost() { return {VK_ERROR_SURFACE_LOST_KHR}; }

WindowState stateOf(const xcb_get_geometry_reply_t& geometry) {
  return {VkExtent2D{geometry.width, geometry.height}, geometry.depth == 32};
}

/// Asks for a window's geometry without waiting longer than the caller may: a server that another
/// client has grabbed answers nothing. At most one request is outstanding.
class GeometryQuery {
 public:
  GeometryQuery(xcb_connection_t* connection, xcb_window_t window, WindowState state)
      : connection_{connection}, window_{window}, latest_{state} {}
  ~GeometryQuery() {
    if (outstanding_) xcb_discard_reply(connection_, *outstanding_);
  }
  GeometryQuery(const GeometryQuery&) = delete;
  GeometryQuery& operator=(const GeometryQuery&) = delete;

  const Result<WindowState>& latest() const { return latest_; }

  void update(Clock::time_point deadline) {
    // The answer to an earlier call's request may be out of date.
    if (outstanding_ && !receive(deadline)) return;
    outstanding_ = xcb_get_geometry(connection_, window_).sequence;
    xcb_flush(connection_);
    // Where the caller sets no limit, XCB's own wait is the quickest.
    if (deadline == Clock::time_point::max()) {
      xcb_generic_error_t* error = nullptr;
      void* reply = xcb_wait_for_reply(connection_, *outstanding_, &error);
      accept(reply, error);
    } else {
      receive(deadline);
    }
  }

 private:
  bool receive(Clock::time_point deadline) {
    void* reply = nullptr;
    xcb_generic_error_t* error = nullptr;
    // Another thread may read the answer off the socket, so waiting for the socket will not do.
    for (std::chrono::microseconds pause{10};
         xcb_poll_for_reply(connection_, outstanding_.value(), &reply, &error) == 0;
         pause = std::min(pause * 2, std::chrono::microseconds{2000})) {
      if (Clock::now() >= deadline) return false;
      std::this_thread::sleep_for(pause);
    }
    accept(reply, error);
    return true;
  }

  void accept(void* reply, xcb_generic_error_t* error) {
    outstanding_.reset();
    std::free(error);
    const Reply<xcb_get_geometry_reply_t> geometry{static_cast<xcb_get_geometry_reply_t*>(reply)};
    latest_ = geometry ? Result<WindowState>{stateOf(*geometry)} : surfaceLost();
  }

  xcb_connection_t* connection_;
  xcb_window_t window_;
  Result<WindowState> latest_;
  std::optional<uint32_t> outstanding_;
};

/// Passing a file needs MIT-SHM 1.2 and a local socket. Trying without them ends the connection.
bool canShareMemory(xcb_connection_t* connection) {
  sockaddr_storage address{};
  socklen_t length = sizeof address;
  getsockname(xcb_get_file_descriptor(connection), reinterpret_cast<sockaddr*>(&address), &length);
  if (address.ss_family != AF_UNIX) return false;
  const xcb_query_extension_reply_t* extension = xcb_get_extension_data(connection, &xcb_shm_id);
  if (extension == nullptr || extension->present == 0) return false;
  const auto version =
      await(connection, xcb_shm_query_version_reply, xcb_shm_query_version(connection));
  return version && (version->major_version > 1 || version->minor_version >= 2);
}

class XcbCanvas final : public Canvas {
 public:
  XcbCanvas(xcb_connection_t* connection, xcb_window_t window,
            const xcb_get_geometry_reply_t& geometry, std::unique_ptr<SharedPicture> memory)
      : connection_{connection},
        window_{window},
        depth_{geometry.depth},
        geometry_{connection, window, stateOf(geometry)},
        memory_{std::move(memory)},
        context_{xcb_generate_id(connection)} {
    const uint32_t noExposures = 0;
    discard(xcb_create_gc_checked(connection_, context_, window_, XCB_GC_GRAPHICS_EXPOSURES,
                                  &noExposures));
    if (canShareMemory(connection_)) shareMemory();
  }

  ~XcbCanvas() override {
    const BrokenPipeGuard guard;
    if (segment_ != XCB_NONE) discard(xcb_shm_detach_checked(connection_, segment_));
    discard(xcb_free_gc_checked(connection_, context_));
    xcb_flush(connection_);
  }

  // One picture is enough, because `show` returns only when the server has copied it.
  Result<Picture> nextPicture() override { return memory_->picture(); }

  Result<void> show() override {
    const BrokenPipeGuard guard;
    if (!(segment_ != XCB_NONE ? putShared() : putThroughSocket())) return surfaceLost();
    return {};
  }

  Result<WindowState> pollWindow(Clock::time_point deadline) override {
    const BrokenPipeGuard guard;
    std::unique_lock lock{socketMutex_, std::defer_lock};
    if (deadline == Clock::time_point::max() || lock.try_lock()) geometry_.update(deadline);
    return geometry_.latest();
  }

 private:
  void discard(xcb_void_cookie_t request) { xcb_discard_reply(connection_, request.sequence); }

  void shareMemory() {
    // XCB closes the descriptor that it sends.
    UniqueFd file = UniqueFd::duplicate(memory_->file());
    if (!file) return;
    const xcb_shm_seg_t segment = xcb_generate_id(connection_);
    if (succeeds(connection_, xcb_shm_attach_fd_checked(connection_, segment, file.release(), 1))) {
      segment_ = segment;
    }
  }

  bool putShared() {
    const auto [width, height] = memory_->picture().extent;
    return succeeds(
        connection_,
        xcb_shm_put_image_checked(connection_, window_, context_, width, height, 0, 0, width,
                                  height, 0, 0, depth_, XCB_IMAGE_FORMAT_Z_PIXMAP, 0, segment_, 0));
  }

  /// A request has a largest size, so the picture goes in strips.
  bool putThroughSocket() {
    const std::lock_guard lock{socketMutex_};
    constexpr uint32_t headerWords = 8;
    const Picture& picture = memory_->picture();
    const auto [width, height] = picture.extent;
    const uint32_t requestWords = xcb_get_maximum_request_length(connection_);
    if (requestWords < headerWords + width) return false;
    const uint32_t stripRows = (requestWords - headerWords) / width;
    for (uint32_t top = 0;; top += stripRows) {
      const uint32_t rows = std::min(stripRows, height - top);
      const xcb_void_cookie_t request = xcb_put_image_checked(
          connection_, XCB_IMAGE_FORMAT_Z_PIXMAP, window_, context_, width, rows, 0,
          static_cast<int16_t>(top), 0, depth_, rows * width * sizeof(uint32_t),
          reinterpret_cast<const uint8_t*>(picture.row(top)));
      if (top + rows == height) return succeeds(connection_, request);
      discard(request);
    }
  }

  xcb_connection_t* connection_;
  xcb_window_t window_;
  uint8_t depth_;
  GeometryQuery geometry_;
  /// Held while a picture goes through the socket, since any other request would wait for that.
  std::mutex socketMutex_;
  std::unique_ptr<SharedPicture> memory_;
  xcb_gcontext_t context_;
  xcb_shm_seg_t segment_ = XCB_NONE;
};

class XcbWindow final : public Window {
 public:
  XcbWindow(xcb_connection_t* connection, xcb_window_t window)
      : connection_{connection}, window_{window} {}

  // A window is its server's, whichever connection names it.
  std::string identity() const override {
    sockaddr_storage server{};
    socklen_t length = sizeof server;
    if (getpeername(xcb_get_file_descriptor(connection_), reinterpret_cast<sockaddr*>(&server),
                    &length) != 0)
      length = 0;
    return fmt::format("x11 {} {}", window_,
                       std::string_view{reinterpret_cast<const char*>(&server), length});
  }

  bool needsRefreshClock() const override { return true; }

  Result<WindowState> state() const override {
    const BrokenPipeGuard guard;
    const auto found = geometry();
    if (!found) return surfaceLost();
    return stateOf(*found);
  }

  Result<bool> takesPictures() const override {
    const BrokenPipeGuard guard;
    const auto attributes = await(connection_, xcb_get_window_attributes_reply,
                                  xcb_get_window_attributes(connection_, window_));
    if (!attributes) return surfaceLost();
    return visualTakesPictures(connection_, attributes->visual);
  }

  Result<std::unique_ptr<Canvas>> makeCanvas(const CanvasOptions& options) const override {
    const BrokenPipeGuard guard;
    const auto found = geometry();
    if (!found) return surfaceLost();
    auto memory = SharedPicture::make(options.extent);
    if (!memory) return memory.error();
    return std::make_unique<XcbCanvas>(connection_, window_, *found, std::move(*memory));
  }

 private:
  Reply<xcb_get_geometry_reply_t> geometry() const {
    return await(connection_, xcb_get_geometry_reply, xcb_get_geometry(connection_, window_));
  }

  xcb_connection_t* connection_;
  xcb_window_t window_;
};

}  // namespace

std::unique_ptr<Window> makeXcbWindow(xcb_connection_t* connection, uint32_t window) {
  return std::make_unique<XcbWindow>(connection, window);
}

bool visualTakesPictures(xcb_connection_t* connection, uint32_t visual) {
  const xcb_setup_t* setup = xcb_get_setup(connection);
  if (setup == nullptr || setup->image_byte_order != XCB_IMAGE_ORDER_LSB_FIRST) return false;
  for (auto screen = xcb_setup_roots_iterator(setup); screen.rem > 0; xcb_screen_next(&screen)) {
    for (auto depth = xcb_screen_allowed_depths_iterator(screen.data); depth.rem > 0;
         xcb_depth_next(&depth)) {
      const std::span types(xcb_depth_visuals(depth.data), depth.data->visuals_len);
      const auto type = std::ranges::find(types, visual, &xcb_visualtype_t::visual_id);
      if (type == types.end()) continue;
      return type->red_mask == 0xff0000 && type->green_mask == 0xff00 && type->blue_mask == 0xff;
    }
  }
  return false;
}

}  // namespace tandem::wsi
