#include "tools/demo/demo.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "tools/client/render_target.hpp"
#include "tools/client/swapchain.hpp"
#include "tools/client/temporary_folder.hpp"
#include "tools/demo/courtyard.hpp"
#include "tools/demo/sheet.hpp"

namespace tandem::demo {
namespace {

using namespace client;
namespace fs = std::filesystem;

struct Mode {
  std::string_view name;
  VkDeviceGroupPresentModeFlagBitsKHR flag;
};

constexpr Mode modes[] = {
    {"local", VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR},
    {"remote", VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR},
    {"sum", VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR},
    {"local-multi-device", VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR}};

/// Vulkan has no call that reads a screen back, so the driver's capture stands in for a camera.
/// It must be set up before the instance is created.
class Screen {
 public:
  Screen() {
    setenv("TANDEM_CAPTURE", folder_.path().c_str(), 1);
    unsetenv("TANDEM_CAPTURE_FRAMES");
  }

  Picture firstFrame() const { return loadPng(folder_.path() + "/frame-000000.png"); }

 private:
  TemporaryFolder folder_;
};

struct Pictures {
  Picture frame;
  Picture sheet;
};

Picture sheetOf(Context& context, const Image& image) {
  const auto [width, height] = image.description.size;
  Sheet sheet{width, height, context.deviceCount()};
  for (uint32_t device = 0; device < context.deviceCount(); ++device) {
    sheet.show(device, downloadInstance(context, image, device));
  }
  return sheet.picture();
}

Pictures renderAndGather(VkExtent2D size) {
  Context context;
  const auto areas = strips(size, context.deviceCount());
  const Image frame = drawCourtyard(context, size, areas);
  return {download(context, frame, areas), sheetOf(context, frame)};
}

std::vector<VkRect2D> areasFor(const Mode& mode, const HeadlessSwapchain& swapchain,
                               VkExtent2D size, uint32_t deviceCount) {
  std::vector<VkRect2D> areas(deviceCount);
  switch (mode.flag) {
    case VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR:
      // Alternate-frame rendering, at the last device's turn.
      areas.back().extent = size;
      return areas;
    case VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR:
      // A display wall: each device draws what its own screen shows.
      for (uint32_t device = 0; device < deviceCount; ++device) {
        const auto rectangles = swapchain.presentRectangles(device);
        if (!rectangles.empty()) areas[device] = rectangles[0];
      }
      return areas;
    default: return strips(size, deviceCount);
  }
}

/// Every other device copies its area into device 0's instance.
void gatherOnFirstDevice(Context& context, const Image& frame, std::span<const VkRect2D> areas) {
  const VkImage firstInstance = createPeerAlias(context, frame, 0);
  const auto changeLayout = [&](VkImageLayout from, VkImageLayout to) {
    context.execute(
        [&](VkCommandBuffer commands) { transition(commands, frame.handle, from, to); });
  };
  // An alias shares its image's layout, so one layout must serve both ends of the copy.
  constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;
  changeLayout(VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, general);
  context.execute([&](VkCommandBuffer commands) {
    for (uint32_t device = 1; device < areas.size(); ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      copyArea(commands, frame.handle, firstInstance, areas[device], general, general);
    }
  });
  changeLayout(general, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
}

Pictures renderAndPresent(VkExtent2D size, const Mode& mode) {
  const Screen screen;
  Context context{HeadlessSwapchain::contextOptions()};
  HeadlessSwapchain swapchain{context, size, courtyardFormat, mode.flag};
  const auto areas = areasFor(mode, swapchain, size, context.deviceCount());
  const Image frame = drawCourtyard(context, size, areas);

  uint32_t shown = context.allDevices();
  if (mode.flag == VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR) {
    gatherOnFirstDevice(context, frame, areas);
    shown = 1;
  } else if (mode.flag == VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR) {
    shown = 1U << (context.deviceCount() - 1);
  }

  const VkImage image = swapchain.acquire(shown);
  context.execute([&](VkCommandBuffer commands) {
    vkCmdSetDeviceMask(commands, shown);
    transition(commands, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    copyArea(commands, frame.handle, image, {{}, size});
    transition(commands, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
               VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
  });
  swapchain.present(shown);
  return {screen.firstFrame(), sheetOf(context, frame)};
}

}  // namespace

std::vector<std::string> modeNames() {
  std::vector<std::string> names;
  for (const Mode& mode : modes) names.emplace_back(mode.name);
  return names;
}

void run(const Options& options) {
  const VkExtent2D size{options.size.first, options.size.second};
  const Mode* mode = std::ranges::find(modes, options.mode, &Mode::name);
  const Pictures pictures =
      mode == std::end(modes) ? renderAndGather(size) : renderAndPresent(size, *mode);

  const std::string sheetPath = fs::path{options.path}.replace_extension() += "-devices.png";
  savePng(pictures.frame, options.path);
  savePng(pictures.sheet, sheetPath);
  fmt::print("{}: the frame\n{}: what each device's memory holds\n", options.path, sheetPath);
}

}  // namespace tandem::demo
