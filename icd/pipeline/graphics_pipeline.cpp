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

void readDynamicStates(const VkPipelineDynamicStateCreateInfo& info, GraphicsPipeline& pipeline) {
  for (const VkDynamicState state : std::span{info.pDynamicStates, info.dynamicStateCount}) {
    const size_t row = rowOf(state);
    if (row == dynamicStateTable().size()) continue;
    pipeline.dynamic.set(row);
    pipeline.dynamicParts |= dynamicStateTable()[row].part;
  }
}

Result<void> readVertexInput(const VkPipelineVertexInputStateCreateInfo& info,
                             const VkPipelineInputAssemblyStateCreateInfo& assembly,
                             raster::VertexInputState& state) {
  state.topology = assembly.topology;
  state.primitiveRestart = assembly.primitiveRestartEnable != VK_FALSE;
  jit::VertexInput input{};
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
    state.bindings |= 1U << attribute.binding;
    state.strides[attribute.binding] = binding->stride;
  }
  if (const auto* divisors = chained<VkPipelineVertexInputDivisorStateCreateInfoEXT>(info)) {
    for (const auto& given :
         std::span{divisors->pVertexBindingDivisors, divisors->vertexBindingDivisorCount})
      for (jit::VertexAttribute& attribute : input)
        if (attribute.binding == given.binding && attribute.rate == VK_VERTEX_INPUT_RATE_INSTANCE)
          attribute.divisor = given.divisor;
  }
  state.attributes = raster::Hashed{input};
  return {};
}

void readRasterization(const VkPipelineRasterizationStateCreateInfo& given,
                       raster::PreRasterizationState& state) {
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
  if (const auto* stream = chained<VkPipelineRasterizationStateStreamCreateInfoEXT>(given))
    state.rasterizedStream = stream->rasterizationStream;
}

void readTessellation(const VkPipelineTessellationStateCreateInfo& info,
                      raster::PreRasterizationState& state) {
  state.patchVertices = info.patchControlPoints;
  if (const auto* origin = chained<VkPipelineTessellationDomainOriginStateCreateInfo>(info))
    state.domainOrigin = origin->domainOrigin;
}

void readViewports(const VkPipelineViewportStateCreateInfo& info, GraphicsPipeline& pipeline) {
  if (!pipeline.isDynamic(VK_DYNAMIC_STATE_VIEWPORT) && info.pViewports != nullptr)
    pipeline.viewports.assign(info.pViewports, info.pViewports + info.viewportCount);
  if (!pipeline.isDynamic(VK_DYNAMIC_STATE_SCISSOR) && info.pScissors != nullptr)
    pipeline.scissors.assign(info.pScissors, info.pScissors + info.scissorCount);
  pipeline.state.preRasterization.viewports = pipeline.viewports;
  pipeline.state.preRasterization.scissors = pipeline.scissors;
}

void readDepthAndStencil(const VkPipelineDepthStencilStateCreateInfo& info,
                         raster::FragmentShaderState& state) {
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
                  jit::FragmentOutput& output) {
  output.logicOpEnable = info.logicOpEnable;
  if (info.logicOpEnable != VK_FALSE) output.logicOp = info.logicOp;
  for (uint32_t index = 0; index < std::min(info.attachmentCount, jit::maxColorAttachments);
       ++index) {
    if (formats.colors[index] == VK_FORMAT_UNDEFINED) continue;
    VkPipelineColorBlendAttachmentState blend = info.pAttachments[index];
    // Factors that are not used must not make equal programs look different.
    if (blend.blendEnable == VK_FALSE) blend = {.colorWriteMask = blend.colorWriteMask};
    output.colors[index] = {formats.colors[index], blend};
  }
}

void readFragmentOutput(const VkGraphicsPipelineCreateInfo& info, const AttachmentFormats& formats,
                        raster::FragmentOutputState& state) {
  jit::FragmentOutput output;
  if (info.pMultisampleState != nullptr) readMultisampling(*info.pMultisampleState, output);
  if (formats.colors != AttachmentFormats{}.colors && info.pColorBlendState != nullptr) {
    readBlending(*info.pColorBlendState, formats, output);
    std::ranges::copy(info.pColorBlendState->blendConstants, state.blendConstants.begin());
  }
  state.output = raster::Hashed{output};
}

