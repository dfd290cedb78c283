#include "tests/support/pipelines.hpp"

#include <algorithm>

#include "tests/support/spirv.hpp"

namespace tandem::test {
namespace {

constexpr uint32_t pushConstantBytes = 128;

uint32_t elementCount(const Binding& binding) {
  return countOf(binding.buffers) + countOf(binding.images) + countOf(binding.texelBuffers);
}

Binding imageBinding(VkDescriptorType type, VkImageView view, VkSampler sampler = VK_NULL_HANDLE) {
  return {.type = type, .images = {{sampler, view, VK_IMAGE_LAYOUT_GENERAL}}};
}

VkDescriptorSet makeSet(Context& context, VkDescriptorSetLayout layout,
                        const std::vector<Binding>& bindings) {
  std::vector<VkDescriptorPoolSize> sizes(bindings.size());
  std::ranges::transform(bindings, sizes.begin(), [](const Binding& binding) {
    return VkDescriptorPoolSize{binding.type, elementCount(binding)};
  });
  const VkDescriptorSetAllocateInfo allocation{
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .descriptorPool = context.create(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                                       {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                        .maxSets = 1,
                                        .poolSizeCount = countOf(sizes),
                                        .pPoolSizes = sizes.data()}),
      .descriptorSetCount = 1,
      .pSetLayouts = &layout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  require(vkAllocateDescriptorSets(context.device(), &allocation, &set));

  for (uint32_t index = 0; index < bindings.size(); ++index) {
    const Binding& binding = bindings[index];
    const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                     .dstSet = set,
                                     .dstBinding = index,
                                     .descriptorCount = elementCount(binding),
                                     .descriptorType = binding.type,
                                     .pImageInfo = binding.images.data(),
                                     .pBufferInfo = binding.buffers.data(),
                                     .pTexelBufferView = binding.texelBuffers.data()};
    vkUpdateDescriptorSets(context.device(), 1, &write, 0, nullptr);
  }
  return set;
}

VkResult createGraphicsPipeline(VkDevice device, const VkGraphicsPipelineCreateInfo* info,
                                const VkAllocationCallbacks* allocator, VkPipeline* pipeline) {
  return vkCreateGraphicsPipelines(device, VK_NULL_HANDLE, 1, info, allocator, pipeline);
}

void complete(GraphicsOptions& options, const Subpass& subpass) {
  options.tessellation.sType = VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_STATE_CREATE_INFO;
  options.raster.sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO;
  if (options.raster.lineWidth == 0) options.raster.lineWidth = 1;
  options.multisample.sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO;
  options.multisample.rasterizationSamples = subpass.samples;
  options.depthStencil.sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO;
  options.blend.resize(subpass.colorCount, {.colorWriteMask = allChannels});
  options.dynamic.push_back(VK_DYNAMIC_STATE_VIEWPORT);
  options.dynamic.push_back(VK_DYNAMIC_STATE_SCISSOR);
}

}  // namespace

Binding storageBuffer(const Buffer& buffer, VkDeviceSize offset, VkDeviceSize range) {
  return {.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .buffers = {{buffer.handle, offset, range}}};
}

Binding uniformBuffer(const Buffer& buffer) {
  return {.type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
          .buffers = {{buffer.handle, 0, VK_WHOLE_SIZE}}};
}

Binding sampledImage(VkImageView view, VkSampler sampler) {
  return imageBinding(VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, view, sampler);
}

Binding storageImage(VkImageView view) {
  return imageBinding(VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, view);
}

Binding inputAttachment(VkImageView view) {
  return imageBinding(VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT, view);
}

void Descriptors::bind(VkCommandBuffer commands, VkPipelineBindPoint point,
                       const std::vector<uint32_t>& dynamicOffsets) const {
  if (set == VK_NULL_HANDLE) return;
  vkCmdBindDescriptorSets(commands, point, layout, 0, 1, &set, countOf(dynamicOffsets),
                          dynamicOffsets.data());
}

Descriptors makeDescriptors(Context& context, const std::vector<Binding>& bindings) {
  std::vector<VkDescriptorSetLayoutBinding> slots;
  for (const Binding& binding : bindings) {
    const bool fragmentOnly = binding.type == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
    slots.push_back(
        {countOf(slots), binding.type, elementCount(binding),
         fragmentOnly ? VK_SHADER_STAGE_FRAGMENT_BIT : VK_SHADER_STAGE_ALL,
         binding.immutableSamplers.empty() ? nullptr : binding.immutableSamplers.data()});
  }
  Descriptors result;
  result.setLayout = context.create(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                                    {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                     .bindingCount = countOf(slots),
                                     .pBindings = slots.data()});
  const VkPushConstantRange constants{VK_SHADER_STAGE_ALL, 0, pushConstantBytes};
  result.layout = context.create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                                 {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                  .setLayoutCount = 1,
                                  .pSetLayouts = &result.setLayout,
                                  .pushConstantRangeCount = 1,
                                  .pPushConstantRanges = &constants});
  if (!bindings.empty()) result.set = makeSet(context, result.setLayout, bindings);
  return result;
}

