// The scenes that move pixels.
#include <cstring>
#include <memory>
#include <set>

#include "tests/bench/stage.hpp"
#include "tools/client/swapchain.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr VkExtent2D fullHd{1920, 1080};

}  // namespace

/// Texture streaming: a picture of 2048 by 2048 is uploaded, copied, given mipmaps, and scaled to
/// the frame.
Scene copies(Context& context, const SceneOptions&) {
  constexpr uint32_t side = 2048;
  constexpr VkImageUsageFlags usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                      VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  const Picture tile = mottled(256, 4, {0.1, 0.2, 0.5, 1}, {1, 0.9, 0.4, 1});
  const Buffer staging =
      createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_SRC_BIT, sizeof(Pixel) * side * side);
  for (uint32_t index = 0; index < side * side; ++index)
    reinterpret_cast<Pixel*>(staging.mapped)[index] =
        tile.at(index % tile.width, index / side % tile.height);
  const Image uploaded = createImage(context, {.size = {side, side}, .usage = usage});
  const Image texture = createImage(context, {.size = {side, side}, .usage = usage, .levels = 12});
  const Image frame = createImage(context, {.size = frameSize, .usage = usage});

  const auto record = [=](VkCommandBuffer commands) {
    constexpr VkImageLayout source = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    constexpr VkImageLayout target = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    for (const Image& image : {uploaded, texture, frame})
      transition(commands, image.handle, VK_IMAGE_LAYOUT_UNDEFINED, target);
    const VkBufferImageCopy upload{.imageSubresource = firstColorLevel,
                                   .imageExtent = {side, side, 1}};
    vkCmdCopyBufferToImage(commands, staging.handle, uploaded.handle, target, 1, &upload);
    transition(commands, uploaded.handle, target, source);
    copyArea(commands, uploaded.handle, texture.handle, {{}, {side, side}});
    generateMipmaps(commands, texture);
    const VkImageBlit blit{{VK_IMAGE_ASPECT_COLOR_BIT, 2, 0, 1},
                           {{}, {side / 4, side / 4, 1}},
                           firstColorLevel,
                           {{}, {frameSize.width, frameSize.height, 1}}};
    vkCmdBlitImage(commands, texture.handle, source, frame.handle, target, 1, &blit,
                   VK_FILTER_LINEAR);
    transition(commands, frame.handle, target, source);
  };
  return {[&context, record] { context.execute(record); },
          [&context, frame] { return downloadInstance(context, frame, 0); }};
}

Scene sumPresent(Context& context, const SceneOptions&) {
  auto swapchain = std::make_shared<HeadlessSwapchain>(context, fullHd, VK_FORMAT_B8G8R8A8_UNORM,
                                                       VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR);
  auto filled = std::make_shared<std::set<VkImage>>();
  return {.frame = [&context, swapchain, filled] {
    VkImage image = swapchain->acquire(context.allDevices());
    if (filled->insert(image).second) {
      context.execute([&](VkCommandBuffer commands) {
        for (uint32_t device = 0; device < context.deviceCount(); ++device) {
          // Device i adds i + 1 times (4, 8, 16).
          const float step = static_cast<float>(device + 1) / 255;
          vkCmdSetDeviceMask(commands, 1U << device);
          fill(commands, image, {{4 * step, 8 * step, 16 * step, 0}},
               VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
        }
      });
    }
    swapchain->present(context.allDevices());
  }};
}

Scene plainCopy(Context& context, const SceneOptions&) {
  const size_t bytes = size_t{fullHd.width} * fullHd.height * sizeof(Pixel) * context.deviceCount();
  void* from = createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_SRC_BIT, bytes).mapped;
  void* to = createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_DST_BIT, bytes).mapped;
  // Pages that were never written would all be the kernel's one page of zeros.
  std::memset(from, 1, bytes);
  return {.frame = [=] { std::memcpy(to, from, bytes); }};
}

}  // namespace tandem::bench
