#include "icd/limits.hpp"

#include <algorithm>
#include <charconv>
#include <string_view>

#include "devgroup/rendering.hpp"
#include "icd/extension_names.hpp"
#include "icd/memory.hpp"
#include "jit/descriptors.hpp"
#include "jit/pipeline_state.hpp"
#include "rasterizer/draw.hpp"

namespace tandem::icd {
namespace {

constexpr uint32_t maxDescriptorsOfType = 1U << 16;
constexpr uint32_t maxInvocations = 1024;
constexpr uint32_t maxVaryingComponents = jit::maxVaryingLocations * 4;

// The limits of geometry and tessellation shaders and of sparse resources stay zero.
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
    .maxFragmentInputComponents = maxVaryingComponents,
    .maxFragmentOutputAttachments = jit::maxColorAttachments,
    .maxFragmentDualSrcAttachments = 1,
    .maxFragmentCombinedOutputResources = maxDescriptorsOfType,
    .maxComputeSharedMemorySize = 65536,
    .maxComputeWorkGroupCount = {maxWorkgroupCount, maxWorkgroupCount, maxWorkgroupCount},
    .maxComputeWorkGroupInvocations = maxInvocations,
    .maxComputeWorkGroupSize = {maxInvocations, maxInvocations, maxInvocations},
    .subPixelPrecisionBits = 8,
    .subTexelPrecisionBits = 8,
    .mipmapPrecisionBits = 8,
    .maxDrawIndexedIndexValue = UINT32_MAX,
    .maxDrawIndirectCount = UINT32_MAX,
    .maxSamplerLodBias = 15,
    .maxSamplerAnisotropy = 1,
    .maxViewports = group::maxViewports,
    .maxViewportDimensions = {raster::maxFramebufferSide, raster::maxFramebufferSide},
    .viewportBoundsRange = {-2.0F * raster::maxFramebufferSide,
                            2.0F * raster::maxFramebufferSide - 1},
    .viewportSubPixelBits = 8,
    .minMemoryMapAlignment = 4096,
    .minTexelBufferOffsetAlignment = 16,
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
    .strictLines = VK_FALSE,
    .standardSampleLocations = VK_TRUE,
    .optimalBufferCopyOffsetAlignment = resourceAlignment,
    .optimalBufferCopyRowPitchAlignment = 1,
    .nonCoherentAtomSize = 64,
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

}  // namespace

Features deviceFeatures() {
  // Assigned by name, since their order comes from the registry.
  Features has;
  has.alphaToOne = true;
  has.depthBiasClamp = true;
  has.depthBounds = true;
  has.depthClamp = true;
  has.drawIndirectFirstInstance = true;
  has.dualSrcBlend = true;
  has.fillModeNonSolid = true;
  has.fragmentStoresAndAtomics = true;
  has.fullDrawIndexUint32 = true;
  has.imageCubeArray = true;
  has.independentBlend = true;
  has.inheritedQueries = true;
  has.largePoints = true;
  has.logicOp = true;
  has.multiDrawIndirect = true;
  // No stage can write ViewportIndex, so only per-view viewports reach those after the first.
  has.multiViewport = true;
  has.occlusionQueryPrecise = true;
  has.robustBufferAccess = true;
  has.sampleRateShading = true;
  has.shaderClipDistance = true;
  has.shaderCullDistance = true;
  has.shaderImageGatherExtended = true;
  has.shaderInt64 = true;
  has.shaderSampledImageArrayDynamicIndexing = true;
  has.shaderStorageBufferArrayDynamicIndexing = true;
  has.shaderStorageImageArrayDynamicIndexing = true;
  has.shaderStorageImageExtendedFormats = true;
  has.shaderStorageImageMultisample = true;
  has.shaderStorageImageReadWithoutFormat = true;
  has.shaderStorageImageWriteWithoutFormat = true;
  has.shaderUniformBufferArrayDynamicIndexing = true;
  has.textureCompressionBC = true;
  has.vertexPipelineStoresAndAtomics = true;
  has.wideLines = true;

  has.bufferDeviceAddress = true;
  has.bufferDeviceAddressMultiDevice = true;
  has.conditionalRendering = true;
  has.dynamicRendering = true;
  has.hostQueryReset = true;
  has.inheritedConditionalRendering = true;
  has.multiview = true;
  has.multiviewPerViewRenderAreas = true;
  has.multiviewPerViewViewports = true;
  has.shaderDrawParameters = true;
  has.synchronization2 = true;
  has.timelineSemaphore = true;
  return has;
}

Properties deviceProperties(const Settings& settings, const jit::Target& target,
                            uint32_t position) {
  Properties is;
  // The members of a group must have the same properties, so only the UUID tells them apart.
  is.core = {.apiVersion = apiVersion,
             .driverVersion = driverVersion(),
             .deviceType = settings.deviceType,
             .deviceName = "Tandem",
             .limits = limits};
  writeUuid(is.core.pipelineCacheUUID, "Tandem cache", driverVersion());
  writeUuid(is.driverUUID, "Tandem ICD", driverVersion());
  writeUuid(is.deviceUUID, "Tandem GPU", position);

  is.subgroupSize = target.lanes;
  is.supportedStages = VK_SHADER_STAGE_COMPUTE_BIT | VK_SHADER_STAGE_FRAGMENT_BIT;
  is.supportedOperations = VK_SUBGROUP_FEATURE_BASIC_BIT | VK_SUBGROUP_FEATURE_VOTE_BIT |
                           VK_SUBGROUP_FEATURE_ARITHMETIC_BIT | VK_SUBGROUP_FEATURE_BALLOT_BIT |
                           VK_SUBGROUP_FEATURE_SHUFFLE_BIT |
                           VK_SUBGROUP_FEATURE_SHUFFLE_RELATIVE_BIT |
                           VK_SUBGROUP_FEATURE_CLUSTERED_BIT | VK_SUBGROUP_FEATURE_QUAD_BIT;
  is.pointClippingBehavior = VK_POINT_CLIPPING_BEHAVIOR_ALL_CLIP_PLANES;
  is.maxMultiviewViewCount = group::maxViews;
  is.maxMultiviewInstanceIndex = INT32_MAX;
  is.maxPerSetDescriptors = maxDescriptorsInSet;
  is.maxMemoryAllocationSize = maxAllocationBytes;
  is.supportedDepthResolveModes = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT;
  is.supportedStencilResolveModes = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT;
  is.independentResolveNone = VK_TRUE;
  is.independentResolve = VK_TRUE;
  is.maxTimelineSemaphoreValueDifference = UINT64_MAX;
  return is;
}

}  // namespace tandem::icd
