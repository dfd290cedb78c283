// From VkGraphicsPipelineCreateInfo to a program and its state. A pointer that the specification
// calls ignored may hold anything, so each is followed only once it is known to matter.
#include <fmt/core.h>

#include <bit>

#include "base/format.hpp"
#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/pipeline/pipeline.hpp"
#include "icd/pipeline/render_pass.hpp"

namespace tandem::icd {
namespace {

AttachmentFormats formatsOf(const VkGraphicsPipelineCreateInfo& info) {
  if (const RenderPass* pass = fromHandle(info.renderPass)) return pass->formats(info.subpass);
  AttachmentFormats formats;
  if (const auto* given = chained<VkPipelineRenderingCreateInfo>(info)) {
    formats.viewMask = given->viewMask;
    if (given->pColorAttachmentFormats != nullptr) {
      std::copy_n(given->pColorAttachmentFormats,
                  std::min(given->colorAttachmentCount, jit::maxColorAttachments),
                  formats.colors.begin());
    }
    if (given->depthAttachmentFormat != VK_FORMAT_UNDEFINED)
      formats.depthAndStencil |= VK_IMAGE_ASPECT_DEPTH_BIT;
    if (given->stencilAttachmentFormat != VK_FORMAT_UNDEFINED)
      formats.depthAndStencil |= VK_IMAGE_ASPECT_STENCIL_BIT;
  }
  return formats;
}

uint32_t dynamicBits(const VkPipelineDynamicStateCreateInfo* info) {
  uint32_t bits = 0;
  if (info == nullptr) return bits;
  for (const VkDynamicState state : std::span{info->pDynamicStates, info->dynamicStateCount})
    bits |= dynamicBit(state);
  return bits;
}

Result<void> readVertexInput(const VkPipelineVertexInputStateCreateInfo& info,
                             jit::VertexInput& input, GraphicsState& state) {
  const std::span bindings{info.pVertexBindingDescriptions, info.vertexBindingDescriptionCount};
  for (const auto& attribute :
       std::span{info.pVertexAttributeDescriptions, info.vertexAttributeDescriptionCount}) {
    const auto binding =
        std::ranges::find(bindings, attribute.binding, &VkVertexInputBindingDescription::binding);
    const uint32_t wide = wideChannels(attribute.format);
    if (attribute.location >= input.size() - (wide > 2 ? 1 : 0) ||
        attribute.binding >= jit::maxVertexBindings || binding == bindings.end()) {
      return Error{VK_ERROR_UNKNOWN,
                   fmt::format("vertex attribute {} or its binding {} does not exist",
                               attribute.location, attribute.binding)};
    }
    input[attribute.location] = {attribute.format, attribute.binding, attribute.offset,
                                 binding->inputRate};
    // Two 64-bit channels fill a location, and pass as their words.
    for (uint32_t first = 0; first < wide; first += 2)
      input[attribute.location + first / 2] = {
          first + 1 < wide ? VK_FORMAT_R32G32B32A32_UINT : VK_FORMAT_R32G32_UINT, attribute.binding,
          attribute.offset + first * 8, binding->inputRate};
    state.vertexBindings |= 1U << attribute.binding;
    state.strides[attribute.binding] = binding->stride;
  }
  if (const auto* divisors = chained<VkPipelineVertexInputDivisorStateCreateInfoEXT>(info)) {
    for (const auto& given :
         std::span{divisors->pVertexBindingDivisors, divisors->vertexBindingDivisorCount})
      for (jit::VertexAttribute& attribute : input)
        if (attribute.binding == given.binding && attribute.rate == VK_VERTEX_INPUT_RATE_INSTANCE)
          attribute.divisor = given.divisor;
  }
  return {};
}

void readRasterization(const VkGraphicsPipelineCreateInfo& info, raster::RasterState& state) {
  state.topology = info.pInputAssemblyState->topology;
  state.primitiveRestart = info.pInputAssemblyState->primitiveRestartEnable != VK_FALSE;
  const VkPipelineRasterizationStateCreateInfo& given = *info.pRasterizationState;
  state.rasterizerDiscard = given.rasterizerDiscardEnable != VK_FALSE;
  state.depthClamp = given.depthClampEnable != VK_FALSE;
  state.depthClip = !state.depthClamp;
  state.polygonMode = given.polygonMode;
  state.cullMode = given.cullMode;
  state.frontFace = given.frontFace;
  state.lineWidth = given.lineWidth;
  state.depthBias = given.depthBiasEnable != VK_FALSE;
  state.depthBiasConstant = given.depthBiasConstantFactor;
  state.depthBiasClamp = given.depthBiasClamp;
  state.depthBiasSlope = given.depthBiasSlopeFactor;
  if (const auto* clip = chained<VkPipelineRasterizationDepthClipStateCreateInfoEXT>(given))
    state.depthClip = clip->depthClipEnable != VK_FALSE;
  if (const auto* lines = chained<VkPipelineRasterizationLineStateCreateInfoEXT>(given))
    state.lineMode = lines->lineRasterizationMode;
  if (const auto* order = chained<VkPipelineRasterizationProvokingVertexStateCreateInfoEXT>(given))
    state.lastVertexProvokes =
        order->provokingVertexMode == VK_PROVOKING_VERTEX_MODE_LAST_VERTEX_EXT;
}

void readPrimitiveStages(const VkGraphicsPipelineCreateInfo& info,
                         raster::GraphicsDescription& description, raster::RasterState& state) {
  if (const auto* stream =
          chained<VkPipelineRasterizationStateStreamCreateInfoEXT>(*info.pRasterizationState))
    description.rasterizedStream = stream->rasterizationStream;
  if (!description.evaluation || info.pTessellationState == nullptr) return;
  state.patchVertices = info.pTessellationState->patchControlPoints;
  if (const auto* origin =
          chained<VkPipelineTessellationDomainOriginStateCreateInfo>(*info.pTessellationState))
    description.domainOrigin = origin->domainOrigin;
}

void readViewports(const VkPipelineViewportStateCreateInfo& info, GraphicsState& state) {
  if (!state.isDynamic(VK_DYNAMIC_STATE_VIEWPORT) && info.pViewports != nullptr)
    state.viewports.assign(info.pViewports, info.pViewports + info.viewportCount);
  if (!state.isDynamic(VK_DYNAMIC_STATE_SCISSOR) && info.pScissors != nullptr)
    state.scissors.assign(info.pScissors, info.pScissors + info.scissorCount);
}

void readDepthAndStencil(const VkPipelineDepthStencilStateCreateInfo& info,
                         raster::RasterState& state) {
  state.depthTest = info.depthTestEnable != VK_FALSE;
  state.depthWrite = info.depthWriteEnable != VK_FALSE;
  state.depthCompare = info.depthCompareOp;
  state.depthBoundsTest = info.depthBoundsTestEnable != VK_FALSE;
  state.minDepthBounds = info.minDepthBounds;
  state.maxDepthBounds = info.maxDepthBounds;
  state.stencilTest = info.stencilTestEnable != VK_FALSE;
  state.front = info.front;
  state.back = info.back;
}

void readMultisampling(const VkPipelineMultisampleStateCreateInfo& info,
                       jit::FragmentOutput& output) {
  output.samples = static_cast<uint32_t>(info.rasterizationSamples);
  if (info.pSampleMask != nullptr) output.sampleMask = *info.pSampleMask;
  const bool perSample = info.sampleShadingEnable != VK_FALSE &&
                         info.minSampleShading * static_cast<float>(output.samples) > 1;
  output.sampleShading = perSample ? VK_TRUE : VK_FALSE;
  output.alphaToCoverage = info.alphaToCoverageEnable;
  output.alphaToOne = info.alphaToOneEnable;
}

void readBlending(const VkPipelineColorBlendStateCreateInfo& info, const AttachmentFormats& formats,
                  jit::FragmentOutput& output, raster::RasterState& state) {
  output.logicOpEnable = info.logicOpEnable;
  if (info.logicOpEnable != VK_FALSE) output.logicOp = info.logicOp;
  std::ranges::copy(info.blendConstants, state.blendConstants.begin());
  for (uint32_t index = 0; index < std::min(info.attachmentCount, jit::maxColorAttachments);
       ++index) {
    if (formats.colors[index] == VK_FORMAT_UNDEFINED) continue;
    VkPipelineColorBlendAttachmentState blend = info.pAttachments[index];
    // Factors that are not used must not make equal programs look different.
    if (blend.blendEnable == VK_FALSE) blend = {.colorWriteMask = blend.colorWriteMask};
    output.colors[index] = {formats.colors[index], blend};
  }
}

void checkGroupRules(Device& device, const VkGraphicsPipelineCreateInfo& info, uint32_t viewMask,
                     const Pipeline& pipeline) {
  if ((info.flags & VK_PIPELINE_CREATE_DISPATCH_BASE_BIT) != 0) {
    device.reporter().error(
        "VUID-VkGraphicsPipelineCreateInfo-flags-00764", pipeline.debugInfo(),
        fmt::format("its flags {:#x} have DISPATCH_BASE, which is for compute", info.flags));
  }
  if (!device.features().multiviewPerViewViewports ||
      pipeline.graphics().raster.rasterizerDiscard || info.pViewportState == nullptr)
    return;
  const auto require = [&](uint32_t count, const char* what, const char* vuid) {
    // A count of zero is a dynamic one.
    if (count == 0 || count >= static_cast<uint32_t>(std::bit_width(viewMask))) return;
    device.reporter().error(
        vuid, pipeline.debugInfo(),
        fmt::format("it has {} {}, too few for view mask {:#x}", count, what, viewMask));
  };
  const bool object = info.renderPass != VK_NULL_HANDLE;
  require(info.pViewportState->viewportCount, "viewports",
          object ? "VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-07730"
                 : "VUID-VkGraphicsPipelineCreateInfo-multiviewPerViewViewports-12249");
  require(info.pViewportState->scissorCount, "scissors",
          object ? "VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-07731"
                 : "VUID-VkGraphicsPipelineCreateInfo-multiviewPerViewViewports-12250");
}

jit::ShaderPointer* placeOf(VkShaderStageFlagBits stage, raster::GraphicsDescription& description) {
  switch (stage) {
    case VK_SHADER_STAGE_VERTEX_BIT: return &description.vertex;
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT: return &description.control;
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT: return &description.evaluation;
    case VK_SHADER_STAGE_GEOMETRY_BIT: return &description.geometry;
    case VK_SHADER_STAGE_FRAGMENT_BIT: return &description.fragment;
    default: return nullptr;
  }
}

Result<void> translateStages(PipelineStages& stages, const VkGraphicsPipelineCreateInfo& info,
                             bool discard, raster::GraphicsDescription& description) {
  for (uint32_t index = 0; index < info.stageCount; ++index) {
    const VkPipelineShaderStageCreateInfo& stage = info.pStages[index];
    jit::ShaderPointer* place = placeOf(stage.stage, description);
    if (place == nullptr) {
      return Error{VK_ERROR_FEATURE_NOT_PRESENT, fmt::format("shader stage {:#x} is not supported",
                                                             static_cast<uint32_t>(stage.stage))};
    }
    if (place == &description.fragment && discard) continue;
    auto shader = stages.translate(index);
    if (!shader) return shader.error();
    *place = std::move(*shader);
  }
  if (!description.vertex)
    return Error{VK_ERROR_UNKNOWN, "a graphics pipeline has no vertex shader"};
  return {};
}

}  // namespace

Result<Owned<Pipeline>> makeGraphicsPipeline(Device& device, PipelineStages& stages,
                                             const VkGraphicsPipelineCreateInfo& info,
                                             const HostAllocator& host) {
  GraphicsState state{.dynamic = dynamicBits(info.pDynamicState)};
  raster::GraphicsDescription description;
  readRasterization(info, state.raster);
  if (state.isDynamic(VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE))
    state.raster.rasterizerDiscard = false;
  if (auto read = readVertexInput(*info.pVertexInputState, description.input, state); !read)
    return read.error();
  if (auto read = translateStages(stages, info, state.raster.rasterizerDiscard, description); !read)
    return read.error();

  readPrimitiveStages(info, description, state.raster);

  const AttachmentFormats formats = formatsOf(info);
  state.depthAndStencil = formats.depthAndStencil;
  if (!state.raster.rasterizerDiscard) {
    if (info.pViewportState != nullptr) readViewports(*info.pViewportState, state);
    if (info.pMultisampleState != nullptr)
      readMultisampling(*info.pMultisampleState, description.output);
    if (formats.depthAndStencil != 0 && info.pDepthStencilState != nullptr)
      readDepthAndStencil(*info.pDepthStencilState, state.raster);
    if (formats.colors != AttachmentFormats{}.colors && info.pColorBlendState != nullptr)
      readBlending(*info.pColorBlendState, formats, description.output, state.raster);
  }
  // With dynamic state, each draw does this once it knows all of it.
  if ((state.dynamic & dynamicRasterBits()) == 0)
    dropUnusedTests(state.raster, state.depthAndStencil);
  state.program = raster::makeGraphicsProgram(stages.target(), std::move(description));
  auto pipeline = host.make<Pipeline>(stages.layoutUse(), std::move(state), ComputeState{});
  checkGroupRules(device, info, formats.viewMask, *pipeline);
  return pipeline;
}

}  // namespace tandem::icd
