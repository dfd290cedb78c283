#include "icd/pipeline.hpp"

#include <chrono>
#include <cstring>

#include "icd/chain.hpp"
#include "icd/descriptors.hpp"
#include "icd/device.hpp"
#include "icd/dispatch.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {

class ShaderModule : public Object {
 public:
  explicit ShaderModule(std::span<const uint32_t> spirv) : spirv_(spirv.begin(), spirv.end()) {}
  std::span<const uint32_t> spirv() const { return spirv_; }

 private:
  std::vector<uint32_t> spirv_;
};

/// It holds no code, so its data is the header alone.
class PipelineCache : public Object {};

namespace {

Result<Owned<Pipeline>> makeComputePipeline(Device& device, const VkComputePipelineCreateInfo& info,
                                            const HostAllocator& host) {
  const PipelineLayout& layout = *fromHandle(info.layout);
  auto shader = translateStage(device, info.stage, layout, info.flags);
  if (!shader) return shader.error();
  return host.make<Pipeline>(
      layout, GraphicsState{},
      ComputeState{raster::makeComputeProgram(device.instance().target(), std::move(*shader)),
                   (info.flags & VK_PIPELINE_CREATE_DISPATCH_BASE_BIT) != 0});
}

/// `make` translates every shader anew, so there is never a hit in a cache.
template <class Info, class Make>
Result<Owned<Pipeline>> makeOne(Device& device, const Info& info, const HostAllocator& host,
                                const Make& make) {
  const auto* feedback = chained<VkPipelineCreationFeedbackCreateInfo>(info);
  if (feedback != nullptr) {
    *feedback->pPipelineCreationFeedback = {};
    std::fill_n(feedback->pPipelineStageCreationFeedbacks,
                feedback->pipelineStageCreationFeedbackCount, VkPipelineCreationFeedback{});
  }
  if ((info.flags & VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT) != 0)
    return Error{VK_PIPELINE_COMPILE_REQUIRED};
  const auto start = std::chrono::steady_clock::now();
  auto pipeline = make(device, info, host);
  const std::chrono::nanoseconds taken = std::chrono::steady_clock::now() - start;
  if (pipeline && feedback != nullptr) {
    *feedback->pPipelineCreationFeedback = {VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT,
                                            static_cast<uint64_t>(taken.count())};
  }
  return pipeline;
}

/// Leaves a null handle for each pipeline that fails or is not tried.
template <class Info, class Make>
VkResult makeEach(Device& device, std::span<const Info> infos, const HostAllocator& host,
                  std::span<VkPipeline> handles, const Make& make) {
  std::ranges::fill(handles, VK_NULL_HANDLE);
  VkResult outcome = VK_SUCCESS;
  for (size_t index = 0; index < infos.size(); ++index) {
    VkResult result = VK_SUCCESS;
    try {
      result = handOver(makeOne(device, infos[index], host, make), &handles[index]);
    } catch (...) {
      result = currentFailure();
    }
    if (result == VK_SUCCESS) continue;
    // An error outranks VK_PIPELINE_COMPILE_REQUIRED.
    if (outcome >= VK_SUCCESS) outcome = result;
    if ((infos[index].flags & VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT) != 0) break;
  }
  return outcome;
}

}  // namespace

Pipeline::Pipeline(const PipelineLayout& layout, GraphicsState graphics, ComputeState compute)
    : graphics_{std::move(graphics)},
      compute_{std::move(compute)},
      usedSets_{layout.usedSets()},
      usedPushWords_{layout.usedPushWords()} {}

Result<jit::ShaderPointer> translateStage(const Device& device,
                                          const VkPipelineShaderStageCreateInfo& stage,
                                          const PipelineLayout& layout,
                                          VkPipelineCreateFlags flags) {
  if (stage.module == VK_NULL_HANDLE)
    return Error{VK_ERROR_UNKNOWN, "a pipeline stage has no shader module"};
  return jit::translateShader(
      {.spirv = fromHandle(stage.module)->spirv(),
       .entryPoint = stage.pName,
       .stage = stage.stage,
       .specialization = stage.pSpecializationInfo,
       .layout = layout.places(),
       .robustBufferAccess =
           device.features().robustBufferAccess || device.features().nullDescriptor,
       .exactBounds = device.features().robustBufferAccess2,
       .viewIndexFromDeviceIndex =
           (flags & VK_PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT) != 0});
}

Result<Owned<ShaderModule>> createShaderModule(Device&, const VkShaderModuleCreateInfo& info,
                                               const HostAllocator& host) {
  return host.make<ShaderModule>(std::span{info.pCode, info.codeSize / sizeof(uint32_t)});
}

VkResult createComputePipelines(Device& device, PipelineCache*,
                                std::span<const VkComputePipelineCreateInfo> infos,
                                const HostAllocator& host, std::span<VkPipeline> handles) {
  return makeEach(device, infos, host, handles, makeComputePipeline);
}

VkResult createGraphicsPipelines(Device& device, PipelineCache*,
                                 std::span<const VkGraphicsPipelineCreateInfo> infos,
                                 const HostAllocator& host, std::span<VkPipeline> handles) {
  return makeEach(device, infos, host, handles, makeGraphicsPipeline);
}

Result<Owned<PipelineCache>> createPipelineCache(Device&, const VkPipelineCacheCreateInfo&,
                                                 const HostAllocator& host) {
  return host.make<PipelineCache>();
}

VkResult getPipelineCacheData(Device& device, PipelineCache&, size_t& bytes, void* data) {
  const VkPhysicalDeviceProperties& properties = device.members().front()->properties().core;
  VkPipelineCacheHeaderVersionOne header{.headerSize = sizeof header,
                                         .headerVersion = VK_PIPELINE_CACHE_HEADER_VERSION_ONE,
                                         .vendorID = properties.vendorID,
                                         .deviceID = properties.deviceID};
  std::ranges::copy(properties.pipelineCacheUUID, header.pipelineCacheUUID);
  if (data != nullptr && bytes < sizeof header) {
    bytes = 0;
    return VK_INCOMPLETE;
  }
  bytes = sizeof header;
  if (data != nullptr) std::memcpy(data, &header, sizeof header);
  return VK_SUCCESS;
}

Result<void> mergePipelineCaches(Device&, PipelineCache&, std::span<const VkPipelineCache>) {
  return {};
}

}  // namespace tandem::icd
