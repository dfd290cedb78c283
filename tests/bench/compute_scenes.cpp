// The scenes that compute.
#include <algorithm>
#include <cmath>

#include "tests/bench/scene.hpp"
#include "tools/client/procedural.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t multiplyCompute[] = {
#include "multiply.comp.inc"
};
constexpr uint32_t histogramCompute[] = {
#include "histogram.comp.inc"
};

}  // namespace

/// Machine learning's staple: the product of two 512 by 512 matrices, in tiles of shared memory.
Scene matrixMultiply(Context& context, const SceneOptions&) {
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
    return paint(order, [values = reinterpret_cast<const float*>(product.mapped)](glm::vec2 place) {
      const glm::uvec2 element{place * float{order}};
      const float value = values[element.y * order + element.x];
      return glm::vec4{value / 32, std::sin(value), std::sin(value * 32), 1} * 0.5F + 0.5F;
    });
  };
  return {[&context, record] { context.execute(record); }, picture};
}

/// Data analysis: one sweep over 64 MB of samples scales them, and counts them in 256 bins, first
/// in shared memory and then in a buffer.
Scene histogram(Context& context, const SceneOptions&) {
  constexpr uint32_t bins = 256;
  constexpr uint32_t vectors = 1U << 22;
  constexpr uint32_t vectorsInGroup = 256 * 16;
  constexpr size_t bytes = vectors * sizeof(glm::vec4);
  constexpr VkBufferUsageFlags usage =
      VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
  const Buffer samples = createHostBuffer(context, usage, bytes);
  for (uint32_t index = 0; index < vectors; ++index) {
    const float value = (hashed(2 * index) + hashed(2 * index + 1)) / 2;
    reinterpret_cast<glm::vec4*>(samples.mapped)[index] = {value, 1 - value, value * value, 1};
  }
  const Buffer scaled = createHostBuffer(context, usage, bytes);
  const Buffer counts = createHostBuffer(context, usage, bins * sizeof(uint32_t));
  const DescriptorSet set = createDescriptorSet(
      context, {storageBuffer(samples), storageBuffer(scaled), storageBuffer(counts)});
  const Pipeline pipeline = createComputePipeline(context, histogramCompute, set.layout);

  const auto frame = [=, &context] {
    std::fill_n(reinterpret_cast<uint32_t*>(counts.mapped), bins, 0);
    context.execute([&](VkCommandBuffer commands) {
      vkCmdSetDeviceMask(commands, 1);
      pipeline.bind(commands);
      pipeline.bindSet(commands, set);
      vkCmdDispatch(commands, vectors / vectorsInGroup, 1, 1);
    });
  };
  // Every bit of a count shows, and so does a sample of the other output.
  const auto picture = [=] {
    return paint(bins, [&](glm::vec2 place) {
      const glm::uvec2 cell{place * float{bins}};
      const uint32_t count = reinterpret_cast<const uint32_t*>(counts.mapped)[cell.x];
      glm::vec4 color =
          reinterpret_cast<const glm::vec4*>(scaled.mapped)[size_t{cell.y * bins + cell.x} * 64];
      color.z = static_cast<float>(count >> cell.y / 16 & 1);
      return color;
    });
  };
  return {frame, picture};
}

}  // namespace tandem::bench
