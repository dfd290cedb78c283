// Split-frame rendering: each device draws a strip, and copies it into the memory of device 0.
//
// Writing to a peer by a copy is the one kind of peer access that every device group has.
#include "examples/example.hpp"

namespace tandem::example {
namespace {

/// An ordinary barrier orders each device's own work. This one makes the devices meet.
void groupBarrier(VkCommandBuffer commands, uint32_t devices) {
  const VkMemoryBarrier memory{
      .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vkCmdSetDeviceMask(commands, devices);
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_DEPENDENCY_DEVICE_GROUP_BIT, 1,
                       &memory, 0, nullptr, 0, nullptr);
}

}  // namespace

void run(const std::string& outputPath) {
  Context context;
  const Scene scene{context};
  const std::vector<VkRect2D> areas = strips(frameSize, context.deviceCount());

  // Through `whole`, each device reaches its own instance. Through `onFirst`, all reach instance 0.
  const Image whole =
      createImage(context, {.size = frameSize,
                            .format = frameFormat,
                            .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                     VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT,
                            .flags = VK_IMAGE_CREATE_ALIAS_BIT});
  VkImage onFirst = createPeerAlias(context, whole, 0);

  context.execute([&](VkCommandBuffer commands) {
    scene.draw(commands, 0, areas);

    // Only the owner changes the layout, since a peer would need more than copy access for that.
    // It does so through both handles, for tools that track layouts by handle.
    vkCmdSetDeviceMask(commands, 0b1);
    for (VkImage handle : {whole.handle, onFirst}) {
      transition(commands, handle, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    }
    groupBarrier(commands, context.allDevices());

    for (uint32_t device = 0; device < context.deviceCount(); ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      copyArea(commands, scene.image().handle, onFirst, areas[device]);
    }
    groupBarrier(commands, context.allDevices());

    vkCmdSetDeviceMask(commands, 0b1);
    transition(commands, whole.handle, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
               VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
  });
  savePng(downloadInstance(context, whole, 0), outputPath);
}

}  // namespace tandem::example
