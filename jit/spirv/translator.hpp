// Translates one entry point of a SPIR-V module into IR. Calls are inlined, composites become lists
// of scalars, and specialisation constants are folded. The result has abstract operations: the
// translator knows no pipeline layout and no robustness option.
#pragma once

#include <span>
#include <string_view>

#include "jit/ir/budget.hpp"

namespace tandem::jit::spirv {

/// Fills `shader`, of which only the stage and the kind of instrumentation are set.
/// `specialization` may be null. Throws ir::ShaderError if the SPIR-V is invalid, unsupported or
/// too large.
void translate(std::span<const uint32_t> words, std::string_view entryPoint,
               const VkSpecializationInfo* specialization, ir::Shader& shader, ir::Budget& budget);

}  // namespace tandem::jit::spirv
