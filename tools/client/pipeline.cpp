#include "tools/client/pipeline.hpp"

namespace tandem::client {
namespace {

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

VkPipelineLayout createLayout(Context& context, VkDescriptorSetLayout set, uint32_t pushBytes) {
  const VkPushConstantRange range{VK_SHADER_STAGE_ALL, 0, pushBytes};
  return context.create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                        {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                         .setLayoutCount = set ? 1U : 0U,
                         .pSetLayouts = &set,
                         .pushConstantRangeCount = pushBytes > 0 ? 1U : 0U,
                         .pPushConstantRanges = &range});
}

template <class Create, class Info>
Pipeline createPipeline(Context& context, VkPipelineBindPoint bindPoint, Create create,
                        const Info& info, VkPipelineCache cache = VK_NULL_HANDLE) {
  VkPipeline handle = VK_NULL_HANDLE;
  check(create(context.device(), cache, 1, &info, nullptr, &handle), "create a pipeline");
  context.defer([&context, handle] { vkDestroyPipeline(context.device(), handle, nullptr); });
  return {bindPoint, info.layout, handle};
}

}  // namespace

Binding uniformBuffer(const Buffer& buffer) {
  return {.type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, .buffer = {buffer.handle, 0, VK_WHOLE_SIZE}};
}

Binding storageBuffer(const Buffer& buffer) {
  return {.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .buffer = {buffer.handle, 0, VK_WHOLE_SIZE}};
}

Binding sampledImage(const Image& image, VkSampler sampler) {
  return {.type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
          .image = {sampler, image.view, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL}};
}

DescriptorSet createDescriptorSet(Context& context, const std::vector<Binding>& descriptors) {
  const auto count = static_cast<uint32_t>(descriptors.size());
  std::vector<VkDescriptorSetLayoutBinding> bindings;
  std::vector<VkDescriptorPoolSize> sizes;
  for (uint32_t binding = 0; binding < count; ++binding) {
    bindings.push_back({binding, descriptors[binding].type, 1, VK_SHADER_STAGE_ALL});
    sizes.push_back({descriptors[binding].type, 1});
  }

  DescriptorSet set;
  set.layout = context.create(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                              {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                               .bindingCount = count,
                               .pBindings = bindings.data()});
  const VkDescriptorSetAllocateInfo allocation{
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .descriptorPool = context.create(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                                       {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                        .maxSets = 1,
                                        .poolSizeCount = count,
                                        .pPoolSizes = sizes.data()}),
      .descriptorSetCount = 1,
      .pSetLayouts = &set.layout};
  check(vkAllocateDescriptorSets(context.device(), &allocation, &set.handle),
        "allocate a descriptor set");

  for (uint32_t binding = 0; binding < count; ++binding) {
    const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                     .dstSet = set.handle,
                                     .dstBinding = binding,
                                     .descriptorCount = 1,
                                     .descriptorType = descriptors[binding].type,
                                     .pImageInfo = &descriptors[binding].image,
                                     .pBufferInfo = &descriptors[binding].buffer};
    vkUpdateDescriptorSets(context.device(), 1, &write, 0, nullptr);
  }
  return set;
}

Pipeline createGraphicsPipeline(Context& context, const GraphicsDescription& description) {
  const bool hasColor = !description.fragmentShader.empty();
  std::vector stages{createStage(context, VK_SHADER_STAGE_VERTEX_BIT, description.vertexShader)};
  if (hasColor) {
    stages.push_back(
        createStage(context, VK_SHADER_STAGE_FRAGMENT_BIT, description.fragmentShader));
  }

  std::vector<VkSpecializationMapEntry> entries;
  for (uint32_t id = 0; id < description.constants.size(); ++id)
    entries.push_back({id, id * uint32_t{sizeof(uint32_t)}, sizeof(uint32_t)});
  const VkSpecializationInfo constants{static_cast<uint32_t>(entries.size()), entries.data(),
                                       description.constants.size_bytes(),
                                       description.constants.data()};
  for (auto& stage : stages) stage.pSpecializationInfo = entries.empty() ? nullptr : &constants;

  const auto& [strideBytes, attributes] = description.vertices;
  const VkVertexInputBindingDescription binding{0, strideBytes, VK_VERTEX_INPUT_RATE_VERTEX};
  const VkPipelineVertexInputStateCreateInfo input{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
      .vertexBindingDescriptionCount = attributes.empty() ? 0U : 1U,
      .pVertexBindingDescriptions = &binding,
      .vertexAttributeDescriptionCount = static_cast<uint32_t>(attributes.size()),
      .pVertexAttributeDescriptions = attributes.data()};
  const VkPipelineInputAssemblyStateCreateInfo assembly{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
  const VkPipelineViewportStateCreateInfo viewport{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
      .viewportCount = 1,
      .scissorCount = 1};
  const VkPipelineRasterizationStateCreateInfo rasterization{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
      .cullMode = description.culling,
      .frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE,
      .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo multisample{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
      .rasterizationSamples = description.samples};
  const VkPipelineDepthStencilStateCreateInfo depth{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
      .depthTestEnable = description.depthTest,
      .depthWriteEnable = description.depthTest,
      .depthCompareOp = VK_COMPARE_OP_LESS_OR_EQUAL};
  const VkPipelineColorBlendAttachmentState attachment{
      .blendEnable = description.blend,
      .srcColorBlendFactor = VK_BLEND_FACTOR_SRC_ALPHA,
      .dstColorBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
      .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
      .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
      .colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT |
                        VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT};
  const std::vector attachments(hasColor ? description.colorCount : 0, attachment);
  const VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = static_cast<uint32_t>(attachments.size()),
      .pAttachments = attachments.data()};
  const VkDynamicState dynamicStates[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR};
  const VkPipelineDynamicStateCreateInfo dynamic{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
      .dynamicStateCount = std::size(dynamicStates),
      .pDynamicStates = dynamicStates};

  const VkGraphicsPipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .stageCount = static_cast<uint32_t>(stages.size()),
      .pStages = stages.data(),
      .pVertexInputState = &input,
      .pInputAssemblyState = &assembly,
      .pViewportState = &viewport,
      .pRasterizationState = &rasterization,
      .pMultisampleState = &multisample,
      .pDepthStencilState = &depth,
      .pColorBlendState = &blend,
      .pDynamicState = &dynamic,
      .layout = createLayout(context, description.setLayout, description.pushBytes),
      .renderPass = description.pass};
  return createPipeline(context, VK_PIPELINE_BIND_POINT_GRAPHICS, vkCreateGraphicsPipelines, info,
                        description.cache);
}

Pipeline createComputePipeline(Context& context, Spirv shader, VkDescriptorSetLayout setLayout,
                               uint32_t pushBytes, VkPipelineCreateFlags flags) {
  const VkComputePipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .flags = flags,
      .stage = createStage(context, VK_SHADER_STAGE_COMPUTE_BIT, shader),
      .layout = createLayout(context, setLayout, pushBytes)};
  return createPipeline(context, VK_PIPELINE_BIND_POINT_COMPUTE, vkCreateComputePipelines, info);
}

}  // namespace tandem::client
