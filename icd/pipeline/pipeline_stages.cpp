#include "icd/pipeline/pipeline_stages.hpp"

#include <algorithm>

#include "icd/descriptors/descriptors.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/pipeline/pipeline_cache.hpp"

namespace tandem::icd {

class ShaderModule : public Object {
 public:
  explicit ShaderModule(std::span<const uint32_t> spirv) : spirv_(spirv.begin(), spirv.end()) {}
  std::span<const uint32_t> spirv() const { return spirv_; }

 private:
  std::vector<uint32_t> spirv_;
};

namespace {

VkPipelineCreationFeedback feedbackFor(bool cacheHit, std::chrono::steady_clock::time_point start) {
  VkPipelineCreationFeedbackFlags flags = VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT;
  if (cacheHit) flags |= VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT;
  const std::chrono::nanoseconds taken = std::chrono::steady_clock::now() - start;
  return {flags, static_cast<uint64_t>(taken.count())};
}

}  // namespace

PipelineStages::PipelineStages(const Device& device, const PipelineCache* cache,
                               const PipelineLayout& layout, VkPipelineCreateFlags flags,
                               std::span<const VkPipelineShaderStageCreateInfo> infos)
    : device_{device},
      layout_{layout},
      flags_{flags},
      infos_{infos},
      target_{device.instance().target()},
      feedback_(infos.size()) {
  if (cache != nullptr) target_.store = cache->store();
}

Result<jit::ShaderPointer> PipelineStages::translate(size_t index) {
  const auto start = std::chrono::steady_clock::now();
  const VkPipelineShaderStageCreateInfo& stage = infos_[index];
  if (stage.module == VK_NULL_HANDLE)
    return Error{VK_ERROR_UNKNOWN, "a pipeline stage has no shader module"};
  const Features& features = device_.features();
  const jit::ShaderSource source{
      .spirv = fromHandle(stage.module)->spirv(),
      .entryPoint = stage.pName,
      .stage = stage.stage,
      .specialization = stage.pSpecializationInfo,
      .layout = layout_.places(),
      .robustBufferAccess = features.robustBufferAccess,
      .nullDescriptors = features.nullDescriptor,
      .robustImageAccess = features.robustImageAccess || features.robustImageAccess2,
      .exactBounds = features.robustBufferAccess2,
      .viewIndexFromDeviceIndex =
          (flags_ & VK_PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT) != 0,
      .instrumented = device_.instance().settings().check,
      .checksRaces = device_.instance().settings().thorough};
  const bool inCache = jit::isInStore(target_, source);
  if ((flags_ & VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT) != 0 && !inCache &&
      !jit::isOnDisk(target_, source))
    return Error{VK_PIPELINE_COMPILE_REQUIRED};

  Result<jit::ShaderPointer> shader = jit::translateShader(target_, source);
  if (!shader) return shader;
  const jit::LayoutUse used = jit::layoutUse(**shader);
  layoutUse_.sets |= used.sets;
  layoutUse_.pushWords |= used.pushWords;
  feedback_[index] = feedbackFor(inCache, start);
  allInCache_ = allInCache_ && inCache;
  return shader;
}

void PipelineStages::writeFeedback(const VkPipelineCreationFeedbackCreateInfo& out) const {
  *out.pPipelineCreationFeedback = feedbackFor(allInCache_, start_);
  std::copy_n(feedback_.begin(),
              std::min<size_t>(feedback_.size(), out.pipelineStageCreationFeedbackCount),
              out.pPipelineStageCreationFeedbacks);
}

Result<Owned<ShaderModule>> createShaderModule(Device&, const VkShaderModuleCreateInfo& info,
                                               const HostAllocator& host) {
  return host.make<ShaderModule>(std::span{info.pCode, info.codeSize / sizeof(uint32_t)});
}

}  // namespace tandem::icd
