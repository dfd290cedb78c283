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
  /// May be null.
  jit::ShaderPointer fragment;
  jit::VertexInput input{};
  jit::FragmentOutput output;
};

std::shared_ptr<const GraphicsProgram> makeGraphicsProgram(const jit::Target& target,
                                                           GraphicsDescription description);
std::shared_ptr<const ComputeProgram> makeComputeProgram(const jit::Target& target,
                                                         jit::ShaderPointer shader);

}  // namespace tandem::raster
