#include "icd/pipeline/attachment_transitions.hpp"

#include <optional>

#include "base/format.hpp"
#include "icd/chain.hpp"
#include "icd/pipeline/render_pass.hpp"
#include "icd/resources/image.hpp"

namespace tandem::icd {
namespace {

constexpr VkAccessFlags2 attachmentWrites =
    VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT | VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;
constexpr VkAccessFlags2 attachmentReads = VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT |
                                           VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT |
                                           VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_READ_BIT;

/// A layout as it applies to one aspect, so that two spellings of it are equal.
VkImageLayout layoutOfAspect(VkImageLayout layout, VkImageAspectFlags aspect) {
  const bool stencil = aspect == VK_IMAGE_ASPECT_STENCIL_BIT;
  switch (layout) {
    case VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL:
      return stencil ? VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL : VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL;
    case VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL:
      return stencil ? VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL : VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL;
    case VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL:
    case VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL:
    case VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL:
    case VK_IMAGE_LAYOUT_STENCIL_ATTACHMENT_OPTIMAL: return VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL;
    case VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL:
    case VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL:
    case VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL: return VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL;
    default: return layout;
  }
}

bool isReadOnly(VkImageLayout layout) {
  return layout == VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL ||
         layout == VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;
}

/// The layout in which a subpass uses an aspect of an attachment, if it does.
template <class Description>
std::optional<VkImageLayout> layoutIn(const Description& subpass, uint32_t attachment,
                                      VkImageAspectFlags aspect) {
  std::optional<VkImageLayout> found;
  const auto search = [&]<class Reference>(const Reference* references, uint32_t count) {
    for (const Reference& reference : std::span{references, references != nullptr ? count : 0}) {
      if (reference.attachment != attachment) continue;
      found = layoutOfAspect(reference.layout, aspect);
      if constexpr (requires { reference.pNext; }) {
        const auto* separate = chained<VkAttachmentReferenceStencilLayout>(reference);
        if (separate != nullptr && aspect == VK_IMAGE_ASPECT_STENCIL_BIT)
          found = layoutOfAspect(separate->stencilLayout, aspect);
      }
    }
  };
  search(subpass.pInputAttachments, subpass.inputAttachmentCount);
  search(subpass.pColorAttachments, subpass.colorAttachmentCount);
  search(subpass.pResolveAttachments, subpass.colorAttachmentCount);
  search(subpass.pDepthStencilAttachment, 1);
  if constexpr (requires { subpass.pNext; }) {
    if (const auto* resolve = chained<VkSubpassDescriptionDepthStencilResolve>(subpass))
      search(resolve->pDepthStencilResolveAttachment, 1);
  }
  return found;
}

template <class Info>
void planAspect(const Info& info, uint32_t attachment, VkImageAspectFlags aspect,
                RenderPassDescription& pass) {
  const auto& given = info.pAttachments[attachment];
  std::pair ends{given.initialLayout, given.finalLayout};
  if constexpr (requires { given.pNext; }) {
    const auto* separate = chained<VkAttachmentDescriptionStencilLayout>(given);
    if (separate != nullptr && aspect == VK_IMAGE_ASPECT_STENCIL_BIT)
      ends = {separate->stencilInitialLayout, separate->stencilFinalLayout};
  }
  const auto isGiven = [&info](uint32_t from, uint32_t to) {
    return std::ranges::any_of(
        std::span{info.pDependencies, info.dependencyCount},
        [&](const auto& each) { return each.srcSubpass == from && each.dstSubpass == to; });
  };

  const group::Dependency blank{.subresources = {.aspectMask = aspect}, .automatic = true};
  VkImageLayout current = layoutOfAspect(ends.first, aspect);
  std::optional<uint32_t> lastUser;
  for (uint32_t subpass = 0; subpass < info.subpassCount; ++subpass) {
    const auto layout = layoutIn(info.pSubpasses[subpass], attachment, aspect);
    if (!layout) continue;
    group::Dependency entry = blank;
    entry.oldLayout = std::exchange(current, *layout);
    entry.newLayout = current;
    const bool first = !std::exchange(lastUser, subpass);
    // Subpasses that only read need no dependency between them, whatever their layouts.
    if (!first && isReadOnly(entry.oldLayout) && isReadOnly(current)) continue;
    if (first && !isGiven(VK_SUBPASS_EXTERNAL, subpass))
      entry.destination = {VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                           attachmentReads | attachmentWrites};
    if (entry.changesLayout()) pass.subpasses[subpass].transitions.push_back({attachment, entry});
  }
  if (!lastUser) return;
  group::Dependency entry = blank;
  entry.oldLayout = current;
  entry.newLayout = layoutOfAspect(ends.second, aspect);
  if (!isGiven(*lastUser, VK_SUBPASS_EXTERNAL))
    entry.source = {VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, attachmentWrites};
  if (entry.changesLayout()) pass.finalTransitions.push_back({attachment, entry});
}

template <class Info>
void plan(const Info& info, RenderPassDescription& pass) {
  for (uint32_t attachment = 0; attachment < info.attachmentCount; ++attachment) {
    const VkFormat format = info.pAttachments[attachment].format;
    for (const VkImageAspectFlags aspect : group::setBits(formatInfo(format).aspects))
      planAspect(info, attachment, aspect, pass);
  }
}

}  // namespace

void planTransitions(const VkRenderPassCreateInfo& info, RenderPassDescription& pass) {
  plan(info, pass);
}

void planTransitions(const VkRenderPassCreateInfo2& info, RenderPassDescription& pass) {
  plan(info, pass);
}

void addTransition(std::vector<group::Dependency>& entries, const AttachmentTransition& transition,
                   const ImageView& view, uint32_t viewMask, uint32_t layers) {
  const group::ImagePart& part = view.part();
  group::Dependency entry = transition.entry;
  entry.resource = part.image;
  entry.bytes = part.layout->bytes();
  const auto add = [&](uint32_t firstLayer, uint32_t count) {
    entry.subresources = {entry.subresources.aspectMask, part.level, 1, firstLayer, count};
    entries.push_back(entry);
  };
  if (part.layout->shape().type == VK_IMAGE_TYPE_3D) return add(0, 1);
  if (viewMask == 0) return add(part.firstSlice, layers);
  for (const uint32_t index : group::setPositions(viewMask)) add(part.firstSlice + index, 1);
}

}  // namespace tandem::icd
