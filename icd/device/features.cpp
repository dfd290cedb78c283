// The features that every device has. They are assigned by name, since their order comes from the
// registry.
#include "icd/device/limits.hpp"

namespace tandem::icd {
namespace {

void addDrawing(Features& has) {
  has.alphaToOne = true;
  has.attachmentFeedbackLoopLayout = true;
  has.bresenhamLines = true;
  has.conditionalRendering = true;
  has.depthBiasClamp = true;
  has.depthBounds = true;
  has.depthClamp = true;
  has.depthClipEnable = true;
  has.drawIndirectCount = true;
  has.drawIndirectFirstInstance = true;
  has.dualSrcBlend = true;
  has.dynamicRendering = true;
  has.extendedDynamicState = true;
  has.extendedDynamicState2 = true;
  has.extendedDynamicState2PatchControlPoints = true;
  has.fillModeNonSolid = true;
  has.fullDrawIndexUint32 = true;
  has.geometryShader = true;
  has.geometryStreams = true;
  has.imagelessFramebuffer = true;
  has.independentBlend = true;
  has.indexTypeUint8 = true;
  has.inheritedConditionalRendering = true;
  has.largePoints = true;
  has.logicOp = true;
  has.multiDrawIndirect = true;
  has.multiViewport = true;
  has.multiview = true;
  has.multiviewGeometryShader = true;
  has.multiviewPerViewRenderAreas = true;
  has.multiviewPerViewViewports = true;
  has.multiviewTessellationShader = true;
  has.provokingVertexLast = true;
  has.rectangularLines = true;
  has.sampleRateShading = true;
  has.separateDepthStencilLayouts = true;
  has.tessellationShader = true;
  has.transformFeedback = true;
  has.transformFeedbackPreservesProvokingVertex = true;
  has.vertexAttributeInstanceRateDivisor = true;
  has.vertexAttributeInstanceRateZeroDivisor = true;
  has.wideLines = true;
}

void addShaders(Features& has) {
  has.computeFullSubgroups = true;
  has.fragmentStoresAndAtomics = true;
  has.scalarBlockLayout = true;
  has.shaderBufferInt64Atomics = true;
  has.shaderClipDistance = true;
  has.shaderCullDistance = true;
  has.shaderDemoteToHelperInvocation = true;
  has.shaderDrawParameters = true;
  has.shaderFloat16 = true;
  has.shaderFloat64 = true;
  has.shaderImageGatherExtended = true;
  has.shaderInt16 = true;
  has.shaderInt64 = true;
  has.shaderInt8 = true;
  has.shaderIntegerDotProduct = true;
  has.shaderOutputLayer = true;
  has.shaderOutputViewportIndex = true;
  has.shaderSharedInt64Atomics = true;
  has.shaderStorageImageExtendedFormats = true;
  has.shaderStorageImageMultisample = true;
  has.shaderStorageImageReadWithoutFormat = true;
  has.shaderStorageImageWriteWithoutFormat = true;
  has.shaderSubgroupExtendedTypes = true;
  has.shaderTerminateInvocation = true;
  has.shaderTessellationAndGeometryPointSize = true;
  has.shaderZeroInitializeWorkgroupMemory = true;
  has.storageBuffer16BitAccess = true;
  has.storageBuffer8BitAccess = true;
  has.storageInputOutput16 = true;
  has.storagePushConstant16 = true;
  has.storagePushConstant8 = true;
  has.subgroupBroadcastDynamicId = true;
  has.subgroupSizeControl = true;
  has.uniformAndStorageBuffer16BitAccess = true;
  has.uniformAndStorageBuffer8BitAccess = true;
  has.uniformBufferStandardLayout = true;
  has.vertexPipelineStoresAndAtomics = true;
  has.vulkanMemoryModel = true;
  has.vulkanMemoryModelAvailabilityVisibilityChains = true;
  has.vulkanMemoryModelDeviceScope = true;
}

void addDescriptors(Features& has) {
  has.descriptorBindingInlineUniformBlockUpdateAfterBind = true;
  has.descriptorBindingPartiallyBound = true;
  has.descriptorBindingSampledImageUpdateAfterBind = true;
  has.descriptorBindingStorageBufferUpdateAfterBind = true;
  has.descriptorBindingStorageImageUpdateAfterBind = true;
  has.descriptorBindingStorageTexelBufferUpdateAfterBind = true;
  has.descriptorBindingUniformBufferUpdateAfterBind = true;
  has.descriptorBindingUniformTexelBufferUpdateAfterBind = true;
  has.descriptorBindingUpdateUnusedWhilePending = true;
  has.descriptorBindingVariableDescriptorCount = true;
  has.descriptorIndexing = true;
  has.inlineUniformBlock = true;
  has.nullDescriptor = true;
  has.runtimeDescriptorArray = true;
  has.shaderInputAttachmentArrayDynamicIndexing = true;
  has.shaderInputAttachmentArrayNonUniformIndexing = true;
  has.shaderSampledImageArrayDynamicIndexing = true;
  has.shaderSampledImageArrayNonUniformIndexing = true;
  has.shaderStorageBufferArrayDynamicIndexing = true;
  has.shaderStorageBufferArrayNonUniformIndexing = true;
  has.shaderStorageImageArrayDynamicIndexing = true;
  has.shaderStorageImageArrayNonUniformIndexing = true;
  has.shaderStorageTexelBufferArrayDynamicIndexing = true;
  has.shaderStorageTexelBufferArrayNonUniformIndexing = true;
  has.shaderUniformBufferArrayDynamicIndexing = true;
  has.shaderUniformBufferArrayNonUniformIndexing = true;
  has.shaderUniformTexelBufferArrayDynamicIndexing = true;
  has.shaderUniformTexelBufferArrayNonUniformIndexing = true;
}

void addResources(Features& has) {
  has.bufferDeviceAddress = true;
  has.bufferDeviceAddressMultiDevice = true;
  has.customBorderColorWithoutFormat = true;
  has.customBorderColors = true;
  has.formatA4B4G4R4 = true;
  has.formatA4R4G4B4 = true;
  has.imageCubeArray = true;
  has.nonSeamlessCubeMap = true;
  has.robustBufferAccess = true;
  has.robustBufferAccess2 = true;
  has.robustImageAccess = true;
  has.robustImageAccess2 = true;
  has.samplerAnisotropy = true;
  has.samplerMirrorClampToEdge = true;
  has.samplerYcbcrConversion = true;
  has.sparseBinding = true;
  has.sparseResidencyAliased = true;
  has.sparseResidencyBuffer = true;
  has.sparseResidencyImage2D = true;
  has.sparseResidencyImage3D = true;
  has.texelBufferAlignment = true;
  has.textureCompressionBC = true;
}

void addQueuesAndObjects(Features& has) {
  has.globalPriorityQuery = true;
  has.hostQueryReset = true;
  has.inheritedQueries = true;
  has.maintenance4 = true;
  has.occlusionQueryPrecise = true;
  has.pipelineCreationCacheControl = true;
  has.pipelineStatisticsQuery = true;
  has.privateData = true;
  has.synchronization2 = true;
  has.timelineSemaphore = true;
}

}  // namespace

Features deviceFeatures() {
  Features has;
  addDrawing(has);
  addShaders(has);
  addDescriptors(has);
  addResources(has);
  addQueuesAndObjects(has);
  return has;
}

}  // namespace tandem::icd
