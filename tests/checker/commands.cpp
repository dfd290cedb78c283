#include "tests/checker/commands.hpp"

#include <fmt/core.h>

namespace tandem::test::bugs {

void memoryBarrier(VkCommandBuffer commands, Masks from, Masks to, VkDependencyFlags flags) {
  const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, from.accesses,
                               to.accesses};
  const uint32_t count = (from.accesses | to.accesses) != 0 ? 1 : 0;
  vkCmdPipelineBarrier(commands, from.stages, to.stages, flags, count, &memory, 0, nullptr, 0,
                       nullptr);
}

void bufferBarrier(VkCommandBuffer commands, const Buffer& buffer, Masks from, Masks to,
                   Families families, VkDeviceSize bytes) {
  const VkBufferMemoryBarrier range{.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                    .srcAccessMask = from.accesses,
                                    .dstAccessMask = to.accesses,
                                    .srcQueueFamilyIndex = families.from,
                                    .dstQueueFamilyIndex = families.to,
                                    .buffer = buffer.handle,
                                    .size = bytes};
  vkCmdPipelineBarrier(commands, from.stages, to.stages, 0, 0, nullptr, 1, &range, 0, nullptr);
}

void imageBarrier(VkCommandBuffer commands, const Image& image, Masks from, Masks to,
                  const ImageChange& change) {
  const VkImageMemoryBarrier level{.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                   .srcAccessMask = from.accesses,
                                   .dstAccessMask = to.accesses,
                                   .oldLayout = change.from,
                                   .newLayout = change.to,
                                   .srcQueueFamilyIndex = change.families.from,
                                   .dstQueueFamilyIndex = change.families.to,
                                   .image = image.handle,
                                   .subresourceRange = {image.aspects(), change.level, 1, 0, 1}};
  vkCmdPipelineBarrier(commands, from.stages, to.stages, 0, 0, nullptr, 0, nullptr, 1, &level);
}

VkSubpassDependency subpassDependency(uint32_t source, uint32_t target, Masks from, Masks to,
                                      VkDependencyFlags flags) {
  return {source, target, from.stages, to.stages, from.accesses, to.accesses, flags};
}

void launch(VkCommandBuffer commands, const Pipeline& kernel, uint32_t groups) {
  kernel.bind(commands);
  vkCmdDispatch(commands, groups, 1, 1);
}

void fillWords(VkCommandBuffer commands, const Buffer& buffer, uint32_t value) {
  vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, value);
}

void copyBytes(VkCommandBuffer commands, const Buffer& from, const Buffer& to, VkDeviceSize bytes) {
  const VkBufferCopy region{.size = bytes != 0 ? bytes : from.bytes};
  vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &region);
}

void clearImage(VkCommandBuffer commands, const Image& image, VkImageLayout layout, float grey) {
  const VkClearColorValue color{{grey, grey, grey, 1}};
  const VkImageSubresourceRange range{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
  vkCmdClearColorImage(commands, image.handle, layout, &color, 1, &range);
}

void copyToBuffer(VkCommandBuffer commands, const Image& from, const Buffer& to,
                  VkImageLayout layout) {
  const VkBufferImageCopy region{.imageSubresource = {from.aspects(), 0, 0, 1},
                                 .imageExtent = from.options.extent};
  vkCmdCopyImageToBuffer(commands, from.handle, layout, to.handle, 1, &region);
}

void halve(VkCommandBuffer commands, const Image& image, uint32_t level) {
  const auto corner = [&](uint32_t of) {
    const VkExtent3D size = image.levelExtent(of);
    return VkOffset3D{static_cast<int32_t>(size.width), static_cast<int32_t>(size.height), 1};
  };
  const VkImageBlit blit{{VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1},
                         {{}, corner(level)},
                         {VK_IMAGE_ASPECT_COLOR_BIT, level + 1, 0, 1},
                         {{}, corner(level + 1)}};
  vkCmdBlitImage(commands, image.handle, general, image.handle, general, 1, &blit,
                 VK_FILTER_LINEAR);
}

Pipeline imageReader(Lab& lab, const Image& image, uint32_t level) {
  return makeComputePipeline(
      lab, {.shader = fmt::format(R"(
              layout(local_size_y = 32) in;
              layout(binding = 0) uniform sampler2D source;
              layout(binding = 1) buffer B {{ float reds[]; }};
              void main() {{
                ivec2 at = ivec2(gl_GlobalInvocationID);
                reds[at.y * 64 + at.x] = texelFetch(source, at >> {0}, {0}).r;
              }})",
                                  level),
            .bindings = {lab.texture(image), storageBuffer(lab.buffer("reds", frameWords))}});
}

