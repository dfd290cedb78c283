// The shader stages of a pipeline that is being created.
#pragma once

#include <vulkan/vulkan_core.h>

#include <chrono>
#include <cstdint>
#include <span>
#include <vector>

#include "icd/object.hpp"
#include "jit/shader.hpp"

namespace tandem::icd {

/// Translates each stage's SPIR-V, and gathers the pipeline's creation feedback.
///
/// A stage counts as cached if its translation is. Machine code also depends on what is bound, so
/// it is looked up, or compiled, at the first draw.
class PipelineStages {
 public:
  /// `cache` may be null. `flags` are the pipeline's.
  PipelineStages(const Device& device, const PipelineCache* cache, const PipelineLayout& layout,
                 VkPipelineCreateFlags flags,
                 std::span<const VkPipelineShaderStageCreateInfo> infos);

  const jit::Target& target() const { return target_; }
  Result<jit::ShaderPointer> translate(size_t index);

  // These cover the stages that have been translated.
  const jit::LayoutUse& layoutUse() const { return layoutUse_; }
  void writeFeedback(const VkPipelineCreationFeedbackCreateInfo& out) const;

 private:
  const Device& device_;
  const PipelineLayout& layout_;
  VkPipelineCreateFlags flags_;
  std::span<const VkPipelineShaderStageCreateInfo> infos_;
  jit::Target target_;
  jit::LayoutUse layoutUse_;
  std::vector<VkPipelineCreationFeedback> feedback_;
  bool allInCache_ = true;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace tandem::icd
