#include "tools/client/render_target.hpp"

namespace tandem::client {
namespace {

Image createBlankImage(Context& context, VkExtent2D size, VkFormat format) {
  const Image image = createImage(
      context, {.size = size,
                .format = format,
                .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                         VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                .flags = VK_IMAGE_CREATE_ALIAS_BIT});
  context.execute([&](VkCommandBuffer commands) {
    fill(commands, image.handle, {}, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
  });
  return image;
}

/// A render pass that runs after all earlier commands and before all later ones.
VkRenderPass createOrderedPass(Context& context,
                               const std::vector<VkAttachmentDescription>& attachments,
                               const VkSubpassDescription& subpass) {
  constexpr VkAccessFlags anyAccess = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
  const VkSubpassDependency dependencies[] = {
      {VK_SUBPASS_EXTERNAL, 0, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
       VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT, VK_ACCESS_MEMORY_WRITE_BIT, anyAccess},
      {0, VK_SUBPASS_EXTERNAL, VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_ACCESS_MEMORY_WRITE_BIT, anyAccess}};
  return createRenderPass(context, attachments, subpass, 0, dependencies);
}

}  // namespace

VkRenderPass createRenderPass(Context& context,
                              const std::vector<VkAttachmentDescription>& attachments,
                              const VkSubpassDescription& subpass, uint32_t viewMask,
                              std::span<const VkSubpassDependency> dependencies) {
  const VkRenderPassMultiviewCreateInfo multiview{
      .sType = VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO,
      .subpassCount = 1,
      .pViewMasks = &viewMask};
  return context.create(vkCreateRenderPass, vkDestroyRenderPass,
                        {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                         .pNext = viewMask != 0 ? &multiview : nullptr,
                         .attachmentCount = countOf(attachments),
                         .pAttachments = attachments.data(),
                         .subpassCount = 1,
                         .pSubpasses = &subpass,
                         .dependencyCount = countOf(dependencies),
                         .pDependencies = dependencies.data()});
}

VkFramebuffer createFramebuffer(Context& context, VkRenderPass renderPass,
                                const std::vector<VkImageView>& views, VkExtent2D extent,
                                uint32_t layers) {
  return context.create(vkCreateFramebuffer, vkDestroyFramebuffer,
                        {.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                         .renderPass = renderPass,
                         .attachmentCount = countOf(views),
                         .pAttachments = views.data(),
                         .width = extent.width,
                         .height = extent.height,
                         .layers = layers});
}

VkViewport viewportOf(const VkRect2D& area, float maxDepth) {
  return {.x = static_cast<float>(area.offset.x),
          .y = static_cast<float>(area.offset.y),
          .width = static_cast<float>(area.extent.width),
          .height = static_cast<float>(area.extent.height),
          .maxDepth = maxDepth};
}

void setViewport(VkCommandBuffer commands, const VkRect2D& area) {
  const VkViewport viewport = viewportOf(area);
  vkCmdSetViewport(commands, 0, 1, &viewport);
  vkCmdSetScissor(commands, 0, 1, &area);
}

std::vector<VkRect2D> strips(VkExtent2D size, uint32_t count) {
  std::vector<VkRect2D> result;
  for (uint32_t index = 0; index < count; ++index) {
    const uint32_t left = size.width * index / count;
    const uint32_t right = size.width * (index + 1) / count;
    result.push_back({{static_cast<int32_t>(left), 0}, {right - left, size.height}});
  }
  return result;
}

RenderTarget::RenderTarget(Context& context, const TargetDescription& description)
    : description_{description} {
  const auto& [size, colorFormat, depthFormat, samples, sampledFormats] = description;
  std::vector<VkAttachmentDescription> attachments;
  const auto attach = [&](const Image& image, VkAttachmentDescription usage) {
    usage.format = image.description.format;
    usage.samples = image.description.samples;
    usage.stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE;
    usage.stencilStoreOp = VK_ATTACHMENT_STORE_OP_DONT_CARE;
    attachments.push_back(usage);
    views_.push_back(image.view);
    return static_cast<uint32_t>(views_.size() - 1);
  };
  VkAttachmentReference depth{VK_ATTACHMENT_UNUSED,
                              VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL};
  VkAttachmentReference color{VK_ATTACHMENT_UNUSED, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
  VkAttachmentReference resolved = color;
  const bool hasColor = colorFormat != VK_FORMAT_UNDEFINED && sampledFormats.empty();
  const bool resolves = hasColor && samples != VK_SAMPLE_COUNT_1_BIT;

  if (depthFormat != VK_FORMAT_UNDEFINED) {
    VkImageUsageFlags usage = VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
    if (!hasColor) usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    depth_ = createImage(context, {size, depthFormat, usage, samples});
    depth.attachment = attach(
        depth_,
        {.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
         .storeOp = hasColor ? VK_ATTACHMENT_STORE_OP_DONT_CARE : VK_ATTACHMENT_STORE_OP_STORE,
         .finalLayout = hasColor ? depth.layout : VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL});
  }
  if (resolves) {
    color.attachment = attach(
        createImage(context, {size, colorFormat, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, samples}),
        {.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
         .storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
         .finalLayout = color.layout});
  }
  if (hasColor) {
    color_ = createBlankImage(context, size, colorFormat);
    (resolves ? resolved : color).attachment = attach(
        color_, {.loadOp = resolves ? VK_ATTACHMENT_LOAD_OP_DONT_CARE : VK_ATTACHMENT_LOAD_OP_CLEAR,
                 .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                 .initialLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                 .finalLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL});
  }

  std::vector colors(hasColor ? 1 : 0, color);
  for (const VkFormat format : sampledFormats) {
    sampled_.push_back(createImage(
        context, {size, format, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_SAMPLED_BIT}));
    colors.push_back(
        {attach(sampled_.back(), {.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                  .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                                  .finalLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL}),
         color.layout});
  }

  pass_ = createOrderedPass(context, attachments,
                            {.colorAttachmentCount = static_cast<uint32_t>(colors.size()),
                             .pColorAttachments = colors.data(),
                             .pResolveAttachments = resolves ? &resolved : nullptr,
                             .pDepthStencilAttachment = depth_.handle ? &depth : nullptr});
  framebuffer_ = createFramebuffer(context, pass_, views_, size);
}

void RenderTarget::begin(VkCommandBuffer commands, VkClearColorValue background,
                         std::span<const VkRect2D> areas) const {
  const VkRect2D whole{{}, description_.size};
  std::vector<VkClearValue> clears(views_.size(), {.color = background});
  if (depth_.handle) clears[0] = {.depthStencil = {.depth = 1}};

  // Even a device that stays out of the pass must be given an area that is not empty.
  std::vector<VkRect2D> deviceAreas(areas.size(), whole);
  uint32_t mask = 0;
  for (uint32_t device = 0; device < areas.size(); ++device) {
    if (areas[device].extent.width == 0 || areas[device].extent.height == 0) continue;
    deviceAreas[device] = areas[device];
    mask |= 1U << device;
    // A scissor belongs to the devices in the mask when it is set.
    vkCmdSetDeviceMask(commands, 1U << device);
    vkCmdSetScissor(commands, 0, 1, &areas[device]);
  }
  if (areas.empty()) vkCmdSetScissor(commands, 0, 1, &whole);

  const VkDeviceGroupRenderPassBeginInfo group{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_RENDER_PASS_BEGIN_INFO,
      .deviceMask = mask,
      .deviceRenderAreaCount = static_cast<uint32_t>(deviceAreas.size()),
      .pDeviceRenderAreas = deviceAreas.data()};
  const VkRenderPassBeginInfo info{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                   .pNext = areas.empty() ? nullptr : &group,
                                   .renderPass = pass_,
                                   .framebuffer = framebuffer_,
                                   .renderArea = whole,
                                   .clearValueCount = static_cast<uint32_t>(clears.size()),
                                   .pClearValues = clears.data()};
  vkCmdBeginRenderPass(commands, &info, VK_SUBPASS_CONTENTS_INLINE);

  const VkViewport viewport = viewportOf(whole);
  vkCmdSetViewport(commands, 0, 1, &viewport);
}

}  // namespace tandem::client
