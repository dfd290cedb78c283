// Pipelines with one descriptor set and push constants, both visible to every stage.
#pragma once

#include <span>

#include "tools/client/descriptors.hpp"
#include "tools/client/pipeline_state.hpp"

namespace tandem::client {

struct Pipeline {
  VkPipelineBindPoint bindPoint;
  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkPipeline handle = VK_NULL_HANDLE;

  void bind(VkCommandBuffer commands) const { vkCmdBindPipeline(commands, bindPoint, handle); }

  void bindSet(VkCommandBuffer commands, const DescriptorSet& set) const {
    vkCmdBindDescriptorSets(commands, bindPoint, layout, 0, 1, &set.handle, 0, nullptr);
  }

  template <class Constants>
  void push(VkCommandBuffer commands, const Constants& constants) const {
    vkCmdPushConstants(commands, layout, VK_SHADER_STAGE_ALL, 0, sizeof(constants), &constants);
  }
};

struct VertexLayout {
  uint32_t strideBytes = 0;
  std::span<const VkVertexInputAttributeDescription> attributes;
};

/// A pipeline for triangle lists, counter-clockwise in front, with a dynamic viewport and scissor.
struct GraphicsDescription {
  VkRenderPass pass = VK_NULL_HANDLE;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  Spirv vertexShader;
  /// Empty for a pass without colour.
  Spirv fragmentShader;
  VertexLayout vertices;
  VkDescriptorSetLayout setLayout = VK_NULL_HANDLE;
  uint32_t pushBytes = 0;
  VkCullModeFlags culling = VK_CULL_MODE_NONE;
  bool depthTest = false;
  /// Lays the colour over the attachment by its alpha.
  bool blend = false;
  uint32_t colorCount = 1;
  /// Specialization constants of both stages, numbered from 0.
  std::span<const uint32_t> constants;
  VkPipelineCache cache = VK_NULL_HANDLE;
};

Pipeline createGraphicsPipeline(Context& context, const GraphicsDescription& description);
Pipeline createComputePipeline(Context& context, Spirv shader, VkDescriptorSetLayout setLayout,
                               uint32_t pushBytes = 0, VkPipelineCreateFlags flags = 0);

}  // namespace tandem::client
