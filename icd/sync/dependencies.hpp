// Converts every form of barrier to a list of `group::Dependency`, with one entry for each memory,
// buffer or image barrier. The lists live as long as the recording.
#pragma once

#include <vulkan/vulkan_core.h>

#include <span>

#include "devgroup/commands/command_list.hpp"
#include "devgroup/sync/dependency.hpp"

namespace tandem::icd {

/// The arguments of vkCmdPipelineBarrier or vkCmdWaitEvents, whose barriers share two stage masks.
struct LegacyDependencyInfo {
  VkPipelineStageFlags sourceStages = 0;
  VkPipelineStageFlags destinationStages = 0;
  VkDependencyFlags flags = 0;
  std::span<const VkMemoryBarrier> memory;
  std::span<const VkBufferMemoryBarrier> buffers;
  std::span<const VkImageMemoryBarrier> images;
};

// Without any barrier, each yields one entry that holds the flags and, if given, the stages.
std::span<const group::Dependency> toDependencies(group::CommandList& list,
                                                  const LegacyDependencyInfo& info);
std::span<const group::Dependency> toDependencies(group::CommandList& list,
                                                  const VkDependencyInfo& info);

group::Dependency toDependency(const VkSubpassDependency& dependency);
group::Dependency toDependency(const VkSubpassDependency2& dependency);

}  // namespace tandem::icd
