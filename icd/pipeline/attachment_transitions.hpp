// The automatic layout transitions of a render pass object ("Automatic layout transitions" in the
// specification's chapter on render passes). No byte changes in them, so only an observer needs
// them.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <vector>

#include "devgroup/sync/dependency.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

struct RenderPassDescription;

struct AttachmentTransition {
  uint32_t attachment = 0;
  /// Its layouts and aspects, and the masks of its implicit subpass dependency, if it has one.
  group::Dependency entry;
};

/// Fills in the transitions of a description whose subpasses have their attachments.
void planTransitions(const VkRenderPassCreateInfo& info, RenderPassDescription& pass);
void planTransitions(const VkRenderPassCreateInfo2& info, RenderPassDescription& pass);

/// Appends the entries for a transition of `view`, in a pass with these views or else layers.
void addTransition(std::vector<group::Dependency>& entries, const AttachmentTransition& transition,
                   const ImageView& view, uint32_t viewMask, uint32_t layers);

}  // namespace tandem::icd
