// Pipelines, and what the two kinds share while they are made.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "icd/commands/dynamic_state.hpp"
#include "icd/object.hpp"
#include "icd/pipeline/pipeline_stages.hpp"
#include "jit/shader.hpp"
#include "rasterizer/state/draw.hpp"
#include "rasterizer/state/program.hpp"

namespace tandem::icd {

/// A graphics pipeline is shaders and state.
struct GraphicsPipeline {
  std::shared_ptr<const raster::GraphicsProgram> program;
  /// Its members that are dynamic have no meaning.
  raster::GraphicsState state;
  DynamicStates dynamic;
  /// The parts of `state` that have a dynamic member.
  VkGraphicsPipelineLibraryFlagsEXT dynamicParts = 0;
  /// What the viewports and scissors of `state` point to.
  std::vector<VkViewport> viewports;
  std::vector<VkRect2D> scissors;

  bool isDynamic(VkDynamicState member) const { return dynamic[rowOf(member)]; }
};

struct ComputePipeline {
  std::shared_ptr<const raster::ComputeProgram> program;
  /// Whether it was made with VK_PIPELINE_CREATE_DISPATCH_BASE_BIT.
  bool allowsBase = false;
};

/// Either a graphics or a compute pipeline. The other member has no program.
class Pipeline : public Object {
 public:
  Pipeline(jit::LayoutUse layoutUse, GraphicsPipeline graphics, ComputePipeline compute)
      : graphics_{std::move(graphics)}, compute_{std::move(compute)}, layoutUse_{layoutUse} {}

  const GraphicsPipeline& graphics() const { return graphics_; }
  const ComputePipeline& compute() const { return compute_; }
  /// What all of the pipeline's shaders together statically use of its layout.
  const jit::LayoutUse& layoutUse() const { return layoutUse_; }

 private:
  GraphicsPipeline graphics_;
  ComputePipeline compute_;
  jit::LayoutUse layoutUse_;
};

Result<Owned<Pipeline>> makeGraphicsPipeline(Device& device, PipelineStages& stages,
                                             const VkGraphicsPipelineCreateInfo& info,
                                             const HostAllocator& host);

}  // namespace tandem::icd
