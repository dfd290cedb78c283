// Pipelines, as the rasterizer runs them. One program serves every device, from any thread.
#pragma once

#include <memory>

#include "jit/pipeline_state.hpp"
#include "jit/shader.hpp"
#include "jit/target.hpp"

namespace tandem::raster {

class GraphicsProgram;
class ComputeProgram;

struct GraphicsDescription {
  jit::ShaderPointer vertex;
  /// Each of the rest may be null.
  jit::ShaderPointer control;
  jit::ShaderPointer evaluation;
  jit::ShaderPointer geometry;
  jit::ShaderPointer fragment;
  jit::VertexInput input{};
  jit::FragmentOutput output;
  VkTessellationDomainOrigin domainOrigin = VK_TESSELLATION_DOMAIN_ORIGIN_UPPER_LEFT;
  uint32_t rasterizedStream = 0;
};

std::shared_ptr<const GraphicsProgram> makeGraphicsProgram(const jit::Target& target,
                                                           GraphicsDescription description);
std::shared_ptr<const ComputeProgram> makeComputeProgram(const jit::Target& target,
                                                         jit::ShaderPointer shader);

}  // namespace tandem::raster
