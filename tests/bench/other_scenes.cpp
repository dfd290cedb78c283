// The scenes that compute or present.
#include <cmath>
#include <cstring>
#include <memory>

#include "tests/bench/scene.hpp"
#include "tools/client/procedural.hpp"
#include "tools/client/swapchain.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t multiplyCompute[] = {
#include "multiply.comp.inc"
};

constexpr VkExtent2D fullHd{1920, 1080};

}  // namespace

/// Machine learning's staple: the product of two 512 by 512 matrices, in tiles of shared memory.
Scene matrixMultiply(Context& context) {
  constexpr uint32_t order = 512;
  constexpr uint32_t tile = 16;
  constexpr uint32_t elements = order * order;
  constexpr size_t bytes = elements * sizeof(float);
  const auto randomMatrix = [&](uint32_t firstKey) {
    std::vector<float> values(elements);
    for (uint32_t index = 0; index < elements; ++index) {
      values[index] = hashed(firstKey + index) * 2 - 1;
    }
    return storageBuffer(
        createDeviceBuffer(context, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, bytes, values.data()));
  };
  const Buffer product = createHostBuffer(context, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, bytes);
  const DescriptorSet set = createDescriptorSet(
      context, {randomMatrix(0), randomMatrix(elements), storageBuffer(product)});
  const Pipeline pipeline =
      createComputePipeline(context, multiplyCompute, set.layout, sizeof(order));

  const auto record = [=](VkCommandBuffer commands) {
    vkCmdSetDeviceMask(commands, 1);
    pipeline.bind(commands);
    pipeline.bindSet(commands, set);
    pipeline.push(commands, uint32_t{order});
    vkCmdDispatch(commands, order / tile, order / tile, 1);
  };
  const auto picture = [product] {
    // A wave for each scale, so that an error of any size changes a colour.
    return paint(order, [values = static_cast<const float*>(product.mapped)](glm::vec2 place) {
      const glm::uvec2 element{place * float{order}};
      const float value = values[element.y * order + element.x];
      return glm::vec4{value / 32, std::sin(value), std::sin(value * 32), 1} * 0.5F + 0.5F;
    });
  };
  return {[&context, record] { context.execute(record); }, picture};
}

Scene sumPresent(Context& context) {
  auto swapchain = std::make_shared<HeadlessSwapchain>(context, fullHd, VK_FORMAT_B8G8R8A8_UNORM,
                                                       VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR);
  auto filled = std::make_shared<std::vector<bool>>(swapchain->images().size());
  return {.frame = [&context, swapchain, filled] {
    const uint32_t image = swapchain->acquire(context.everyDevice());
    if (!(*filled)[image]) {
      context.execute([&](VkCommandBuffer commands) {
        for (uint32_t device = 0; device < context.deviceCount(); ++device) {
          // Device i adds i + 1 times (4, 8, 16).
          const float step = static_cast<float>(device + 1) / 255;
          vkCmdSetDeviceMask(commands, 1U << device);
          fill(commands, swapchain->images()[image], {{4 * step, 8 * step, 16 * step, 0}},
               VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
        }
      });
      (*filled)[image] = true;
    }
    swapchain->present(image, context.everyDevice());
  }};
}

Scene plainCopy(Context& context) {
  const size_t bytes = size_t{fullHd.width} * fullHd.height * sizeof(Pixel) * context.deviceCount();
  void* from = createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_SRC_BIT, bytes).mapped;
  void* to = createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_DST_BIT, bytes).mapped;
  // Pages that were never written would all be the kernel's one page of zeros.
  std::memset(from, 1, bytes);
  return {.frame = [=] { std::memcpy(to, from, bytes); }};
}

}  // namespace tandem::bench
