// Every form of dependency reaches the devices whole. The trace shows what they were given.
#include <fmt/core.h>

#include <fstream>

#include "tests/api/group/group.hpp"
#include "tools/client/temporary_folder.hpp"

namespace tandem::test {
namespace {

constexpr VkPipelineStageFlags transfer = VK_PIPELINE_STAGE_TRANSFER_BIT;
constexpr VkPipelineStageFlags compute = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT;
constexpr VkAccessFlags transferWrite = VK_ACCESS_TRANSFER_WRITE_BIT;
constexpr VkAccessFlags shaderRead = VK_ACCESS_SHADER_READ_BIT;
/// The four above, as the trace gives them.
const std::string transferToCompute = "stages 0x1000 accesses 0x1000 to stages 0x800 accesses 0x20";

struct TracedGroup {
  client::TemporaryFolder folder;
  Context context{{.version = VK_API_VERSION_1_3,
                   .devices = 2,
                   .settings = {{"TANDEM_REPORT", folder.path()}}}};

  /// Whether the trace has a slice with this name and exactly this text.
  bool hasSlice(const std::string& name, const std::string& text) const {
    std::ifstream trace{folder.path() + "/trace.json"};
    for (std::string line; std::getline(trace, line);) {
      if (contains(line, fmt::format(R"("name":"{}")", name)) &&
          contains(line, fmt::format(R"("command":"{}")", text)))
        return true;
    }
    return false;
  }
};

TEST_CASE_METHOD(TracedGroup, "a barrier keeps its entries apart, with ranges and families") {
  const Buffer buffer = makeBuffer(context, 256);
  const VkMemoryBarrier2 global{.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                                .srcStageMask = VK_PIPELINE_STAGE_2_COPY_BIT,
                                .dstStageMask = VK_PIPELINE_STAGE_2_CLEAR_BIT};
  const VkBufferMemoryBarrier2 release{.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2,
                                       .srcStageMask = transfer,
                                       .srcAccessMask = transferWrite,
                                       .srcQueueFamilyIndex = 0,
                                       .dstQueueFamilyIndex = 1,
                                       .buffer = buffer.handle,
                                       .offset = 64,
                                       .size = VK_WHOLE_SIZE};
  const VkDependencyInfo info{.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                              .memoryBarrierCount = 1,
                              .pMemoryBarriers = &global,
                              .bufferMemoryBarrierCount = 1,
                              .pBufferMemoryBarriers = &release};
  context.run([&](VkCommandBuffer commands) { vkCmdPipelineBarrier2(commands, &info); });
  CHECK(hasSlice("barrier",
                 "stages 0x100000000 accesses 0x0 to stages 0x800000000 accesses 0x0; "
                 "stages 0x1000 accesses 0x1000 to stages 0x0 accesses 0x0, "
                 "unnamed buffer bytes 64 to 255, queue family 0 to 1"));
}

TEST_CASE_METHOD(TracedGroup, "an old barrier and an event wait keep their image's layouts") {
  const Image image = makeImage(context, {.extent = {8, 8, 1}, .levels = 3, .layers = 2});
  const VkImageMemoryBarrier transition{
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .srcAccessMask = transferWrite,
      .dstAccessMask = shaderRead,
      .oldLayout = VK_IMAGE_LAYOUT_GENERAL,
      .newLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
      .image = image.handle,
      .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 1, VK_REMAINING_MIP_LEVELS, 1, 1}};
  const std::string range =
      ", unnamed image aspects 0x1 levels 1 to 2 layers 1 to 1, layout 1 to 5";

