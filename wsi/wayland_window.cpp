// Wayland surfaces, through wl_shm. Each canvas has an event queue of its own, so that it neither
// runs the application's listeners nor depends on the application's event loop.
#include <fmt/format.h>
#include <poll.h>
#include <wayland-client.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <list>
#include <string_view>

#include "wsi/shared_picture.hpp"
#include "wsi/window.hpp"

namespace tandem::wsi {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

/// A hidden window is never asked for another frame. It goes on at this pace.
constexpr milliseconds longestFrameWait{100};
/// A server that does not answer for this long counts as dead.
constexpr milliseconds longestServerWait{10'000};
constexpr size_t mostBuffers = 4;

template <auto Destroy>
struct Destroyer {
  void operator()(auto* proxy) const { Destroy(proxy); }
};
template <class T, auto Destroy>
using Proxy = std::unique_ptr<T, Destroyer<Destroy>>;

Error surfaceLost() { return {VK_ERROR_SURFACE_LOST_KHR}; }

Result<WindowState> stateOn(wl_display* display) {
  pollfd socket{.fd = wl_display_get_fd(display)};
  const bool hungUp = poll(&socket, 1, 0) > 0;
  if (hungUp || wl_display_get_error(display) != 0) return surfaceLost();
  return WindowState{};
}

/// An answer that the server owes.
class Callback {
 public:
  void expect(wl_callback* callback) {
    static constexpr wl_callback_listener listener{.done = [](void* self, wl_callback*, uint32_t) {
      static_cast<Callback*>(self)->proxy_.reset();
    }};
    proxy_.reset(callback);
    if (callback != nullptr) wl_callback_add_listener(callback, &listener, this);
  }

  bool isDone() const { return !proxy_; }

 private:
  Proxy<wl_callback, wl_callback_destroy> proxy_;
};

struct Buffer {
  std::unique_ptr<SharedPicture> memory;
  Proxy<wl_buffer, wl_buffer_destroy> proxy;
  bool heldByServer = false;
};

class WaylandCanvas final : public Canvas {
 public:
  WaylandCanvas(wl_display* display, const CanvasOptions& options)
      : display_{display}, options_{options}, queue_{wl_display_create_queue(display)} {}

  Result<void> connect(wl_surface* surface) {
    static constexpr wl_registry_listener listener{
        .global =
            [](void* self, wl_registry* registry, uint32_t name, const char* interface, uint32_t) {
              if (std::string_view{interface} != wl_shm_interface.name) return;
              static_cast<WaylandCanvas*>(self)->sharedMemory_.reset(
                  static_cast<wl_shm*>(wl_registry_bind(registry, name, &wl_shm_interface, 1)));
            },
        .global_remove = [](void*, wl_registry*, uint32_t) {}};
    if (!queue_) return Error{VK_ERROR_OUT_OF_HOST_MEMORY};
    surface_ = onOwnQueue(surface);
    const auto display = onOwnQueue(display_);
    if (!surface_ || !display) return Error{VK_ERROR_OUT_OF_HOST_MEMORY};

    const Proxy<wl_registry, wl_registry_destroy> registry{wl_display_get_registry(display.get())};
    if (!registry) return surfaceLost();
    wl_registry_add_listener(registry.get(), &listener, this);
    Callback listed;
    listed.expect(wl_display_sync(display.get()));
    dispatchUntil([&] { return listed.isDone(); }, longestServerWait);
    if (!sharedMemory_) return surfaceLost();
    return {};
  }

  Result<Picture> nextPicture() override {
    const auto findFree = [this] {
      const auto found = std::ranges::find(buffers_, false, &Buffer::heldByServer);
      current_ = found == buffers_.end() ? nullptr : &*found;
      return current_ != nullptr;
    };
    if (!dispatchUntil([this] { return frame_.isDone(); }, longestFrameWait)) return surfaceLost();
    const bool mayAdd = buffers_.size() < mostBuffers;
    if (!dispatchUntil(findFree, mayAdd ? milliseconds{0} : longestServerWait))
      return surfaceLost();
    if (!findFree()) {
      if (!mayAdd) return surfaceLost();
      if (auto added = addBuffer(); !added) return added.error();
    }
    return current_->memory->picture();
  }

  Result<void> show() override {
    if (options_.paced) frame_.expect(wl_surface_frame(surface_.get()));
    current_->heldByServer = true;
    wl_surface_attach(surface_.get(), current_->proxy.get(), 0, 0);
    wl_surface_damage(surface_.get(), 0, 0, INT32_MAX, INT32_MAX);
    wl_surface_commit(surface_.get());
    if (wl_display_flush(display_) < 0 && errno != EAGAIN) return surfaceLost();
    return {};
  }

  Result<WindowState> pollWindow(Clock::time_point) override { return stateOn(display_); }

 private:
  template <class T>
  Proxy<T, wl_proxy_wrapper_destroy> onOwnQueue(T* object) {
    void* wrapper = wl_proxy_create_wrapper(object);
    if (wrapper != nullptr) wl_proxy_set_queue(static_cast<wl_proxy*>(wrapper), queue_.get());
    return Proxy<T, wl_proxy_wrapper_destroy>{static_cast<T*>(wrapper)};
  }

  /// Handles our events until `isReady` holds or the time is up. False if the connection broke.
  bool dispatchUntil(const auto& isReady, milliseconds patience) {
    const Clock::time_point deadline = Clock::now() + patience;
    for (bool timeIsUp = false;;) {
      if (wl_display_dispatch_queue_pending(display_, queue_.get()) < 0) return false;
      if (isReady() || timeIsUp) return true;
      if (wl_display_prepare_read_queue(display_, queue_.get()) != 0) continue;
      wl_display_flush(display_);
      const auto left = std::chrono::ceil<milliseconds>(deadline - Clock::now()).count();
      timeIsUp = left <= 0;
      pollfd socket{.fd = wl_display_get_fd(display_), .events = POLLIN};
      if (poll(&socket, 1, timeIsUp ? 0 : static_cast<int>(left)) <= 0) {
        wl_display_cancel_read(display_);
      } else if (wl_display_read_events(display_) < 0) {
        return false;
      }
    }
  }

  Result<void> addBuffer() {
    static constexpr wl_buffer_listener listener{.release = [](void* buffer, wl_buffer*) {
      static_cast<Buffer*>(buffer)->heldByServer = false;
    }};
    auto memory = SharedPicture::make(options_.extent);
    if (!memory) return memory.error();
    const Proxy<wl_shm_pool, wl_shm_pool_destroy> pool{wl_shm_create_pool(
        sharedMemory_.get(), (*memory)->file(), static_cast<int32_t>((*memory)->bytes()))};
    if (!pool) return surfaceLost();
    const auto width = static_cast<int32_t>(options_.extent.width);
    Proxy<wl_buffer, wl_buffer_destroy> proxy{wl_shm_pool_create_buffer(
        pool.get(), 0, width, static_cast<int32_t>(options_.extent.height), width * 4,
        options_.opaque ? WL_SHM_FORMAT_XRGB8888 : WL_SHM_FORMAT_ARGB8888)};
    if (!proxy) return surfaceLost();
    buffers_.push_back({std::move(*memory), std::move(proxy)});
    current_ = &buffers_.back();
    wl_buffer_add_listener(current_->proxy.get(), &listener, current_);
    return {};
  }

  wl_display* display_;
  CanvasOptions options_;
  // The queue comes first, because it must outlive everything on it.
  Proxy<wl_event_queue, wl_event_queue_destroy> queue_;
  Proxy<wl_surface, wl_proxy_wrapper_destroy> surface_;
  Proxy<wl_shm, wl_shm_destroy> sharedMemory_;
  std::list<Buffer> buffers_;
  Buffer* current_ = nullptr;
  Callback frame_;
};

class WaylandWindow final : public Window {
 public:
  WaylandWindow(wl_display* display, wl_surface* surface) : display_{display}, surface_{surface} {}

  std::string identity() const override { return fmt::format("wayland {}", fmt::ptr(surface_)); }
  Result<WindowState> state() const override { return stateOn(display_); }

  Result<std::unique_ptr<Canvas>> makeCanvas(const CanvasOptions& options) const override {
    auto canvas = std::make_unique<WaylandCanvas>(display_, options);
    if (auto connected = canvas->connect(surface_); !connected) return connected.error();
    return canvas;
  }

  // A commit also applies the application's own pending changes to the surface, so the
  // application must know when it happens.
  bool showsWithinPresentCall() const override { return true; }

 private:
  wl_display* display_;
  wl_surface* surface_;
};

}  // namespace

std::unique_ptr<Window> makeWaylandWindow(wl_display* display, wl_surface* surface) {
  return std::make_unique<WaylandWindow>(display, surface);
}

}  // namespace tandem::wsi
