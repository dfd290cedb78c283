// Stereo in one pass: multiview draws a layer for each eye, and each view has its own render area.
//
// The pass clears and stores only the left half of layer 0 and the right half of layer 1. The
// saved picture has one layer above the other, and is black wherever the pass left them alone.
#include <cstring>

#include "examples/example.hpp"

namespace tandem::example {
namespace {

constexpr uint32_t eyeShader[] = {
#include "eye.vert.inc"
};
constexpr uint32_t eyeCount = 2;

VkRenderPass createMultiviewPass(Context& context) {
  const VkAttachmentDescription attachment{.format = frameFormat,
                                           .samples = VK_SAMPLE_COUNT_1_BIT,
                                           .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                           .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                                           .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
                                           .finalLayout = VK_IMAGE_LAYOUT_GENERAL};
  const VkAttachmentReference color{0, VK_IMAGE_LAYOUT_GENERAL};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &color};
  const uint32_t bothViews = 0b11;
  return createRenderPass(context, {attachment}, subpass, bothViews);
}

void drawEyes(VkCommandBuffer commands, VkRenderPass pass, VkFramebuffer framebuffer,
              const Pipeline& pipeline) {
  const std::vector<VkRect2D> halves = strips(frameSize, eyeCount);
  const VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM areas{
      .sType = VK_STRUCTURE_TYPE_MULTIVIEW_PER_VIEW_RENDER_AREAS_RENDER_PASS_BEGIN_INFO_QCOM,
      .perViewRenderAreaCount = eyeCount,
      .pPerViewRenderAreas = halves.data()};
  const VkClearValue white{.color = {{1, 1, 1, 1}}};
  const VkRenderPassBeginInfo begin{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                    .pNext = &areas,
                                    .renderPass = pass,
                                    .framebuffer = framebuffer,
                                    // It must enclose the area of every view.
                                    .renderArea = wholeFrame,
                                    .clearValueCount = 1,
                                    .pClearValues = &white};
  vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);

  // Staying inside a view's area is the program's duty. Here the vertex shader sees to it.
  setViewport(commands, wholeFrame);
  pipeline.bind(commands);
  pipeline.push(commands, int32_t{0});
  vkCmdDraw(commands, 6, 1, 0, 0);
  vkCmdEndRenderPass(commands);
}

}  // namespace

void run(const std::string& outputPath) {
  VkPhysicalDeviceMultiviewPerViewRenderAreasFeaturesQCOM perViewAreas{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_PER_VIEW_RENDER_AREAS_FEATURES_QCOM,
      .multiviewPerViewRenderAreas = VK_TRUE};
  const VkPhysicalDeviceMultiviewFeatures multiview{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_FEATURES,
      .pNext = &perViewAreas,
      .multiview = VK_TRUE};
  Context context{{.mostDevices = 1,
                   .deviceExtensions = {"VK_QCOM_multiview_per_view_render_areas"},
                   .features = &multiview}};
  const Image image = createImage(
      context, {.size = frameSize,
                .format = frameFormat,
                .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                         VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                .layers = eyeCount});
  VkImage layers = image.handle;
  VkRenderPass pass = createMultiviewPass(context);
  VkFramebuffer framebuffer = createFramebuffer(context, pass, {image.view}, frameSize);
  const Pipeline pipeline = createRingsPipeline(context, pass, eyeShader);
  Picture picture{frameSize.width, eyeCount * frameSize.height};
  const size_t bytes = picture.pixels.size() * sizeof(Pixel);
  const Buffer result = createHostBuffer(context, VK_BUFFER_USAGE_TRANSFER_DST_BIT, bytes);

  context.execute([&](VkCommandBuffer commands) {
    const VkClearColorValue black{{0, 0, 0, 1}};
    transition(commands, layers, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    vkCmdClearColorImage(commands, layers, VK_IMAGE_LAYOUT_GENERAL, &black, 1, &wholeColorImage);
    transition(commands, layers, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_GENERAL);
    drawEyes(commands, pass, framebuffer, pipeline);
    transition(commands, layers, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    const VkBufferImageCopy all{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, eyeCount},
                                .imageExtent = {frameSize.width, frameSize.height, 1}};
    vkCmdCopyImageToBuffer(commands, layers, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, result.handle, 1,
                           &all);
  });
  std::memcpy(picture.pixels.data(), result.mapped, bytes);
  savePng(picture, outputPath);
}

}  // namespace tandem::example
