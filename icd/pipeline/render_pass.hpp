// Render pass objects and framebuffers. Each subpass is recorded as one dynamic rendering.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "devgroup/sync/dependency.hpp"
#include "icd/object.hpp"
#include "icd/pipeline/attachment_transitions.hpp"
#include "jit/pipeline_state.hpp"

namespace tandem::icd {

/// What a pipeline needs to know of the pass that it draws in.
struct AttachmentFormats {
  uint32_t viewMask = 0;
  std::array<VkFormat, jit::maxColorAttachments> colors{};
  VkImageAspectFlags depthAndStencil = 0;
};

struct AttachmentOps {
  VkFormat format = VK_FORMAT_UNDEFINED;
  VkAttachmentLoadOp load = VK_ATTACHMENT_LOAD_OP_LOAD;
  VkAttachmentStoreOp store = VK_ATTACHMENT_STORE_OP_STORE;
  VkAttachmentLoadOp stencilLoad = VK_ATTACHMENT_LOAD_OP_LOAD;
  VkAttachmentStoreOp stencilStore = VK_ATTACHMENT_STORE_OP_STORE;
};

/// Attachments are given by index, and may be VK_ATTACHMENT_UNUSED.
struct Subpass {
  uint32_t viewMask = 0;
  std::vector<uint32_t> inputs;
  std::vector<uint32_t> colors;
  /// The resolve attachment of each of `colors`.
  std::vector<uint32_t> resolves;
  uint32_t depthStencil = VK_ATTACHMENT_UNUSED;
  uint32_t depthStencilResolve = VK_ATTACHMENT_UNUSED;
  VkResolveModeFlagBits depthResolveMode = VK_RESOLVE_MODE_NONE;
  VkResolveModeFlagBits stencilResolveMode = VK_RESOLVE_MODE_NONE;
  /// The dependencies that lead here from earlier subpasses or from before the pass.
  std::vector<group::Dependency> dependencies;
  /// The transitions into the layouts that it uses.
  std::vector<AttachmentTransition> transitions;
  /// Whether its shaders may sample an attachment that it draws to.
  bool feedsBack = false;

  /// By attachment: the views that this subpass is the first to use, and the last.
  std::vector<uint32_t> firstViews;
  std::vector<uint32_t> lastViews;
};

struct RenderPassDescription {
  std::vector<AttachmentOps> attachments;
  std::vector<Subpass> subpasses;
  /// The dependencies that lead to VK_SUBPASS_EXTERNAL.
  std::vector<group::Dependency> finalDependencies;
  std::vector<AttachmentTransition> finalTransitions;
};

class RenderPass : public Object {
 public:
  /// Works out `firstViews` and `lastViews`.
  explicit RenderPass(RenderPassDescription description);

  const RenderPassDescription& description() const { return description_; }
  AttachmentFormats formats(uint32_t subpass) const;
  /// The views of all its subpasses.
  uint32_t viewMask() const;

 private:
  RenderPassDescription description_;
};

class Framebuffer : public Object {
 public:
  explicit Framebuffer(const VkFramebufferCreateInfo& info);

  /// Empty where the views come when a pass begins.
  std::span<const VkImageView> attachments() const { return attachments_; }
  VkExtent2D extent() const { return extent_; }
  uint32_t layers() const { return layers_; }

 private:
  std::vector<VkImageView> attachments_;
  VkExtent2D extent_;
  uint32_t layers_;
};

}  // namespace tandem::icd