void checkGroupRules(Device& device, const VkGraphicsPipelineCreateInfo& info, uint32_t viewMask,
                     const Pipeline& pipeline) {
  if ((info.flags & VK_PIPELINE_CREATE_DISPATCH_BASE_BIT) != 0) {
    device.reporter().error(
        "VUID-VkGraphicsPipelineCreateInfo-flags-00764", pipeline.debugInfo(),
        fmt::format("its flags {:#x} have DISPATCH_BASE, which is for compute", info.flags));
  }
  if (!device.features().multiviewPerViewViewports ||
      pipeline.graphics().state.preRasterization.rasterizerDiscard ||
      info.pViewportState == nullptr)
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

jit::ShaderPointer* placeOf(VkShaderStageFlagBits stage, raster::GraphicsShaders& shaders) {
  switch (stage) {
    case VK_SHADER_STAGE_VERTEX_BIT: return &shaders.vertex;
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT: return &shaders.control;
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT: return &shaders.evaluation;
    case VK_SHADER_STAGE_GEOMETRY_BIT: return &shaders.geometry;
    case VK_SHADER_STAGE_FRAGMENT_BIT: return &shaders.fragment;
    default: return nullptr;
  }
}

Result<void> translateStages(PipelineStages& stages, const VkGraphicsPipelineCreateInfo& info,
                             bool discard, raster::GraphicsShaders& shaders) {
  for (uint32_t index = 0; index < info.stageCount; ++index) {
    const VkPipelineShaderStageCreateInfo& stage = info.pStages[index];
    jit::ShaderPointer* place = placeOf(stage.stage, shaders);
    if (place == nullptr) {
      return Error{VK_ERROR_FEATURE_NOT_PRESENT, fmt::format("shader stage {:#x} is not supported",
                                                             static_cast<uint32_t>(stage.stage))};
    }
    if (place == &shaders.fragment && discard) continue;
    auto shader = stages.translate(index);
    if (!shader) return shader.error();
    *place = std::move(*shader);
  }
  if (!shaders.vertex) return Error{VK_ERROR_UNKNOWN, "a graphics pipeline has no vertex shader"};
  return {};
}

}  // namespace

Result<Owned<Pipeline>> makeGraphicsPipeline(Device& device, PipelineStages& stages,
                                             const VkGraphicsPipelineCreateInfo& info,
                                             const HostAllocator& host) {
  GraphicsPipeline made;
  auto& [vertexInput, preRasterization, fragmentShader, fragmentOutput] = made.state;
  if (info.pDynamicState != nullptr) readDynamicStates(*info.pDynamicState, made);
  if (auto read = readVertexInput(*info.pVertexInputState, *info.pInputAssemblyState, vertexInput);
      !read)
    return read.error();
  readRasterization(*info.pRasterizationState, preRasterization);
  if (made.isDynamic(VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE))
    preRasterization.rasterizerDiscard = false;

  raster::GraphicsShaders shaders;
  if (auto read = translateStages(stages, info, preRasterization.rasterizerDiscard, shaders); !read)
    return read.error();
  if (shaders.evaluation && info.pTessellationState != nullptr)
    readTessellation(*info.pTessellationState, preRasterization);

  const AttachmentFormats formats = formatsOf(info);
  fragmentShader.attachmentAspects = formats.depthAndStencil;
  if (!preRasterization.rasterizerDiscard) {
    if (info.pViewportState != nullptr) readViewports(*info.pViewportState, made);
    if (formats.depthAndStencil != 0 && info.pDepthStencilState != nullptr)
      readDepthAndStencil(*info.pDepthStencilState, fragmentShader);
    readFragmentOutput(info, formats, fragmentOutput);
  }
  // Where some of the tests are dynamic, each draw does this once it knows them all.
  if ((made.dynamicParts & VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT) == 0)
    dropUnusedTests(fragmentShader);

  made.program = raster::makeGraphicsProgram(stages.target(), std::move(shaders));
  auto pipeline = host.make<Pipeline>(stages.layoutUse(), std::move(made), ComputePipeline{});
  checkGroupRules(device, info, formats.viewMask, *pipeline);
  return pipeline;
}

}  // namespace tandem::icd
