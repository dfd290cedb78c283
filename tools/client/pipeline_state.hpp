// Pipelines from Vulkan's own state structures, for what pipeline.hpp cannot describe.
#pragma once

#include <span>
#include <vector>

#include "tools/client/context.hpp"

namespace tandem::client {

using Spirv = std::span<const uint32_t>;

/// A stage with a shader module of its own, whose entry point is `main`.
VkPipelineShaderStageCreateInfo createStage(Context& context, VkShaderStageFlagBits stage,
                                            Spirv code);
/// A layout with one set, unless that is null, and push constants that every stage sees.
VkPipelineLayout createPipelineLayout(Context& context, VkDescriptorSetLayout set,
                                      uint32_t pushBytes);

/// VkGraphicsPipelineCreateInfo with its parts by value. Leave their `sType` out. A line width of 0
/// means 1, and viewports and scissors are always dynamic.
struct GraphicsState {
  const void* next = nullptr;
  VkPipelineCreateFlags flags = 0;
  std::vector<VkPipelineShaderStageCreateInfo> stages;
  /// Specialization constants of all stages, numbered from 0.
  std::span<const uint32_t> constants;
  VkPipelineVertexInputStateCreateInfo vertexInput{};
  VkPipelineInputAssemblyStateCreateInfo inputAssembly{};
  VkPipelineTessellationStateCreateInfo tessellation{};
  uint32_t viewports = 1;
  VkPipelineRasterizationStateCreateInfo raster{};
  VkPipelineMultisampleStateCreateInfo multisample{};
  VkPipelineDepthStencilStateCreateInfo depthStencil{};
  VkPipelineColorBlendStateCreateInfo blend{};
  std::vector<VkDynamicState> dynamic;
  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkRenderPass renderPass = VK_NULL_HANDLE;
  uint32_t subpass = 0;
};

struct ComputeState {
  VkPipelineCreateFlags flags = 0;
  VkPipelineShaderStageCreateInfo stage{};
  /// Specialization constants, numbered from 0.
  std::span<const uint32_t> constants;
  VkPipelineLayout layout = VK_NULL_HANDLE;
};

VkPipeline createPipeline(Context& context, GraphicsState state,
                          VkPipelineCache cache = VK_NULL_HANDLE);
VkPipeline createPipeline(Context& context, ComputeState state,
                          VkPipelineCache cache = VK_NULL_HANDLE);

}  // namespace tandem::client
