#include "icd/pipeline/pipeline.hpp"

#include "icd/chain.hpp"
#include "icd/entry_points.hpp"
#include "icd/loader/dispatch.hpp"

namespace tandem::icd {

namespace {

Result<Owned<Pipeline>> makeComputePipeline(Device&, PipelineStages& stages,
                                            const VkComputePipelineCreateInfo& info,
                                            const HostAllocator& host) {
  auto shader = stages.translate(0);
  if (!shader) return shader.error();
  return host.make<Pipeline>(
      stages.layoutUse(), GraphicsPipeline{},
      ComputePipeline{raster::makeComputeProgram(stages.target(), std::move(*shader)),
                      (info.flags & VK_PIPELINE_CREATE_DISPATCH_BASE_BIT) != 0});
}

std::span<const VkPipelineShaderStageCreateInfo> stagesOf(const VkComputePipelineCreateInfo& info) {
  return {&info.stage, 1};
}

std::span<const VkPipelineShaderStageCreateInfo> stagesOf(
    const VkGraphicsPipelineCreateInfo& info) {
  return {info.pStages, info.stageCount};
}

template <class Info, class Make>
Result<Owned<Pipeline>> makeOne(Device& device, const PipelineCache* cache, const Info& info,
                                const HostAllocator& host, const Make& make) {
  const auto* feedback = chained<VkPipelineCreationFeedbackCreateInfo>(info);
  if (feedback != nullptr) {
    *feedback->pPipelineCreationFeedback = {};
    std::fill_n(feedback->pPipelineStageCreationFeedbacks,
                feedback->pipelineStageCreationFeedbackCount, VkPipelineCreationFeedback{});
  }
  PipelineStages stages{device, cache, *fromHandle(info.layout), info.flags, stagesOf(info)};
  auto pipeline = make(device, stages, info, host);
  if (pipeline && feedback != nullptr) stages.writeFeedback(*feedback);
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
      result = handOver(makeOne(device, cache, infos[index], host, make), &handles[index]);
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
