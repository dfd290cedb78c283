#include "tools/client/pipeline.hpp"

namespace tandem::client {

Pipeline createGraphicsPipeline(Context& context, const GraphicsDescription& description) {
  const bool hasColor = !description.fragmentShader.empty();
  std::vector stages{createStage(context, VK_SHADER_STAGE_VERTEX_BIT, description.vertexShader)};
  if (hasColor) {
    stages.push_back(
        createStage(context, VK_SHADER_STAGE_FRAGMENT_BIT, description.fragmentShader));
  }

  const auto& [strideBytes, attributes] = description.vertices;
  const VkVertexInputBindingDescription binding{0, strideBytes, VK_VERTEX_INPUT_RATE_VERTEX};
  const VkPipelineColorBlendAttachmentState attachment{
      .blendEnable = description.blend,
      .srcColorBlendFactor = VK_BLEND_FACTOR_SRC_ALPHA,
      .dstColorBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
      .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
      .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
      .colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT |
                        VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT};
  const std::vector attachments(hasColor ? description.colorCount : 0, attachment);

  VkPipelineLayout layout =
      createPipelineLayout(context, description.setLayout, description.pushBytes);
  const GraphicsState state{
      .stages = stages,
      .constants = description.constants,
      .vertexInput = {.vertexBindingDescriptionCount = attributes.empty() ? 0U : 1U,
                      .pVertexBindingDescriptions = &binding,
                      .vertexAttributeDescriptionCount = countOf(attributes),
                      .pVertexAttributeDescriptions = attributes.data()},
      .inputAssembly = {.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
      .raster = {.cullMode = description.culling, .frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE},
      .multisample = {.rasterizationSamples = description.samples},
      .depthStencil = {.depthTestEnable = description.depthTest,
                       .depthWriteEnable = description.depthTest,
                       .depthCompareOp = VK_COMPARE_OP_LESS_OR_EQUAL},
      .blend = {.attachmentCount = countOf(attachments), .pAttachments = attachments.data()},
      .layout = layout,
      .renderPass = description.pass};
  return {VK_PIPELINE_BIND_POINT_GRAPHICS, layout,
          createPipeline(context, state, description.cache)};
}

Pipeline createComputePipeline(Context& context, Spirv shader, VkDescriptorSetLayout setLayout,
                               uint32_t pushBytes, VkPipelineCreateFlags flags) {
  const ComputeState state{.flags = flags,
                           .stage = createStage(context, VK_SHADER_STAGE_COMPUTE_BIT, shader),
                           .layout = createPipelineLayout(context, setLayout, pushBytes)};
  return {VK_PIPELINE_BIND_POINT_COMPUTE, state.layout, createPipeline(context, state)};
}

}  // namespace tandem::client
