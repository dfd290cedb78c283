// The scenes of small or scattered work, where the checker has the most to record for the least
// work. Each grows with `SceneOptions::scale`.
#include <cstring>

#include "tests/bench/stage.hpp"

namespace tandem::bench {
namespace {

using namespace client;

constexpr uint32_t shuffleCompute[] = {
#include "shuffle.comp.inc"
};
constexpr uint32_t gradientFragment[] = {
#include "gradient.frag.inc"
};

constexpr VkBufferUsageFlags usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                     VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
                                     VK_BUFFER_USAGE_TRANSFER_DST_BIT;
/// The words of each buffer: 16 MiB.
constexpr uint32_t words = 1U << 22;
constexpr uint32_t scatteringStep = 2654435761U;

Buffer numberedHostBuffer(Context& context) {
  const Buffer buffer = createHostBuffer(context, usage, words * sizeof(uint32_t));
  for (uint32_t index = 0; index < words; ++index)
    reinterpret_cast<uint32_t*>(buffer.mapped)[index] = index * scatteringStep | 0xff000000U;
  return buffer;
}

Buffer clearedDeviceBuffer(Context& context) {
  const Buffer buffer = createDeviceBuffer(context, usage, words * sizeof(uint32_t));
  context.execute([&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, 0);
  });
  return buffer;
}

/// A scene whose picture is the start of device 0's instance of `target`.
Scene writingTo(Context& context, const Buffer& target, const Recorder& record) {
  const auto picture = [&context, target] {
    Picture result = paint(512, [](glm::vec2) { return glm::vec4{}; });
    const VkBufferCopy region{.size = result.pixels.size() * sizeof(Pixel)};
    const Buffer shown = createHostBuffer(context, usage, region.size);
    context.execute([&](VkCommandBuffer commands) {
      vkCmdSetDeviceMask(commands, 1);
      vkCmdCopyBuffer(commands, target.handle, shown.handle, 1, &region);
    });
    std::memcpy(result.pixels.data(), shown.mapped, region.size);
    return result;
  };
  return {[&context, record] { context.execute(record); }, picture};
}

struct Shuffle {
  uint32_t dispatches;
  uint32_t workgroups;
  uint32_t sourceStep;
  uint32_t targetStep;
};

/// Dispatches that move words from host memory to the device's, with a barrier after each.
Scene shuffle(Context& context, const Shuffle& work) {
  const Buffer target = clearedDeviceBuffer(context);
  const DescriptorSet set = createDescriptorSet(
      context, {storageBuffer(numberedHostBuffer(context)), storageBuffer(target)});
  const Pipeline pipeline = createComputePipeline(context, shuffleCompute, set.layout, 12);
  return writingTo(context, target, [=](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.bindSet(commands, set);
    const VkMemoryBarrier written{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                  VK_ACCESS_SHADER_WRITE_BIT,
                                  VK_ACCESS_SHADER_READ_BIT | VK_ACCESS_SHADER_WRITE_BIT};
    for (uint32_t index = 0; index < work.dispatches; ++index) {
      pipeline.push(commands,
                    std::array{index * work.workgroups * 64, work.sourceStep, work.targetStep});
      vkCmdDispatch(commands, work.workgroups, 1, 1);
      vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT,
                           VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0, 1, &written, 0, nullptr, 0,
                           nullptr);
    }
  });
}

}  // namespace

/// Updates of a scene's objects: 20,000 copy regions of 16 bytes, each to a place of its own.
Scene regions(Context& context, const SceneOptions& options) {
  const Buffer source = numberedHostBuffer(context);
  const Buffer target = clearedDeviceBuffer(context);
  std::vector<VkBufferCopy> copies;
  for (uint64_t index = 0; index < uint64_t{20'000} * options.scale; ++index)
    copies.push_back({index * 16, index * 80, 16});
  return writingTo(context, target, [=](VkCommandBuffer commands) {
    vkCmdCopyBuffer(commands, source.handle, target.handle, copies.size(), copies.data());
  });
}

/// Text: 2,000 glyphs of 12 by 16 are uploaded to an atlas, each by a command of its own.
Scene glyphs(Context& context, const SceneOptions& options) {
  constexpr VkExtent3D glyph{12, 16, 1};
  constexpr uint32_t columns = 125;
  const uint32_t count = 2000 * options.scale;
  const Buffer source = numberedHostBuffer(context);
  const Image atlas =
      createImage(context, {.size = {2048, count / columns * glyph.height},
                            .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                     VK_IMAGE_USAGE_TRANSFER_DST_BIT});
  constexpr VkImageLayout resting = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  constexpr VkImageLayout written = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
  context.execute([&](VkCommandBuffer commands) { fill(commands, atlas.handle, {}, resting); });

  const auto record = [=](VkCommandBuffer commands) {
    transition(commands, atlas.handle, resting, written);
    for (uint32_t index = 0; index < count; ++index) {
      const VkBufferImageCopy region{
          .bufferOffset = size_t{index} * glyph.width * glyph.height * sizeof(Pixel),
          .imageSubresource = firstColorLevel,
          .imageOffset = {static_cast<int32_t>(index % columns * 16),
                          static_cast<int32_t>(index / columns * glyph.height), 0},
          .imageExtent = glyph};
      vkCmdCopyBufferToImage(commands, source.handle, atlas.handle, written, 1, &region);
    }
    transition(commands, atlas.handle, written, resting);
  };
  return {[&context, record] { context.execute(record); },
          [&context, atlas] { return downloadInstance(context, atlas, 0); }};
}

/// A chain of 2,000 dispatches of one workgroup.
Scene dispatches(Context& context, const SceneOptions& options) {
  return shuffle(context, {2000 * options.scale, 1, 1, 1});
}

/// One dispatch that reads 400,000 words from all over 16 MiB of host memory.
Scene gather(Context& context, const SceneOptions& options) {
  return shuffle(context, {1, 6250 * options.scale, scatteringStep, 1});
}

/// One dispatch that writes 400,000 words all over 16 MiB.
Scene scatter(Context& context, const SceneOptions& options) {
  return shuffle(context, {1, 6250 * options.scale, 1, scatteringStep});
}

/// Thumbnails or probes: 500 render passes of 32 by 32 with one triangle each.
Scene passes(Context& context, const SceneOptions& options) {
  const RenderTarget target{context, {.size = {32, 32}}};
  const Pipeline pipeline = createGraphicsPipeline(
      context,
      {.pass = target.pass(), .vertexShader = screenVertex(), .fragmentShader = gradientFragment});
  const auto record = [=](VkCommandBuffer commands) {
    for (uint32_t index = 0; index < 500 * options.scale; ++index) {
      target.begin(commands);
      pipeline.bind(commands);
      vkCmdDraw(commands, 3, 1, 0, 0);
      vkCmdEndRenderPass(commands);
    }
  };
  return {[&context, record] { context.execute(record); },
          [&context, target] { return downloadInstance(context, target.color(), 0); }};
}

}  // namespace tandem::bench