void Pipeline::bind(VkCommandBuffer commands, const std::vector<uint32_t>& dynamicOffsets) const {
  vkCmdBindPipeline(commands, point, handle);
  descriptors.bind(commands, point, dynamicOffsets);
}

VkPipelineShaderStageCreateInfo makeStage(Context& context, VkShaderStageFlagBits stage,
                                          const std::string& source) {
  const std::vector<uint32_t>& code = compileShader(stage, source);
  return {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
          .stage = stage,
          .module = context.create(vkCreateShaderModule, vkDestroyShaderModule,
                                   {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                    .codeSize = code.size() * sizeof(uint32_t),
                                    .pCode = code.data()}),
          .pName = "main"};
}

Pipeline makeComputePipeline(Context& context, const ComputeOptions& options) {
  std::vector<VkSpecializationMapEntry> entries(options.constants.size());
  for (uint32_t id = 0; id < entries.size(); ++id) entries[id] = {id, id * 4, 4};
  const VkSpecializationInfo constants{countOf(entries), entries.data(), entries.size() * 4,
                                       options.constants.data()};
  VkPipelineShaderStageCreateInfo stage =
      makeStage(context, VK_SHADER_STAGE_COMPUTE_BIT, options.shader);
  if (!entries.empty()) stage.pSpecializationInfo = &constants;

  Descriptors descriptors = makeDescriptors(context, options.bindings);
  if (options.layout != VK_NULL_HANDLE) descriptors.layout = options.layout;
  const VkComputePipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                         .flags = options.flags,
                                         .stage = stage,
                                         .layout = descriptors.layout};
  VkPipeline handle = VK_NULL_HANDLE;
  require(vkCreateComputePipelines(context.device(), options.cache, 1, &info, nullptr, &handle));
  context.defer([&context, handle] { vkDestroyPipeline(context.device(), handle, nullptr); });
  return {handle, VK_PIPELINE_BIND_POINT_COMPUTE, descriptors};
}

void dispatch(Context& context, const ComputeOptions& options, VkExtent3D groups) {
  const Pipeline pipeline = makeComputePipeline(context, options);
  context.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatch(commands, groups.width, groups.height, groups.depth);
  });
}

