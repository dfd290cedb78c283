// Render passes and framebuffers, and a render target that each device may draw a part of.
#pragma once

#include <span>
#include <vector>

#include "tools/client/resources.hpp"

namespace tandem::client {

/// A render pass of one subpass. A view mask other than 0 turns multiview on.
VkRenderPass createRenderPass(Context& context,
                              const std::vector<VkAttachmentDescription>& attachments,
                              const VkSubpassDescription& subpass, uint32_t viewMask = 0,
                              std::span<const VkSubpassDependency> dependencies = {});
VkFramebuffer createFramebuffer(Context& context, VkRenderPass renderPass,
                                const std::vector<VkImageView>& views, VkExtent2D extent,
                                uint32_t layers = 1);

VkViewport viewportOf(const VkRect2D& area, float maxDepth = 1);
/// Sets viewport 0, with depths from 0 to 1, and scissor 0.
void setViewport(VkCommandBuffer commands, const VkRect2D& area);

/// Cuts a frame into upright strips, from left to right.
std::vector<VkRect2D> strips(VkExtent2D size, uint32_t count);

struct TargetDescription {
  VkExtent2D size;
  /// Either format may be VK_FORMAT_UNDEFINED, for no such attachment.
  VkFormat colorFormat = VK_FORMAT_R8G8B8A8_UNORM;
  VkFormat depthFormat = VK_FORMAT_UNDEFINED;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  /// Colour attachments that shaders read after the pass, in place of `colorFormat`.
  std::vector<VkFormat> sampledFormats;
};

class RenderTarget {
 public:
  RenderTarget(Context& context, const TargetDescription& description);

  VkRenderPass pass() const { return pass_; }
  const TargetDescription& description() const { return description_; }
  /// The resolved colours: zero where nothing was drawn, and in the transfer-source layout between
  /// passes.
  const Image& color() const { return color_; }
  /// Shaders may read the depth image after the pass, if the target has no `colorFormat`.
  const Image& depth() const { return depth_; }
  const Image& sampled(size_t index) const { return sampled_.at(index); }

  /// Begins the pass and sets viewport and scissors. Device i clears and draws only areas[i], and
  /// stays out of the pass if that is empty. Without areas, every device draws all.
  void begin(VkCommandBuffer commands, VkClearColorValue background = {},
             std::span<const VkRect2D> areas = {}) const;

 private:
  TargetDescription description_;
  Image color_;
  Image depth_;
  std::vector<Image> sampled_;
  /// The depth attachment comes first, if there is one.
  std::vector<VkImageView> views_;
  VkRenderPass pass_ = VK_NULL_HANDLE;
  VkFramebuffer framebuffer_ = VK_NULL_HANDLE;
};

}  // namespace tandem::client
