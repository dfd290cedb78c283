#include "tests/support/pipelines.hpp"

#include <algorithm>

#include "tests/support/spirv.hpp"
#include "tools/client/pipeline_state.hpp"

namespace tandem::test {
namespace {

constexpr uint32_t pushConstantBytes = 128;

Binding imageBinding(VkDescriptorType type, VkImageView view, VkSampler sampler = VK_NULL_HANDLE) {
  return {.type = type, .images = {{sampler, view, VK_IMAGE_LAYOUT_GENERAL}}};
}

}  // namespace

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
  const client::DescriptorSet set = client::createDescriptorSet(context, bindings);
  return {set.layout, client::createPipelineLayout(context, set.layout, pushConstantBytes),
          set.handle};
}

void Pipeline::bind(VkCommandBuffer commands, const std::vector<uint32_t>& dynamicOffsets) const {
  vkCmdBindPipeline(commands, point, handle);
  descriptors.bind(commands, point, dynamicOffsets);
}

VkPipelineShaderStageCreateInfo makeStage(Context& context, VkShaderStageFlagBits stage,
                                          const std::string& source) {
  return client::createStage(context, stage, compileShader(stage, source));
}

Pipeline makeComputePipeline(Context& context, const ComputeOptions& options) {
  Descriptors descriptors = makeDescriptors(context, options.bindings);
  if (options.layout != VK_NULL_HANDLE) descriptors.layout = options.layout;
  const client::ComputeState state{
      .flags = options.flags,
      .stage = makeStage(context, VK_SHADER_STAGE_COMPUTE_BIT, options.shader),
      .constants = options.constants,
      .layout = descriptors.layout};
  return {client::createPipeline(context, state, options.cache), VK_PIPELINE_BIND_POINT_COMPUTE,
          descriptors};
}

void dispatch(Context& context, const ComputeOptions& options, VkExtent3D groups) {
  const Pipeline pipeline = makeComputePipeline(context, options);
  context.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatch(commands, groups.width, groups.height, groups.depth);
  });
}

Pipeline makeGraphicsPipeline(Context& context, const Subpass& subpass, GraphicsOptions options) {
  std::vector stages{makeStage(context, VK_SHADER_STAGE_VERTEX_BIT, options.vertex)};
  const auto addStage = [&](VkShaderStageFlagBits stage, const std::string& source) {
    if (!source.empty()) stages.push_back(makeStage(context, stage, source));
  };
  addStage(VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, options.tessellationControl);
  addStage(VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, options.tessellationEvaluation);
  addStage(VK_SHADER_STAGE_GEOMETRY_BIT, options.geometry);
  addStage(VK_SHADER_STAGE_FRAGMENT_BIT, options.fragment);

  options.multisample.rasterizationSamples = subpass.samples;
  options.blend.resize(subpass.colorCount, {.colorWriteMask = allChannels});
  const Descriptors descriptors = makeDescriptors(context, options.bindings);
  client::GraphicsState state{
      .next = options.next,
      .flags = options.flags,
      .stages = stages,
      .vertexInput = {.pNext = options.vertexInputNext,
                      .vertexBindingDescriptionCount = countOf(options.vertexBuffers),
                      .pVertexBindingDescriptions = options.vertexBuffers.data(),
                      .vertexAttributeDescriptionCount = countOf(options.attributes),
                      .pVertexAttributeDescriptions = options.attributes.data()},
      .inputAssembly = {.topology = options.topology,
                        .primitiveRestartEnable = options.primitiveRestart ? VK_TRUE : VK_FALSE},
      .tessellation = options.tessellation,
      .viewports = options.viewports,
      .raster = options.raster,
      .multisample = options.multisample,
      .depthStencil = options.depthStencil,
      .blend = {.logicOpEnable = options.logicOp ? VK_TRUE : VK_FALSE,
                .logicOp = options.logicOp.value_or(VK_LOGIC_OP_COPY),
                .attachmentCount = countOf(options.blend),
                .pAttachments = options.blend.data()},
      .dynamic = options.dynamic,
      .layout = descriptors.layout,
      .renderPass = subpass.renderPass,
      .subpass = subpass.index};
  std::ranges::copy(options.blendConstants, state.blend.blendConstants);
  return {client::createPipeline(context, state), VK_PIPELINE_BIND_POINT_GRAPHICS, descriptors};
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
  subpass_ = {.renderPass = createRenderPass(context, attachments, subpass, options.viewMask),
              .colorCount = countOf(colors),
              .samples = options.samples};
  framebuffer_ = createFramebuffer(context, subpass_.renderPass, views, extent_,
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
