// One grid of workgroups shared among the devices, with a shader that knows nothing of it.
//
// vkCmdDispatchBase shifts the workgroup IDs. The results meet in host memory, which has a single
// instance that every device reaches.
#include <cstring>

#include "examples/example.hpp"

namespace tandem::example {
namespace {

constexpr uint32_t shader[] = {
#include "rings.comp.inc"
};
constexpr uint32_t workgroupSide = 16;

}  // namespace

void run(const std::string& outputPath) {
  Context context;
  Picture picture{frameSize.width, frameSize.height};
  const size_t bytes = picture.pixels.size() * sizeof(Pixel);
  const Buffer results = createHostBuffer(context, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, bytes);
  const DescriptorSet set = createDescriptorSet(context, {storageBuffer(results)});
  // A base other than zero needs this flag.
  const Pipeline pipeline = createComputePipeline(context, shader, set.layout, sizeof(uint32_t),
                                                  VK_PIPELINE_CREATE_DISPATCH_BASE_BIT);

  context.execute([&](VkCommandBuffer commands) {
    // State is set once, under the mask of all devices.
    pipeline.bind(commands);
    pipeline.bindSet(commands, set);
    pipeline.push(commands, frameSize.width);

    const VkExtent2D grid{frameSize.width / workgroupSide, frameSize.height / workgroupSide};
    const std::vector<VkRect2D> shares = strips(grid, context.deviceCount());
    for (uint32_t device = 0; device < context.deviceCount(); ++device) {
      const auto [base, count] = shares[device];
      vkCmdSetDeviceMask(commands, 1U << device);
      vkCmdDispatchBase(commands, base.x, base.y, 0, count.width, count.height, 1);
    }
  });
  std::memcpy(picture.pixels.data(), results.mapped, bytes);
  savePng(picture, outputPath);
}

}  // namespace tandem::example
