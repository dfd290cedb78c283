#include "tools/client/pipeline_state.hpp"

#include <algorithm>

namespace tandem::client {
namespace {

/// A VkSpecializationInfo that gives constant i the value of word i.
class Specialization {
 public:
  explicit Specialization(std::span<const uint32_t> words) {
    for (uint32_t id = 0; id < words.size(); ++id)
      entries_.push_back({id, id * uint32_t{sizeof(uint32_t)}, sizeof(uint32_t)});
    info_ = {countOf(entries_), entries_.data(), words.size_bytes(), words.data()};
  }

  const VkSpecializationInfo* info() const { return entries_.empty() ? nullptr : &info_; }

 private:
  std::vector<VkSpecializationMapEntry> entries_;
  VkSpecializationInfo info_{};
};

template <class Create, class Info>
VkPipeline createOne(Context& context, Create create, VkPipelineCache cache, const Info& info) {
  VkPipeline handle = VK_NULL_HANDLE;
  check(create(context.device(), cache, 1, &info, nullptr, &handle), "create a pipeline");
  context.defer([&context, handle] { vkDestroyPipeline(context.device(), handle, nullptr); });
  return handle;
}

}  // namespace

VkPipelineShaderStageCreateInfo createStage(Context& context, VkShaderStageFlagBits stage,
                                            Spirv code) {
  return {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
          .stage = stage,
          .module = context.create(vkCreateShaderModule, vkDestroyShaderModule,
                                   {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                    .codeSize = code.size_bytes(),
                                    .pCode = code.data()}),
          .pName = "main"};
}

VkPipelineLayout createPipelineLayout(Context& context, VkDescriptorSetLayout set,
                                      uint32_t pushBytes) {
  const VkPushConstantRange range{VK_SHADER_STAGE_ALL, 0, pushBytes};
  return context.create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                        {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                         .setLayoutCount = set ? 1U : 0U,
                         .pSetLayouts = &set,
                         .pushConstantRangeCount = pushBytes > 0 ? 1U : 0U,
                         .pPushConstantRanges = &range});
}

VkPipeline createPipeline(Context& context, GraphicsState state, VkPipelineCache cache) {
  state.vertexInput.sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO;
  state.inputAssembly.sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO;
  state.tessellation.sType = VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_STATE_CREATE_INFO;
  state.raster.sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO;
  state.multisample.sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO;
  state.depthStencil.sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO;
  state.blend.sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO;
  if (state.raster.lineWidth == 0) state.raster.lineWidth = 1;
  state.dynamic.push_back(VK_DYNAMIC_STATE_VIEWPORT);
  state.dynamic.push_back(VK_DYNAMIC_STATE_SCISSOR);

  const Specialization constants{state.constants};
  for (auto& stage : state.stages) stage.pSpecializationInfo = constants.info();
  const bool tessellates = std::ranges::any_of(state.stages, [](const auto& stage) {
    return stage.stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
  });
  const VkPipelineViewportStateCreateInfo viewports{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
      .viewportCount = state.viewports,
      .scissorCount = state.viewports};
  const VkPipelineDynamicStateCreateInfo dynamic{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
      .dynamicStateCount = countOf(state.dynamic),
      .pDynamicStates = state.dynamic.data()};
  const VkGraphicsPipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .pNext = state.next,
      .flags = state.flags,
      .stageCount = countOf(state.stages),
      .pStages = state.stages.data(),
      .pVertexInputState = &state.vertexInput,
      .pInputAssemblyState = &state.inputAssembly,
      .pTessellationState = tessellates ? &state.tessellation : nullptr,
      .pViewportState = &viewports,
      .pRasterizationState = &state.raster,
      .pMultisampleState = &state.multisample,
      .pDepthStencilState = &state.depthStencil,
      .pColorBlendState = &state.blend,
      .pDynamicState = &dynamic,
      .layout = state.layout,
      .renderPass = state.renderPass,
      .subpass = state.subpass};
  return createOne(context, vkCreateGraphicsPipelines, cache, info);
}

VkPipeline createPipeline(Context& context, ComputeState state, VkPipelineCache cache) {
  const Specialization constants{state.constants};
  state.stage.pSpecializationInfo = constants.info();
  const VkComputePipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                         .flags = state.flags,
                                         .stage = state.stage,
                                         .layout = state.layout};
  return createOne(context, vkCreateComputePipelines, cache, info);
}

}  // namespace tandem::client
