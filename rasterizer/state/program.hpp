// A program is the shaders of a pipeline, with the routines that are compiled from them. It holds
// no fixed-function state. One program serves every device, from any thread.
#pragma once

#include <memory>

#include "jit/shader.hpp"
#include "jit/target.hpp"

namespace tandem::raster {

class GraphicsProgram;
class ComputeProgram;

struct GraphicsShaders {
  jit::ShaderPointer vertex;
  /// Each of the other shaders may be null.
  jit::ShaderPointer control;
  jit::ShaderPointer evaluation;
  jit::ShaderPointer geometry;
  jit::ShaderPointer fragment;
};

std::shared_ptr<const GraphicsProgram> makeGraphicsProgram(const jit::Target& target,
                                                           GraphicsShaders shaders);
std::shared_ptr<const ComputeProgram> makeComputeProgram(const jit::Target& target,
                                                         jit::ShaderPointer shader);

}  // namespace tandem::raster
