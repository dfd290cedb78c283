#include "icd/device/limits.hpp"

#include <algorithm>
#include <charconv>
#include <cstring>
#include <string_view>

#include "devgroup/commands/rendering.hpp"
#include "icd/extension_names.hpp"
#include "icd/resources/memory.hpp"
#include "jit/abi/descriptors.hpp"
#include "jit/cache/hash.hpp"
#include "jit/pipeline_state.hpp"
#include "rasterizer/state/draw.hpp"

namespace tandem::icd {
namespace {

constexpr uint32_t maxDescriptorsOfType = 1U << 16;
constexpr VkDeviceSize texelBufferAlignment = 16;
constexpr uint32_t maxVaryingComponents = jit::maxVaryingLocations * 4;

constexpr VkPhysicalDeviceLimits limits{
    .maxImageDimension1D = maxImageSide,
    .maxImageDimension2D = maxImageSide,
    .maxImageDimension3D = maxVolumeSide,
    .maxImageDimensionCube = maxImageSide,
    .maxImageArrayLayers = maxImageLayers,
    .maxTexelBufferElements = maxBufferRangeBytes / 16,
    .maxUniformBufferRange = maxBufferRangeBytes,
    .maxStorageBufferRange = maxBufferRangeBytes,
    .maxPushConstantsSize = jit::maxPushConstantBytes,
    .maxMemoryAllocationCount = 16384,
    .maxSamplerAllocationCount = 1U << 20,
    .bufferImageGranularity = 1,
    .sparseAddressSpaceSize = VkDeviceSize{1} << 38,
    .maxBoundDescriptorSets = jit::maxDescriptorSets,
    .maxPerStageDescriptorSamplers = maxDescriptorsOfType,
    .maxPerStageDescriptorUniformBuffers = maxDescriptorsOfType,
    .maxPerStageDescriptorStorageBuffers = maxDescriptorsOfType,
    .maxPerStageDescriptorSampledImages = maxDescriptorsOfType,
    .maxPerStageDescriptorStorageImages = maxDescriptorsOfType,
    .maxPerStageDescriptorInputAttachments = maxDescriptorsOfType,
    .maxPerStageResources = maxDescriptorsInSet,
    .maxDescriptorSetSamplers = maxDescriptorsOfType,
    .maxDescriptorSetUniformBuffers = maxDescriptorsOfType,
    .maxDescriptorSetUniformBuffersDynamic = jit::maxDynamicBuffers / 2,
    .maxDescriptorSetStorageBuffers = maxDescriptorsOfType,
    .maxDescriptorSetStorageBuffersDynamic = jit::maxDynamicBuffers / 2,
    .maxDescriptorSetSampledImages = maxDescriptorsOfType,
    .maxDescriptorSetStorageImages = maxDescriptorsOfType,
    .maxDescriptorSetInputAttachments = maxDescriptorsOfType,
    .maxVertexInputAttributes = jit::maxVertexAttributes,
    .maxVertexInputBindings = jit::maxVertexBindings,
    .maxVertexInputAttributeOffset = 4095,
    .maxVertexInputBindingStride = 4096,
    .maxVertexOutputComponents = maxVaryingComponents,
    .maxTessellationGenerationLevel = raster::maxTessellationLevel,
    .maxTessellationPatchSize = raster::maxPatchVertices,
    .maxTessellationControlPerVertexInputComponents = maxVaryingComponents,
    .maxTessellationControlPerVertexOutputComponents = maxVaryingComponents,
    .maxTessellationControlPerPatchOutputComponents = 120,
    .maxTessellationControlTotalOutputComponents = 4096,
    .maxTessellationEvaluationInputComponents = maxVaryingComponents,
    .maxTessellationEvaluationOutputComponents = maxVaryingComponents,
    .maxGeometryShaderInvocations = jit::maxGeometryInvocations,
    .maxGeometryInputComponents = maxVaryingComponents,
    .maxGeometryOutputComponents = maxVaryingComponents,
    .maxGeometryOutputVertices = jit::maxGeometryVertices,
    .maxGeometryTotalOutputComponents = 1024,
    .maxFragmentInputComponents = maxVaryingComponents,
    .maxFragmentOutputAttachments = jit::maxColorAttachments,
    .maxFragmentDualSrcAttachments = 1,
    .maxFragmentCombinedOutputResources = maxDescriptorsOfType,
    .maxComputeSharedMemorySize = 65536,
    .maxComputeWorkGroupCount = {maxWorkgroupCount, maxWorkgroupCount, maxWorkgroupCount},
    .maxComputeWorkGroupInvocations = jit::maxWorkgroupInvocations,
    .maxComputeWorkGroupSize = {jit::maxWorkgroupInvocations, jit::maxWorkgroupInvocations,
                                jit::maxWorkgroupInvocations},
    .subPixelPrecisionBits = 8,
    .subTexelPrecisionBits = 8,
    .mipmapPrecisionBits = 8,
    .maxDrawIndexedIndexValue = UINT32_MAX,
    .maxDrawIndirectCount = UINT32_MAX,
    .maxSamplerLodBias = 15,
    .maxSamplerAnisotropy = 16,
    .maxViewports = group::maxViewports,
    .maxViewportDimensions = {raster::maxFramebufferSide, raster::maxFramebufferSide},
    .viewportBoundsRange = {-2.0F * raster::maxFramebufferSide,
                            2.0F * raster::maxFramebufferSide - 1},
    .viewportSubPixelBits = 8,
    .minMemoryMapAlignment = 4096,
    .minTexelBufferOffsetAlignment = texelBufferAlignment,
    .minUniformBufferOffsetAlignment = 16,
    .minStorageBufferOffsetAlignment = 16,
    .minTexelOffset = -8,
    .maxTexelOffset = 7,
    .minTexelGatherOffset = -32,
    .maxTexelGatherOffset = 31,
    .minInterpolationOffset = -0.5F,
    .maxInterpolationOffset = 0.4375F,
    .subPixelInterpolationOffsetBits = 4,
    .maxFramebufferWidth = raster::maxFramebufferSide,
    .maxFramebufferHeight = raster::maxFramebufferSide,
    .maxFramebufferLayers = maxImageLayers,
    .framebufferColorSampleCounts = sampleCounts,
    .framebufferDepthSampleCounts = sampleCounts,
    .framebufferStencilSampleCounts = sampleCounts,
    .framebufferNoAttachmentsSampleCounts = sampleCounts,
    .maxColorAttachments = jit::maxColorAttachments,
    .sampledImageColorSampleCounts = sampleCounts,
    .sampledImageIntegerSampleCounts = sampleCounts,
    .sampledImageDepthSampleCounts = sampleCounts,
    .sampledImageStencilSampleCounts = sampleCounts,
    .storageImageSampleCounts = sampleCounts,
    .maxSampleMaskWords = 1,
    .timestampComputeAndGraphics = VK_TRUE,
    .timestampPeriod = 1,
    .maxClipDistances = jit::maxDistances,
    .maxCullDistances = jit::maxDistances,
    .maxCombinedClipAndCullDistances = jit::maxDistances,
    .discreteQueuePriorities = 2,
    .pointSizeRange = {1, raster::maxPointSize},
    .lineWidthRange = {1, raster::maxLineWidth},
    .pointSizeGranularity = 0.125F,
    .lineWidthGranularity = 0.125F,
    .strictLines = VK_TRUE,
    .standardSampleLocations = VK_TRUE,
    .optimalBufferCopyOffsetAlignment = resourceAlignment,
    .optimalBufferCopyRowPitchAlignment = 1,
    .nonCoherentAtomSize = nonCoherentAtomBytes,
};

uint32_t driverVersion() {
  std::array<uint32_t, 3> parts{};
  constexpr std::string_view text = TANDEM_VERSION;
  const char* next = text.begin();
  for (uint32_t& part : parts)
    next = std::min(std::from_chars(next, text.end(), part).ptr + 1, text.end());
  return VK_MAKE_API_VERSION(0, parts[0], parts[1], parts[2]);
}

/// The same in every run: twelve bytes for the kind, and four for `serial`.
void writeUuid(std::span<uint8_t, VK_UUID_SIZE> uuid, std::string_view kind, uint32_t serial) {
  std::ranges::copy(kind, uuid.begin());
  for (size_t index = 0; index < sizeof serial; ++index)
    uuid[VK_UUID_SIZE - 1 - index] = static_cast<uint8_t>(serial >> (8 * index));
}

void describeShaders(Properties& is, uint32_t lanes) {
  is.subgroupSize = lanes;
  is.minSubgroupSize = lanes;
  is.maxSubgroupSize = lanes;
  is.maxComputeWorkgroupSubgroups = jit::maxWorkgroupInvocations / lanes;
  is.requiredSubgroupSizeStages = VK_SHADER_STAGE_COMPUTE_BIT;
  is.subgroupSupportedStages = VK_SHADER_STAGE_ALL_GRAPHICS | VK_SHADER_STAGE_COMPUTE_BIT;
  is.subgroupSupportedOperations =
      VK_SUBGROUP_FEATURE_BASIC_BIT | VK_SUBGROUP_FEATURE_VOTE_BIT |
      VK_SUBGROUP_FEATURE_ARITHMETIC_BIT | VK_SUBGROUP_FEATURE_BALLOT_BIT |
      VK_SUBGROUP_FEATURE_SHUFFLE_BIT | VK_SUBGROUP_FEATURE_SHUFFLE_RELATIVE_BIT |
      VK_SUBGROUP_FEATURE_CLUSTERED_BIT | VK_SUBGROUP_FEATURE_QUAD_BIT;
  is.denormBehaviorIndependence = VK_SHADER_FLOAT_CONTROLS_INDEPENDENCE_ALL;
  is.roundingModeIndependence = VK_SHADER_FLOAT_CONTROLS_INDEPENDENCE_ALL;
  is.shaderSignedZeroInfNanPreserveFloat16 = VK_TRUE;
  is.shaderSignedZeroInfNanPreserveFloat32 = VK_TRUE;
  is.shaderSignedZeroInfNanPreserveFloat64 = VK_TRUE;
  is.shaderRoundingModeRTEFloat16 = VK_TRUE;
  is.shaderRoundingModeRTEFloat32 = VK_TRUE;
  is.shaderRoundingModeRTEFloat64 = VK_TRUE;
}

void describeDescriptors(Properties& is) {
  constexpr uint32_t maxInlineBlocks = 8;
  is.maxPerSetDescriptors = maxDescriptorsInSet;
  is.maxPushDescriptors = 32;
  is.maxCustomBorderColorSamplers = limits.maxSamplerAllocationCount;
  is.maxUpdateAfterBindDescriptorsInAllPools = UINT32_MAX;
  is.maxPerStageUpdateAfterBindResources = maxDescriptorsInSet;
  is.maxPerStageDescriptorUpdateAfterBindSamplers = maxDescriptorsInSet;
  is.maxPerStageDescriptorUpdateAfterBindUniformBuffers = maxDescriptorsInSet;
  is.maxPerStageDescriptorUpdateAfterBindStorageBuffers = maxDescriptorsInSet;
  is.maxPerStageDescriptorUpdateAfterBindSampledImages = maxDescriptorsInSet;
  is.maxPerStageDescriptorUpdateAfterBindStorageImages = maxDescriptorsInSet;
  is.maxPerStageDescriptorUpdateAfterBindInputAttachments = maxDescriptorsInSet;
  is.maxDescriptorSetUpdateAfterBindSamplers = maxDescriptorsInSet;
  is.maxDescriptorSetUpdateAfterBindUniformBuffers = maxDescriptorsInSet;
  is.maxDescriptorSetUpdateAfterBindStorageBuffers = maxDescriptorsInSet;
  is.maxDescriptorSetUpdateAfterBindSampledImages = maxDescriptorsInSet;
  is.maxDescriptorSetUpdateAfterBindStorageImages = maxDescriptorsInSet;
  is.maxDescriptorSetUpdateAfterBindInputAttachments = maxDescriptorsInSet;
  is.maxDescriptorSetUpdateAfterBindUniformBuffersDynamic =
      limits.maxDescriptorSetUniformBuffersDynamic;
  is.maxDescriptorSetUpdateAfterBindStorageBuffersDynamic =
      limits.maxDescriptorSetStorageBuffersDynamic;
  is.maxInlineUniformBlockSize = maxInlineBlockBytes;
  is.maxInlineUniformTotalSize = maxInlineBlockBytes * maxInlineBlocks;
  is.maxPerStageDescriptorInlineUniformBlocks = maxInlineBlocks;
  is.maxPerStageDescriptorUpdateAfterBindInlineUniformBlocks = maxInlineBlocks;
  is.maxDescriptorSetInlineUniformBlocks = maxInlineBlocks;
  is.maxDescriptorSetUpdateAfterBindInlineUniformBlocks = maxInlineBlocks;
  is.robustBufferAccessUpdateAfterBind = VK_TRUE;
  is.robustStorageBufferAccessSizeAlignment = 4;
  is.robustUniformBufferAccessSizeAlignment = 4;
  is.storageTexelBufferOffsetAlignmentBytes = texelBufferAlignment;
  is.uniformTexelBufferOffsetAlignmentBytes = texelBufferAlignment;
  is.storageTexelBufferOffsetSingleTexelAlignment = VK_TRUE;
  is.uniformTexelBufferOffsetSingleTexelAlignment = VK_TRUE;
}

void describeDrawing(Properties& is) {
  constexpr uint32_t maxFeedbackVertexBytes = maxVaryingComponents * 4;
  is.pointClippingBehavior = VK_POINT_CLIPPING_BEHAVIOR_ALL_CLIP_PLANES;
  is.lineSubPixelPrecisionBits = limits.subPixelPrecisionBits;
  is.provokingVertexModePerPipeline = VK_TRUE;
  is.maxVertexAttribDivisor = UINT32_MAX;
  is.maxMultiviewViewCount = group::maxViews;
  is.maxMultiviewInstanceIndex = INT32_MAX;
  is.framebufferIntegerColorSampleCounts = sampleCounts;
  is.supportedStencilResolveModes =
      VK_RESOLVE_MODE_SAMPLE_ZERO_BIT | VK_RESOLVE_MODE_MIN_BIT | VK_RESOLVE_MODE_MAX_BIT;
  is.supportedDepthResolveModes = is.supportedStencilResolveModes | VK_RESOLVE_MODE_AVERAGE_BIT;
  is.independentResolveNone = VK_TRUE;
  is.independentResolve = VK_TRUE;
  is.maxTransformFeedbackStreams = jit::maxStreams;
  is.maxTransformFeedbackBuffers = jit::maxFeedbackBuffers;
  is.maxTransformFeedbackBufferSize = maxBufferRangeBytes;
  is.maxTransformFeedbackStreamDataSize = maxFeedbackVertexBytes;
  is.maxTransformFeedbackBufferDataSize = maxFeedbackVertexBytes;
  is.maxTransformFeedbackBufferDataStride = 2048;
  is.transformFeedbackQueries = VK_TRUE;
  is.transformFeedbackStreamsLinesTriangles = VK_TRUE;
  is.transformFeedbackRasterizationStreamSelect = VK_TRUE;
  is.transformFeedbackDraw = VK_TRUE;
}

}  // namespace

Properties deviceProperties(const Settings& settings, const jit::Target& target,
                            uint32_t position) {
  Properties is;
  // The members of a group must have the same properties, but for what tells them apart.
  is.core = {.apiVersion = apiVersion,
             .driverVersion = driverVersion(),
             .deviceType = settings.deviceType,
             .deviceName = "Tandem",
             .limits = limits,
             .sparseProperties = {.residencyStandard2DBlockShape = VK_TRUE}};
  // Khronos has given Tandem no driver ID and no conformance version. Users may simulate the
  // latter.
  is.conformanceVersion = settings.hardware.conformanceVersion;
  std::string_view{"Tandem"}.copy(is.driverName, VK_MAX_DRIVER_NAME_SIZE - 1);
  std::string_view{TANDEM_VERSION}.copy(is.driverInfo, VK_MAX_DRIVER_INFO_SIZE - 1);
  std::memcpy(is.core.pipelineCacheUUID, jit::buildIdentity().data(), VK_UUID_SIZE);
  writeUuid(is.driverUUID, "Tandem ICD", driverVersion());
  writeUuid(is.deviceUUID, "Tandem GPU", position);

  is.pciBus = position + 1;

  describeShaders(is, target.lanes);
  describeDescriptors(is);
  describeDrawing(is);
  is.maxMemoryAllocationSize = maxAllocationBytes;
  is.minImportedHostPointerAlignment = limits.minMemoryMapAlignment;
  is.maxBufferSize = maxAllocationBytes;
  is.maxTimelineSemaphoreValueDifference = UINT64_MAX;
  return is;
}

}  // namespace tandem::icd
