// Shaders that tests write inline.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <string>
#include <vector>

namespace tandem::test {

/// Takes GLSL 4.60 without its `#version` line, or SPIR-V assembly, which is told by its
/// `OpCapability`. The code is not optimised. Throws with the compiler's log on an error.
const std::vector<uint32_t>& compileShader(VkShaderStageFlagBits stage, const std::string& source);

/// The module as `spirv-opt -O` leaves it: in SSA form, as shipped programs usually are.
std::vector<uint32_t> optimizeShader(const std::vector<uint32_t>& spirv);

/// Assembly that `compileShader` accepts.
std::string disassembleShader(const std::vector<uint32_t>& spirv);

}  // namespace tandem::test
