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

struct GraphicsState {
  std::shared_ptr<const raster::GraphicsProgram> program;
  raster::RasterState raster;
  /// The `dynamicBit` of each state that is dynamic.
  uint32_t dynamic = 0;
  VkImageAspectFlags depthAndStencil = 0;
  /// Empty where they are dynamic.
  std::vector<VkViewport> viewports;
  std::vector<VkRect2D> scissors;
  /// A bit for each vertex binding that an attribute reads.
  uint32_t vertexBindings = 0;
  std::array<uint32_t, jit::maxVertexBindings> strides{};

  bool isDynamic(VkDynamicState state) const { return (dynamic & dynamicBit(state)) != 0; }
};

struct ComputeState {
  std::shared_ptr<const raster::ComputeProgram> program;
  bool allowsBase = false;
};

/// One of its two states is filled in.
class Pipeline : public Object {
 public:
  Pipeline(jit::LayoutUse layoutUse, GraphicsState graphics, ComputeState compute)
      : graphics_{std::move(graphics)}, compute_{std::move(compute)}, layoutUse_{layoutUse} {}

  const GraphicsState& graphics() const { return graphics_; }
  const ComputeState& compute() const { return compute_; }
  /// That of all its shaders together.
  const jit::LayoutUse& layoutUse() const { return layoutUse_; }

 private:
  GraphicsState graphics_;
  ComputeState compute_;
  jit::LayoutUse layoutUse_;
};

Result<Owned<Pipeline>> makeGraphicsPipeline(Device& device, PipelineStages& stages,
                                             const VkGraphicsPipelineCreateInfo& info,
                                             const HostAllocator& host);

}  // namespace tandem::icd