TwoKernels::TwoKernels(Lab& lab, const char* name)
    : data{lab.zeros(name)},
      produce{lab.kernel("produce", {data}, "b0[i] = i + 1;")},
      consume{lab.kernel("consume", {data, lab.buffer("results")}, "b1[i] = b0[63 - i];")} {}

Pass::Pass(Lab& lab, const Image& image, PassOptions options) {
  const bool color = image.aspects() == VK_IMAGE_ASPECT_COLOR_BIT;
  VkAttachmentDescription attachment = describeAttachment(image, options.load);
  attachment.storeOp = options.store;
  attachment.initialLayout = options.initialLayout;
  attachment.finalLayout = options.finalLayout;
  const VkAttachmentReference reference{0, general};
  pass_ = createRenderPass(lab, {attachment},
                           {.colorAttachmentCount = color ? 1U : 0U,
                            .pColorAttachments = &reference,
                            .pDepthStencilAttachment = color ? nullptr : &reference},
                           0, options.dependencies);
  framebuffer_ = createFramebuffer(lab, pass_, {makeView(lab, image)}, frameSize);
  if (!color) {
    options.pipeline.depthStencil = {.depthTestEnable = VK_TRUE,
                                     .depthWriteEnable = VK_TRUE,
                                     .depthCompareOp = VK_COMPARE_OP_LESS};
  } else if (options.pipeline.fragment.empty()) {
    options.pipeline.fragment = gradient;
  }
  pipeline_ = makeGraphicsPipeline(lab, {pass_, 0, color ? 1U : 0U}, options.pipeline);
}

void Pass::begin(VkCommandBuffer commands, const void* next) const {
  // As a colour, this is red.
  const VkClearValue clear{.depthStencil = {1, 0}};
  const VkRenderPassBeginInfo info{
      VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, next, pass_, framebuffer_, wholeFrame, 1, &clear};
  vkCmdBeginRenderPass(commands, &info, VK_SUBPASS_CONTENTS_INLINE);
  setViewport(commands, wholeFrame);
  pipeline_.bind(commands);
}

void Pass::draw(VkCommandBuffer commands, const void* next) const {
  begin(commands, next);
  vkCmdDraw(commands, 3, 1, 0, 0);
  vkCmdEndRenderPass(commands);
}

void Pass::drawHalves(VkCommandBuffer commands) const {
  begin(commands);
  for (const auto& [mask, half] : {std::pair{first, leftHalf}, {second, rightHalf}}) {
    vkCmdSetDeviceMask(commands, mask);
    vkCmdSetScissor(commands, 0, 1, &half);
    vkCmdDraw(commands, 3, 1, 0, 0);
  }
  vkCmdSetDeviceMask(commands, both);
  vkCmdEndRenderPass(commands);
}

GraphicsOptions fromVertexBuffer() {
  return {
      .vertex = "layout(location = 0) in vec2 at; void main() { gl_Position = vec4(at, 0, 1); }",
      .vertexBuffers = {{0, 8}},
      .attributes = {{0, 0, VK_FORMAT_R32G32_SFLOAT}}};
}

GraphicsOptions additive() {
  return {.blend = {{.blendEnable = VK_TRUE,
                     .srcColorBlendFactor = VK_BLEND_FACTOR_ONE,
                     .dstColorBlendFactor = VK_BLEND_FACTOR_ONE,
                     .colorWriteMask = allChannels}}};
}

}  // namespace tandem::test::bugs