Pipeline makeGraphicsPipeline(Context& context, const Subpass& subpass, GraphicsOptions options) {
  complete(options, subpass);
  std::vector stages{makeStage(context, VK_SHADER_STAGE_VERTEX_BIT, options.vertex)};
  const auto addStage = [&](VkShaderStageFlagBits stage, const std::string& source) {
    if (!source.empty()) stages.push_back(makeStage(context, stage, source));
  };
  addStage(VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, options.tessellationControl);
  addStage(VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, options.tessellationEvaluation);
  addStage(VK_SHADER_STAGE_GEOMETRY_BIT, options.geometry);
  addStage(VK_SHADER_STAGE_FRAGMENT_BIT, options.fragment);

  const VkPipelineVertexInputStateCreateInfo input{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
      .pNext = options.vertexInputNext,
      .vertexBindingDescriptionCount = countOf(options.vertexBuffers),
      .pVertexBindingDescriptions = options.vertexBuffers.data(),
      .vertexAttributeDescriptionCount = countOf(options.attributes),
      .pVertexAttributeDescriptions = options.attributes.data()};
  const VkPipelineInputAssemblyStateCreateInfo assembly{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = options.topology,
      .primitiveRestartEnable = options.primitiveRestart ? VK_TRUE : VK_FALSE};
  const VkPipelineViewportStateCreateInfo viewports{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
      .viewportCount = options.viewports,
      .scissorCount = options.viewports};
  VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .logicOpEnable = options.logicOp ? VK_TRUE : VK_FALSE,
      .logicOp = options.logicOp.value_or(VK_LOGIC_OP_COPY),
      .attachmentCount = countOf(options.blend),
      .pAttachments = options.blend.data()};
  std::ranges::copy(options.blendConstants, blend.blendConstants);
  const VkPipelineDynamicStateCreateInfo dynamic{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
      .dynamicStateCount = countOf(options.dynamic),
      .pDynamicStates = options.dynamic.data()};

  const Descriptors descriptors = makeDescriptors(context, options.bindings);
  return {context.create(createGraphicsPipeline, vkDestroyPipeline,
                         {.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                          .pNext = options.next,
                          .flags = options.flags,
                          .stageCount = countOf(stages),
                          .pStages = stages.data(),
                          .pVertexInputState = &input,
                          .pInputAssemblyState = &assembly,
                          .pTessellationState =
                              options.tessellationControl.empty() ? nullptr : &options.tessellation,
                          .pViewportState = &viewports,
                          .pRasterizationState = &options.raster,
                          .pMultisampleState = &options.multisample,
                          .pDepthStencilState = &options.depthStencil,
                          .pColorBlendState = &blend,
                          .pDynamicState = &dynamic,
                          .layout = descriptors.layout,
                          .renderPass = subpass.renderPass,
                          .subpass = subpass.index}),
          VK_PIPELINE_BIND_POINT_GRAPHICS, descriptors};
}

VkViewport viewportOf(const VkRect2D& area, float maxDepth) {
  return {.x = static_cast<float>(area.offset.x),
          .y = static_cast<float>(area.offset.y),
          .width = static_cast<float>(area.extent.width),
          .height = static_cast<float>(area.extent.height),
          .maxDepth = maxDepth};
}

void setViewport(VkCommandBuffer commands, const VkRect2D& area) {
  const VkViewport viewport = viewportOf(area);
  vkCmdSetViewport(commands, 0, 1, &viewport);
  vkCmdSetScissor(commands, 0, 1, &area);
}

void bindVertices(VkCommandBuffer commands, const Buffer& buffer, uint32_t binding,
                  VkDeviceSize offset) {
  vkCmdBindVertexBuffers(commands, binding, 1, &buffer.handle, &offset);
}

VkAttachmentDescription describeAttachment(const Image& image, VkAttachmentLoadOp load) {
  return {.format = image.options.format,
          .samples = image.options.samples,
          .loadOp = load,
          .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
          .stencilLoadOp = load,
          .stencilStoreOp = VK_ATTACHMENT_STORE_OP_STORE,
          .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
          .finalLayout = VK_IMAGE_LAYOUT_GENERAL};
}

VkRenderPass makeRenderPass(Context& context,
                            const std::vector<VkAttachmentDescription>& attachments,
                            const VkSubpassDescription& subpass, uint32_t viewMask) {
  const VkRenderPassMultiviewCreateInfo multiview{
      .sType = VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO,
      .subpassCount = 1,
      .pViewMasks = &viewMask};
  return context.create(vkCreateRenderPass, vkDestroyRenderPass,
                        {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                         .pNext = viewMask != 0 ? &multiview : nullptr,
                         .attachmentCount = countOf(attachments),
                         .pAttachments = attachments.data(),
                         .subpassCount = 1,
                         .pSubpasses = &subpass});
}

VkFramebuffer makeFramebuffer(Context& context, VkRenderPass renderPass,
                              const std::vector<VkImageView>& views, VkExtent2D extent,
                              uint32_t layers) {
  return context.create(vkCreateFramebuffer, vkDestroyFramebuffer,
                        {.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                         .renderPass = renderPass,
                         .attachmentCount = countOf(views),
                         .pAttachments = views.data(),
                         .width = extent.width,
                         .height = extent.height,
                         .layers = layers});
}

