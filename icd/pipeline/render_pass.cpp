#include "icd/pipeline/render_pass.hpp"

#include <fmt/core.h>

#include "base/format.hpp"
#include "devgroup/commands/rendering.hpp"
#include "icd/chain.hpp"
#include "icd/entry_points.hpp"
#include "icd/sync/dependencies.hpp"

namespace tandem::icd {
namespace {

template <class Reference>
std::vector<uint32_t> indicesOf(const Reference* references, uint32_t count) {
  std::vector<uint32_t> indices(count, VK_ATTACHMENT_UNUSED);
  for (uint32_t index = 0; references != nullptr && index < count; ++index)
    indices[index] = references[index].attachment;
  return indices;
}

template <class Reference>
bool hasFeedbackLoop(const Reference* references, uint32_t count) {
  return references != nullptr &&
         std::ranges::count(std::span{references, count},
                            VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
                            &Reference::layout) != 0;
}

/// What both forms of the create info spell alike.
template <class Info>
RenderPassDescription describe(const Info& info) {
  RenderPassDescription pass;
  for (const auto& given : std::span{info.pAttachments, info.attachmentCount}) {
    pass.attachments.push_back(
        {given.format, given.loadOp, given.storeOp, given.stencilLoadOp, given.stencilStoreOp});
  }
  for (const auto& given : std::span{info.pSubpasses, info.subpassCount}) {
    pass.subpasses.push_back(
        {.inputs = indicesOf(given.pInputAttachments, given.inputAttachmentCount),
         .colors = indicesOf(given.pColorAttachments, given.colorAttachmentCount),
         .resolves = indicesOf(given.pResolveAttachments, given.colorAttachmentCount),
         .depthStencil = indicesOf(given.pDepthStencilAttachment, 1).front(),
         .feedsBack = hasFeedbackLoop(given.pColorAttachments, given.colorAttachmentCount) ||
                      hasFeedbackLoop(given.pDepthStencilAttachment, 1)});
  }
  for (const auto& given : std::span{info.pDependencies, info.dependencyCount}) {
    // A dependency of a subpass on itself only allows for a barrier.
    if (given.srcSubpass == given.dstSubpass) continue;
    (given.dstSubpass < pass.subpasses.size() ? pass.subpasses[given.dstSubpass].dependencies
                                              : pass.finalDependencies)
        .push_back(toDependency(given));
  }
  planTransitions(info, pass);
  return pass;
}

Result<Owned<RenderPass>> makeRenderPass(RenderPassDescription pass, const HostAllocator& host) {
  for (const Subpass& subpass : pass.subpasses) {
    if (subpass.colors.size() <= jit::maxColorAttachments) continue;
    return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
                 fmt::format("a subpass cannot have {} colour attachments; the most is {}",
                             subpass.colors.size(), jit::maxColorAttachments)};
  }
  return host.make<RenderPass>(std::move(pass));
}

/// By attachment, the views that `subpass` uses and that are not in `seen`, which it adds them to.
std::vector<uint32_t> newViews(const Subpass& subpass, std::vector<uint32_t>& seen) {
  std::vector<uint32_t> fresh(seen.size());
  const auto use = [&](uint32_t attachment) {
    if (attachment >= seen.size()) return;
    fresh[attachment] |= group::drawnViews(subpass.viewMask) & ~seen[attachment];
    seen[attachment] |= fresh[attachment];
  };
  for (const auto* list : {&subpass.inputs, &subpass.colors, &subpass.resolves})
    std::ranges::for_each(*list, use);
  use(subpass.depthStencil);
  use(subpass.depthStencilResolve);
  return fresh;
}

}  // namespace

RenderPass::RenderPass(RenderPassDescription description) : description_{std::move(description)} {
  std::vector<uint32_t> before(description_.attachments.size());
  std::vector<uint32_t> after(before.size());
  std::vector<Subpass>& subpasses = description_.subpasses;
  for (size_t index = 0; index < subpasses.size(); ++index) {
    subpasses[index].firstViews = newViews(subpasses[index], before);
    Subpass& fromEnd = subpasses[subpasses.size() - 1 - index];
    fromEnd.lastViews = newViews(fromEnd, after);
  }
}

AttachmentFormats RenderPass::formats(uint32_t subpass) const {
  const auto formatOf = [this](uint32_t attachment) {
    return attachment == VK_ATTACHMENT_UNUSED ? VK_FORMAT_UNDEFINED
                                              : description_.attachments[attachment].format;
  };
  const Subpass& chosen = description_.subpasses[subpass];
  AttachmentFormats result{.viewMask = chosen.viewMask,
                           .depthAndStencil = formatInfo(formatOf(chosen.depthStencil)).aspects};
  std::ranges::transform(chosen.colors, result.colors.begin(), formatOf);
  return result;
}

uint32_t RenderPass::viewMask() const {
  uint32_t views = 0;
  for (const Subpass& subpass : description_.subpasses) views |= subpass.viewMask;
  return views;
}

Result<Owned<RenderPass>> createRenderPass2(Device&, const VkRenderPassCreateInfo2& info,
                                            const HostAllocator& host) {
  RenderPassDescription pass = describe(info);
  for (uint32_t index = 0; index < info.subpassCount; ++index) {
    Subpass& subpass = pass.subpasses[index];
    subpass.viewMask = info.pSubpasses[index].viewMask;
    if (const auto* resolve =
            chained<VkSubpassDescriptionDepthStencilResolve>(info.pSubpasses[index])) {
      subpass.depthStencilResolve = indicesOf(resolve->pDepthStencilResolveAttachment, 1).front();
      subpass.depthResolveMode = resolve->depthResolveMode;
      subpass.stencilResolveMode = resolve->stencilResolveMode;
    }
  }
  return makeRenderPass(std::move(pass), host);
}

Result<Owned<RenderPass>> createRenderPass(Device&, const VkRenderPassCreateInfo& info,
                                           const HostAllocator& host) {
  RenderPassDescription pass = describe(info);
  if (const auto* views = chained<VkRenderPassMultiviewCreateInfo>(info)) {
    for (uint32_t index = 0; index < std::min(views->subpassCount, info.subpassCount); ++index)
      pass.subpasses[index].viewMask = views->pViewMasks[index];
  }
  return makeRenderPass(std::move(pass), host);
}

void getRenderAreaGranularity(Device&, RenderPass&, VkExtent2D& granularity) {
  granularity = {1, 1};
}

Framebuffer::Framebuffer(const VkFramebufferCreateInfo& info)
    : extent_{info.width, info.height}, layers_{info.layers} {
  if ((info.flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) == 0)
    attachments_.assign(info.pAttachments, info.pAttachments + info.attachmentCount);
}

Result<Owned<Framebuffer>> createFramebuffer(Device&, const VkFramebufferCreateInfo& info,
                                             const HostAllocator& host) {
  Owned<Framebuffer> framebuffer = host.make<Framebuffer>(info);
  fromHandle(info.renderPass);
  checkHandles(framebuffer->attachments());
  return framebuffer;
}

}  // namespace tandem::icd
