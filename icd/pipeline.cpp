#include "icd/pipeline.hpp"

#include <chrono>

#include "icd/chain.hpp"
#include "icd/descriptors.hpp"
#include "icd/device.hpp"
#include "icd/dispatch.hpp"
#include "icd/entry_points.hpp"
#include "icd/pipeline_cache.hpp"

namespace tandem::icd {

class ShaderModule : public Object {
 public:
  explicit ShaderModule(std::span<const uint32_t> spirv) : spirv_(spirv.begin(), spirv.end()) {}
  std::span<const uint32_t> spirv() const { return spirv_; }

 private:
  std::vector<uint32_t> spirv_;
};

namespace {

Result<Owned<Pipeline>> makeComputePipeline(Device& device, const jit::Target& target,
                                            const VkComputePipelineCreateInfo& info,
                                            const HostAllocator& host) {
  const PipelineLayout& layout = *fromHandle(info.layout);
  auto shader = translateStage(device, target, info.stage, layout, info.flags);
  if (!shader) return shader.error();
  return host.make<Pipeline>(
      layout, GraphicsState{},
      ComputeState{raster::makeComputeProgram(target, std::move(*shader)),
                   (info.flags & VK_PIPELINE_CREATE_DISPATCH_BASE_BIT) != 0});
}

/// Whether code must be compiled shows only at a draw, so a hit in a cache is never promised.
template <class Info, class Make>
Result<Owned<Pipeline>> makeOne(Device& device, const jit::Target& target, const Info& info,
                                const HostAllocator& host, const Make& make) {
  const auto* feedback = chained<VkPipelineCreationFeedbackCreateInfo>(info);
  if (feedback != nullptr) {
    *feedback->pPipelineCreationFeedback = {};
    std::fill_n(feedback->pPipelineStageCreationFeedbacks,
                feedback->pipelineStageCreationFeedbackCount, VkPipelineCreationFeedback{});
  }
  if ((info.flags & VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT) != 0)
    return Error{VK_PIPELINE_COMPILE_REQUIRED};
  const auto start = std::chrono::steady_clock::now();
  auto pipeline = make(device, target, info, host);
  const std::chrono::nanoseconds taken = std::chrono::steady_clock::now() - start;
  if (pipeline && feedback != nullptr) {
    *feedback->pPipelineCreationFeedback = {VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT,
                                            static_cast<uint64_t>(taken.count())};
  }
  return pipeline;
}

/// Leaves a null handle for each pipeline that fails or is not tried.
template <class Info, class Make>
VkResult makeEach(Device& device, const PipelineCache* cache, std::span<const Info> infos,
                  const HostAllocator& host, std::span<VkPipeline> handles, const Make& make) {
  std::ranges::fill(handles, VK_NULL_HANDLE);
  VkResult outcome = VK_SUCCESS;
  for (size_t index = 0; index < infos.size(); ++index) {
    VkResult result = VK_SUCCESS;
    try {
      jit::Target target = device.instance().target();
      if (cache != nullptr) target.store = cache->store();
      result = handOver(makeOne(device, target, infos[index], host, make), &handles[index]);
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

Result<jit::ShaderPointer> translateStage(const Device& device, const jit::Target& target,
                                          const VkPipelineShaderStageCreateInfo& stage,
                                          const PipelineLayout& layout,
                                          VkPipelineCreateFlags flags) {
  if (stage.module == VK_NULL_HANDLE)
    return Error{VK_ERROR_UNKNOWN, "a pipeline stage has no shader module"};
  return jit::translateShader(
      target, {.spirv = fromHandle(stage.module)->spirv(),
               .entryPoint = stage.pName,
               .stage = stage.stage,
               .specialization = stage.pSpecializationInfo,
               .layout = layout.places(),
               .robustBufferAccess =
                   device.features().robustBufferAccess || device.features().nullDescriptor,
               .exactBounds = device.features().robustBufferAccess2,
               .viewIndexFromDeviceIndex =
                   (flags & VK_PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT) != 0,
               .watched = device.instance().settings().check});
}

Result<Owned<ShaderModule>> createShaderModule(Device&, const VkShaderModuleCreateInfo& info,
                                               const HostAllocator& host) {
  return host.make<ShaderModule>(std::span{info.pCode, info.codeSize / sizeof(uint32_t)});
}

VkResult createComputePipelines(Device& device, PipelineCache* cache,
                                std::span<const VkComputePipelineCreateInfo> infos,
                                const HostAllocator& host, std::span<VkPipeline> handles) {
  return makeEach(device, cache, infos, host, handles, makeComputePipeline);
}

VkResult createGraphicsPipelines(Device& device, PipelineCache* cache,
                                 std::span<const VkGraphicsPipelineCreateInfo> infos,
                                 const HostAllocator& host, std::span<VkPipeline> handles) {
  return makeEach(device, cache, infos, host, handles, makeGraphicsPipeline);
}

}  // namespace tandem::icd
