// The execution modes of an entry point.
#pragma once

#include "jit/spirv/context.hpp"

namespace tandem::jit::spirv {

/// Notes the modes of the entry point `function`, and its workgroup size, in the shader. The
/// module's constants must have been declared.
void applyExecutionModes(Context& context, uint32_t function);

}  // namespace tandem::jit::spirv
