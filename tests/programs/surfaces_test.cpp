// Each kind of window through its life: showing, resizing, closing, and the death of its server.
#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>

#include "tests/programs/presenting.hpp"

#ifdef VK_USE_PLATFORM_WAYLAND_KHR
#include <vulkan/vulkan_wayland.h>
#include <wayland-client.h>
#endif
#ifdef VK_USE_PLATFORM_XLIB_KHR
#include <X11/Xlib.h>
#include <vulkan/vulkan_xlib.h>
#include <chrono>
#endif

namespace tandem::test {
namespace {

VkResult queryCapabilities(const Context& context, VkSurfaceKHR surface,
                           VkSurfaceCapabilitiesKHR& capabilities) {
  return vkGetPhysicalDeviceSurfaceCapabilitiesKHR(context.physicalDevice(), surface,
                                                   &capabilities);
}

/// Takes the window away between acquire and present, the worst moment.
void checkLoss(Context& context, VkSurfaceKHR surface, const std::function<void()>& takeAway) {
  // A SIGPIPE must end this test, even if whoever started it ignores the signal.
  std::signal(SIGPIPE, SIG_DFL);
  Swapchain swapchain{context, surface};
  swapchain.show({noise(oddExtent, 1)});
  require(swapchain.acquire());
  swapchain.paint({noise(oddExtent, 2)});
  takeAway();

  const VkResult presented = swapchain.present();
  CHECK((presented == VK_SUCCESS || presented == VK_ERROR_SURFACE_LOST_KHR));
  CHECK(swapchain.acquire() == VK_ERROR_SURFACE_LOST_KHR);
  VkSurfaceCapabilitiesKHR capabilities{};
  CHECK(queryCapabilities(context, surface, capabilities) == VK_ERROR_SURFACE_LOST_KHR);
  VkSwapchainKHR next = VK_NULL_HANDLE;
  CHECK(createSwapchain(context, surface, {.old = swapchain.handle()}, next) ==
        VK_ERROR_SURFACE_LOST_KHR);
  CHECK(vkDeviceWaitIdle(context.device()) == VK_SUCCESS);
}

TEST_CASE("every format and pacing that a surface lists shows the same picture", "[surface]") {
  Capturing test{{.instanceExtensions = {VK_KHR_GET_SURFACE_CAPABILITIES_2_EXTENSION_NAME}}};
  VkPhysicalDevice device = test.context.physicalDevice();
  const VkPhysicalDeviceSurfaceInfo2KHR info{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
      .surface = createHeadlessSurface(test.context)};
  const auto formats =
      enumerate(VkSurfaceFormat2KHR{.sType = VK_STRUCTURE_TYPE_SURFACE_FORMAT_2_KHR},
                vkGetPhysicalDeviceSurfaceFormats2KHR, device, &info);
  const auto pacings = enumerate(VkPresentModeKHR{}, vkGetPhysicalDeviceSurfacePresentModesKHR,
                                 device, info.surface);
  CHECK(formats.size() * pacings.size() == 16);
  for (const VkSurfaceFormat2KHR& format : formats) {
    for (const VkPresentModeKHR pacing : pacings) {
      const Context::Scope scope{test.context};
      Swapchain{
          test.context, info.surface, {.format = format.surfaceFormat.format, .pacing = pacing}}
          .show({noise(oddExtent, pacing)});
      CHECK(differences(test.takeFrame(), madeOpaque(noise(oddExtent, pacing))) == "");
    }
  }
}

TEST_CASE("a mutable swapchain's image is drawn through a view of another format", "[surface]") {
  const auto [format, viewFormat, shown] = GENERATE(table<VkFormat, VkFormat, uint32_t>({
      {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB, 0xffff7c00},
      {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_B8G8R8A8_UNORM, 0xffff3300},
      {VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_B8G8R8A8_UNORM, 0xff0033ff},
  }));
  const bool throughAlias = GENERATE(false, true);
  Capturing test{{.version = VK_API_VERSION_1_3,
                  .devices = 2,
                  .deviceExtensions = {VK_KHR_SWAPCHAIN_MUTABLE_FORMAT_EXTENSION_NAME}}};
  Context& context = test.context;
  Swapchain swapchain{context,
                      createHeadlessSurface(context),
                      {.format = format,
                       .flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR,
                       .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                       .viewFormats = {format, viewFormat}}};
  require(swapchain.acquire(0b10));
  Image image{.handle = swapchain.image(),
              .options = {.format = viewFormat, .extent = {oddExtent.width, oddExtent.height, 1}}};
  if (throughAlias) {
    image.handle = swapchain.createAlias(VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT |
                                         VK_IMAGE_CREATE_EXTENDED_USAGE_BIT);
    require(swapchain.bindAlias(image.handle, nullptr));
  }
  makeGeneral(context, image, VK_IMAGE_LAYOUT_UNDEFINED);
  Target{context, {.extent = oddExtent, .colors = {viewFormat}, .images = {image}}}.draw(
      {.fragment = R"(
        layout(location = 0) out vec4 color;
        void main() { color = vec4(1, 0.2, 0, 1); })"});
  context.run([&](VkCommandBuffer commands) {
    transition(commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
  });
  require(swapchain.present(local, 0b10));
  CHECK(differences(test.takeFrame(), Pixels(size_t{oddExtent.width} * oddExtent.height, shown)) ==
        "");
}

TEST_CASE("acquire times out while every image is out, and fails once retired", "[surface]") {
  Context context{forPresenting({.validate = false})};
  VkSurfaceKHR surface = createHeadlessSurface(context);
  Swapchain swapchain{context, surface};
  for (uint32_t image = 0; image < 3; ++image) {
    require(swapchain.acquire({}, 0));
    CHECK(swapchain.index() == image);
  }
  CHECK(swapchain.acquire({}, 0) == VK_NOT_READY);
  CHECK(swapchain.acquire({}, 1000) == VK_TIMEOUT);
  require(swapchain.present());
  require(swapchain.acquire({}, 0));
  CHECK(swapchain.index() == 2);

  const Swapchain next{context, surface, {.old = swapchain.handle()}};
  CHECK(swapchain.present() == VK_SUCCESS);
  CHECK(swapchain.acquire() == VK_ERROR_OUT_OF_DATE_KHR);
}

TEST_CASE("a swapchain that cannot be made fails with the reason", "[surface]") {
  const auto [options, reason] = GENERATE(table<SwapchainOptions, std::string>({
      {{.extent = {0, 5}}, "extent 0x5"},
      {{.extent = {100000, 5}}, "extent 100000x5"},
      {{.format = VK_FORMAT_R8_UNORM}, "format 9"},
  }));
  Context context{forPresenting({.validate = false})};
  const StreamCapture errors;
  VkSwapchainKHR swapchain = VK_NULL_HANDLE;
  CHECK(createSwapchain(context, createHeadlessSurface(context), options, swapchain) ==
        VK_ERROR_INITIALIZATION_FAILED);
  CHECK(contains(errors.text(), reason));
}

TEST_CASE("capture can save each device's instance beside the frame", "[capture]") {
  Capturing test{{.devices = 2, .settings = {{"TANDEM_CAPTURE_INSTANCES", "1"}}}};
  const std::vector pictures{madeOpaque(noise(oddExtent, 0)), madeOpaque(noise(oddExtent, 1))};
  Swapchain{test.context, createHeadlessSurface(test.context)}.show(pictures, local, 0b01);
  const std::vector<std::string> files = test.folder.files();
  REQUIRE(files.size() == 3);
  CHECK(files[1].ends_with("-device-1.png"));
  CHECK(differences(loadPixels(files[0]), pictures[0]) == "");
  CHECK(differences(loadPixels(files[1]), pictures[1]) == "");
  CHECK(differences(loadPixels(files[2]), pictures[0]) == "");
}

TEST_CASE("a capture folder that is taken away is named once, and presents go on", "[capture]") {
  const TemporaryFolder folder;
  const std::string obstacle = folder.path() + "/a-file";
  Context context{forPresenting({.settings = {{"TANDEM_CAPTURE", obstacle + "/frames"}}})};
  Swapchain swapchain{context, createHeadlessSurface(context)};
  std::filesystem::remove_all(obstacle);
  std::ofstream{obstacle} << "in the way";
  const StreamCapture errors;
  swapchain.show({noise(oddExtent, 0)});
  swapchain.show({noise(oddExtent, 1)});
  CHECK(contains(errors.text(), "cannot save the frame " + obstacle));
  CHECK(std::ranges::count(errors.text(), '\n') == 1);
}

TEST_CASE("a server without shared memory gets frames larger than a request", "[surface]") {
  constexpr VkExtent2D over16MiB{2300, 1900};
  const XServer server{{"-extension", "MIT-SHM"}};
  const XConnection connection = connectTo(server);
  const XWindow window{connection.get(), over16MiB};
  Context context{forPresenting({})};
  const Pixels picture = madeOpaque(noise(over16MiB, 1));
  Swapchain{context, window.makeSurface(context), {.extent = over16MiB}}.show({picture});
  const bool isShown = window.read() == picture;
  CHECK(isShown);
}

TEST_CASE("an X window with alpha gets it only from a swapchain that is not opaque", "[surface]") {
  const bool opaque = GENERATE(false, true);
  const XServer server;
  const XConnection connection = connectTo(server);
  const XWindow window{connection.get(), oddExtent, 32};
  Context context{forPresenting({})};
  const Pixels picture = noise(oddExtent, 1);
  const auto alpha =
      opaque ? VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR : VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR;
  Swapchain{context, window.makeSurface(context), {.alpha = alpha}}.show({picture});
  CHECK(differences(window.read(), opaque ? madeOpaque(picture) : picture) == "");
}

TEST_CASE("a captured frame has the alpha that its window shows", "[capture]") {
  const auto [depth, captured] =
      GENERATE(table<uint8_t, uint32_t>({{32, 0x80ff8000}, {24, 0xff804000}}));
  const XServer server;
  const XConnection connection = connectTo(server);
  const XWindow window{connection.get(), oddExtent, depth};
  Capturing test{{.validate = false}};
  const size_t pixels = size_t{oddExtent.width} * oddExtent.height;
  Swapchain{test.context,
            window.makeSurface(test.context),
            {.alpha = VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR}}
      .show({Pixels(pixels, 0x80804000)});
  CHECK(differences(test.takeFrame(), Pixels(pixels, captured)) == "");
}

TEST_CASE("a window has one swapchain, until that is retired or destroyed", "[surface]") {
  const XServer server;
  const XConnection connection = connectTo(server);
  const XWindow window{connection.get(), oddExtent};
  Context context{forPresenting({.validate = false})};
  VkSurfaceKHR surface = window.makeSurface(context);
  for (int round = 0; round < 2; ++round) {
    const Context::Scope scope{context};
    const Swapchain first{context, surface};
    VkSwapchainKHR second = VK_NULL_HANDLE;
    CHECK(createSwapchain(context, surface, {}, second) == VK_ERROR_NATIVE_WINDOW_IN_USE_KHR);
    CHECK(createSwapchain(context, window.makeSurface(context), {}, second) ==
          VK_ERROR_NATIVE_WINDOW_IN_USE_KHR);
    CHECK(createSwapchain(context, surface, {.old = first.handle()}, second) == VK_SUCCESS);
  }
}

TEST_CASE("acquire keeps its time-out while another client has grabbed the X server", "[surface]") {
  const XServer server;
  const XConnection connection = connectTo(server);
  XWindow window{connection.get(), oddExtent};
  Context context{forPresenting({.validate = false})};
  Swapchain swapchain{context, window.makeSurface(context)};
  {
    const XConnection other = connectTo(server);
    xcb_grab_server(other.get());
    std::free(xcb_get_input_focus_reply(other.get(), xcb_get_input_focus(other.get()), nullptr));
    for (const uint64_t timeout : {0, 1'000'000, 0})
      CHECK(swapchain.acquire({}, timeout) == VK_SUCCESS);
    CHECK(swapchain.acquire({}, 0) == VK_NOT_READY);
    CHECK(swapchain.acquire({}, 1'000'000) == VK_TIMEOUT);
  }
  require(swapchain.present());
  window.resize({20, 20});
  CHECK(swapchain.acquire({}, 30'000'000'000) == VK_SUBOPTIMAL_KHR);
}

TEST_CASE("FIFO shows a frame in an X window no more often than the display refreshes",
          "[surface]") {
  const XServer server;
  const XConnection connection = connectTo(server);
  const XWindow window{connection.get(), oddExtent};
  Context context{forPresenting({.settings = {{"TANDEM_REFRESH_RATE", "10"}}})};
  Swapchain swapchain{context, window.makeSurface(context)};
  const auto start = std::chrono::steady_clock::now();
  for (uint32_t frame = 0; frame < 5; ++frame) swapchain.show({noise(oddExtent, frame)});
  CHECK(std::chrono::steady_clock::now() - start >= std::chrono::milliseconds{300});
}

TEST_CASE("MAILBOX drops the frames between two refreshes, but never the last", "[surface]") {
  const XServer server;
  const XConnection connection = connectTo(server);
  const XWindow window{connection.get(), oddExtent};
  Context context{forPresenting({.settings = {{"TANDEM_REFRESH_RATE", "1"}}, .validate = false})};
  Swapchain swapchain{
      context, window.makeSurface(context), {.pacing = VK_PRESENT_MODE_MAILBOX_KHR}};
  std::vector<Pixels> pictures;
  for (uint32_t image = 0; image < 3; ++image) {
    require(swapchain.acquire());
    swapchain.paint({pictures.emplace_back(madeOpaque(noise(oddExtent, image)))});
  }
  VkSwapchainKHR handle = swapchain.handle();
  const auto present = [&](uint32_t image) {
    const VkPresentInfoKHR info{.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                .swapchainCount = 1,
                                .pSwapchains = &handle,
                                .pImageIndices = &image};
    require(vkQueuePresentKHR(context.queue(), &info));
  };
  for (uint32_t image = 0; image < 3; ++image) present(image);
  // Were each frame to take a refresh, these would take longer than a test may.
  for (uint32_t frame = 0; frame < 1000; ++frame) {
    require(swapchain.acquire());
    present(swapchain.index());
  }
  require(vkQueueWaitIdle(context.queue()));
  CHECK(differences(window.read(), pictures[swapchain.index()]) == "");
}

TEST_CASE("an X window of 16 bits is not supported", "[surface]") {
  const XServer server{{"-screen", "0", "640x480x16"}};
  const XConnection connection = connectTo(server);
  const XWindow window{connection.get(), oddExtent, 16};
  Context context{forPresenting({.validate = false})};
  VkSurfaceKHR surface = window.makeSurface(context);
  VkBool32 supported = VK_TRUE;
  require(vkGetPhysicalDeviceSurfaceSupportKHR(context.physicalDevice(), 0, surface, &supported));
  CHECK(supported == VK_FALSE);
  VkSwapchainKHR swapchain = VK_NULL_HANDLE;
  CHECK(createSwapchain(context, surface, {}, swapchain) == VK_ERROR_INITIALIZATION_FAILED);

  VkDeviceGroupPresentModeFlagsKHR modes = 0;
  require(vkGetDeviceGroupSurfacePresentModesKHR(context.device(), surface, &modes));
  CHECK(context.takeMessages().at(0).id.ends_with("06212"));
}

TEST_CASE("a resized X window makes its swapchain suboptimal until it is replaced", "[surface]") {
  const VkExtent2D extent = GENERATE(VkExtent2D{200, 90}, VkExtent2D{17, 9});
  const XServer server;
  const XConnection connection = connectTo(server);
  XWindow window{connection.get(), oddExtent};
  Context context{forPresenting({})};
  VkSurfaceKHR surface = window.makeSurface(context);
  Swapchain old{context, surface};
  old.show({noise(oddExtent, 1)});

  window.resize(extent);
  CHECK(old.acquire() == VK_SUBOPTIMAL_KHR);
  old.paint({noise(oddExtent, 2)});
  CHECK(old.present() == VK_SUBOPTIMAL_KHR);
  VkSurfaceCapabilitiesKHR capabilities{};
  require(queryCapabilities(context, surface, capabilities));
  Swapchain{context, surface, {.extent = capabilities.currentExtent, .old = old.handle()}}.show(
      {noise(extent, 3)});
  CHECK(differences(window.read(), madeOpaque(noise(extent, 3))) == "");
}

TEST_CASE("a closed X window or a dead server loses the surface, and nothing else", "[surface]") {
  const bool serverDies = GENERATE(false, true);
  XServer server{GENERATE(Command{}, Command{"-extension", "MIT-SHM"})};
  const XConnection connection = connectTo(server);
  XWindow window{connection.get(), oddExtent};
  {
    // The validation layer cannot check a swapchain against a lost surface.
    Context context{forPresenting({.validate = false})};
    checkLoss(context, window.makeSurface(context),
              [&] { serverDies ? server.stop() : window.destroy(); });
  }
  if (serverDies) return;
  const XWindow another{connection.get(), oddExtent};
  CHECK(xcb_poll_for_event(connection.get()) == nullptr);
}

#ifdef VK_USE_PLATFORM_XLIB_KHR
TEST_CASE("an Xlib window shows exact pixels, and is lost when it closes", "[surface]") {
  const XServer server;
  const XConnection connection = connectTo(server);
  XWindow window{connection.get(), oddExtent};
  const std::unique_ptr<Display, int (*)(Display*)> display{XOpenDisplay(server.display().c_str()),
                                                            XCloseDisplay};
  REQUIRE(display);
  Context context{forPresenting(
      {.instanceExtensions = {VK_KHR_XLIB_SURFACE_EXTENSION_NAME}, .validate = false})};
  CHECK(vkGetPhysicalDeviceXlibPresentationSupportKHR(context.physicalDevice(), 0, display.get(),
                                                      window.visual()) == VK_TRUE);
  VkSurfaceKHR surface = createSurface(context, vkCreateXlibSurfaceKHR,
                                       {.sType = VK_STRUCTURE_TYPE_XLIB_SURFACE_CREATE_INFO_KHR,
                                        .dpy = display.get(),
                                        .window = window.id()});
  checkLoss(context, surface, [&] {
    CHECK(differences(window.read(), madeOpaque(noise(oddExtent, 1))) == "");
    window.destroy();
  });
  // An error of the driver's would reach Xlib's handler here, which ends the process.
  XSync(display.get(), False);
}
#endif

#ifdef VK_USE_PLATFORM_WAYLAND_KHR
/// A surface with no role, which the server never shows and never asks for a frame.
class HiddenWaylandSurface {
 public:
  explicit HiddenWaylandSurface(const WaylandServer& server)
      : display_{wl_display_connect(server.socket().c_str())} {
    static constexpr wl_registry_listener listener{
        .global =
            [](void* found, wl_registry* registry, uint32_t name, const char* interface, uint32_t) {
              if (std::string_view{interface} != wl_compositor_interface.name) return;
              *static_cast<void**>(found) =
                  wl_registry_bind(registry, name, &wl_compositor_interface, 1);
            },
        .global_remove = [](void*, wl_registry*, uint32_t) {}};
    REQUIRE(display_ != nullptr);
    wl_registry* registry = wl_display_get_registry(display_);
    void* compositor = nullptr;
    wl_registry_add_listener(registry, &listener, &compositor);
    wl_display_roundtrip(display_);
    wl_registry_destroy(registry);
    REQUIRE(compositor != nullptr);
    surface_ = wl_compositor_create_surface(static_cast<wl_compositor*>(compositor));
    wl_compositor_destroy(static_cast<wl_compositor*>(compositor));
  }

  ~HiddenWaylandSurface() {
    wl_surface_destroy(surface_);
    wl_display_disconnect(display_);
  }

  VkSurfaceKHR makeSurface(Context& context) const {
    return createSurface(context, vkCreateWaylandSurfaceKHR,
                         {.sType = VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR,
                          .display = display_,
                          .surface = surface_});
  }

 private:
  wl_display* display_;
  wl_surface* surface_ = nullptr;
};

TEST_CASE("a hidden Wayland surface takes frames until its server dies", "[surface]") {
  WaylandServer server;
  const HiddenWaylandSurface window{server};
  Context context{forPresenting(
      {.instanceExtensions = {VK_KHR_WAYLAND_SURFACE_EXTENSION_NAME}, .validate = false})};
  VkSurfaceKHR surface = window.makeSurface(context);
  for (const VkPresentModeKHR pacing : {VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_MAILBOX_KHR}) {
    const Context::Scope scope{context};
    Swapchain swapchain{context, surface, {.pacing = pacing}};
    for (uint32_t frame = 0; frame < 6; ++frame) swapchain.show({noise(oddExtent, frame)});
  }
  checkLoss(context, surface, [&] { server.stop(); });
}
#endif

}  // namespace
}  // namespace tandem::test