  SECTION("barrier") {
    context.run([&](VkCommandBuffer commands) {
      vkCmdPipelineBarrier(commands, transfer, compute, VK_DEPENDENCY_DEVICE_GROUP_BIT, 0, nullptr,
                           0, nullptr, 1, &transition);
    });
    CHECK(hasSlice("group barrier", transferToCompute + ", flags 0x4" + range));
  }
  SECTION("event") {
    VkEvent event = context.create(vkCreateEvent, vkDestroyEvent,
                                   {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
    context.run([&](VkCommandBuffer commands) {
      vkCmdSetDeviceMask(commands, 2);
      vkCmdSetEvent(commands, event, transfer);
      vkCmdWaitEvents(commands, 1, &event, transfer, compute, 0, nullptr, 0, nullptr, 1,
                      &transition);
    });
    CHECK(hasSlice("event set", "stages 0x1000 accesses 0x0 to stages 0x0 accesses 0x0"));
    CHECK(hasSlice("event wait", transferToCompute + range));
  }
}

TEST_CASE_METHOD(TracedGroup, "a subpass dependency keeps its stages and accesses") {
  const VkSubpassDependency dependency{
      VK_SUBPASS_EXTERNAL, 0,         transfer, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT,
      transferWrite,       shaderRead};
  VkRenderPass pass = createRenderPass(context, {}, {}, 0, {&dependency, 1});
  const VkRenderPassBeginInfo begin{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                    .renderPass = pass,
                                    .framebuffer = createFramebuffer(context, pass, {}, {4, 4}),
                                    .renderArea = {{}, {4, 4}}};
  context.run([&](VkCommandBuffer commands) {
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdEndRenderPass(commands);
  });
  CHECK(hasSlice("barrier", "stages 0x1000 accesses 0x1000 to stages 0x80 accesses 0x20"));
}

TEST_CASE_METHOD(TracedGroup, "a semaphore's signal and wait keep their stages") {
  VkSemaphore semaphore = context.create(vkCreateSemaphore, vkDestroySemaphore,
                                         {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO});
  const VkSemaphoreSubmitInfo signal{.sType = VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO,
                                     .semaphore = semaphore,
                                     .stageMask = transfer};
  const VkSubmitInfo2 first{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                            .signalSemaphoreInfoCount = 1,
                            .pSignalSemaphoreInfos = &signal};
  const VkSubmitInfo second{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            .waitSemaphoreCount = 1,
                            .pWaitSemaphores = &semaphore,
                            .pWaitDstStageMask = &compute};
  require(vkQueueSubmit2(context.queue(), 1, &first, VK_NULL_HANDLE));
  require(vkQueueSubmit(context.queue(), 1, &second, VK_NULL_HANDLE));
  require(vkQueueWaitIdle(context.queue()));
  CHECK(hasSlice("semaphore signal", "stages 0x1000"));
  CHECK(hasSlice("semaphore wait", "stages 0x800"));
}

TEST_CASE("a layout transition of a peer's memory is checked for its own subresources") {
  Context context{{.devices = 2,
                   .settings = {{"TANDEM_CHECK", "1"}, {"TANDEM_PEER_FEATURES", "copy-dst"}},
                   .validate = false}};
  const Image image = makeImage(context, {.extent = {8, 8, 1},
                                          .levels = 2,
                                          .layers = 3,
                                          .deviceIndices = {0, 0},
                                          .transitionMask = 1});
  const VkImageMemoryBarrier transition{
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .oldLayout = VK_IMAGE_LAYOUT_GENERAL,
      .newLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
      .image = image.handle,
      .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 1, 1, 2, 1}};
  const bool withEvent = GENERATE(false, true);
  VkEvent event =
      context.create(vkCreateEvent, vkDestroyEvent, {.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  context.run([&](VkCommandBuffer commands) {
    vkCmdSetDeviceMask(commands, 2);
    if (withEvent) {
      vkCmdSetEvent(commands, event, transfer);
      vkCmdWaitEvents(commands, 1, &event, transfer, compute, 0, nullptr, 0, nullptr, 1,
                      &transition);
    } else {
      vkCmdPipelineBarrier(commands, transfer, compute, 0, 0, nullptr, 0, nullptr, 1, &transition);
    }
  });
  const std::vector<Message> messages = context.takeMessages();
  REQUIRE(messages.size() == 1);
  CHECK(contains(messages[0].text, "the layout of texels 4x4 at (0, 0) of level 1 of layer 2"));
}

}  // namespace
}  // namespace tandem::test