Target::Target(Context& context, const TargetOptions& options)
    : context_{context}, extent_{options.extent} {
  const auto newImage = [&](VkFormat format, VkSampleCountFlagBits samples) {
    return makeImage(context, {.format = format,
                               .extent = {extent_.width, extent_.height, 1},
                               .layers = options.layers,
                               .samples = samples});
  };
  std::vector<VkAttachmentDescription> attachments;
  std::vector<VkImageView> views;
  const auto attach = [&](const Image& image, VkAttachmentLoadOp load, VkClearValue clear) {
    attachments.push_back(describeAttachment(image, load));
    views.push_back(makeView(context, image, {.levels = 1}));
    clearValues_.push_back(clear);
    return VkAttachmentReference{countOf(views) - 1, VK_IMAGE_LAYOUT_GENERAL};
  };

  const bool resolve = options.samples != VK_SAMPLE_COUNT_1_BIT;
  std::vector<VkAttachmentReference> colors;
  std::vector<VkAttachmentReference> resolves;
  colors_ = options.images;
  while (colors_.size() < options.colors.size())
    colors_.push_back(newImage(options.colors[colors_.size()], options.samples));
  for (const Image& image : colors_) {
    const VkFormat format = image.options.format;
    colors.push_back(
        attach(image, options.load, {.color = clearColor(format, options.clearColor)}));
    resolved_.push_back(resolve ? newImage(format, VK_SAMPLE_COUNT_1_BIT) : image);
    if (resolve) resolves.push_back(attach(resolved_.back(), VK_ATTACHMENT_LOAD_OP_LOAD, {}));
  }
  VkAttachmentReference depthStencil{VK_ATTACHMENT_UNUSED};
  if (options.depthStencil != VK_FORMAT_UNDEFINED) {
    depthStencil_ = newImage(options.depthStencil, options.samples);
    depthStencil = attach(depthStencil_, options.load, {.depthStencil = options.clearDepthStencil});
  }

  const VkSubpassDescription subpass{.colorAttachmentCount = countOf(colors),
                                     .pColorAttachments = colors.data(),
                                     .pResolveAttachments = resolve ? resolves.data() : nullptr,
                                     .pDepthStencilAttachment = &depthStencil};
  subpass_ = {.renderPass = makeRenderPass(context, attachments, subpass, options.viewMask),
              .colorCount = countOf(colors),
              .samples = options.samples};
  framebuffer_ = makeFramebuffer(context, subpass_.renderPass, views, extent_,
                                 options.viewMask != 0 ? 1 : options.layers);
}

Pipeline Target::pipeline(const GraphicsOptions& options) const {
  return makeGraphicsPipeline(context_, subpass_, options);
}

void Target::begin(VkCommandBuffer commands, const BeginOptions& options) const {
  setViewport(commands, area());
  const VkRenderPassBeginInfo info{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                   .pNext = options.next,
                                   .renderPass = subpass_.renderPass,
                                   .framebuffer = framebuffer_,
                                   .renderArea = options.area.value_or(area()),
                                   .clearValueCount = countOf(clearValues_),
                                   .pClearValues = clearValues_.data()};
  vkCmdBeginRenderPass(commands, &info, options.contents);
}

void Target::render(const Recorder& recorder) const {
  context_.run([&](VkCommandBuffer commands) {
    begin(commands);
    recorder(commands);
    vkCmdEndRenderPass(commands);
  });
}

void Target::draw(const GraphicsOptions& options, uint32_t vertexCount) const {
  const Pipeline drawn = pipeline(options);
  render([&](VkCommandBuffer commands) {
    drawn.bind(commands);
    vkCmdDraw(commands, vertexCount, 1, 0, 0);
  });
}

Picture Target::read(uint32_t index) const { return readPicture(context_, resolved(index)); }

Picture Target::readDepth() const {
  return readPicture(context_, depthStencil_, {.aspect = VK_IMAGE_ASPECT_DEPTH_BIT});
}

Picture Target::readStencil() const {
  return readPicture(context_, depthStencil_, {.aspect = VK_IMAGE_ASPECT_STENCIL_BIT});
}

}  // namespace tandem::test
