// Random structured GLSL that has no model. Its results are defined to the bit, so any two ways of
// compiling it must agree.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <string>

namespace tandem::test {

/// Invocations have ids below this. It is no multiple of a lane count.
constexpr uint32_t randomShaderInvocations = 37 * 9;
constexpr uint32_t randomShaderInputWords = 256;

/// A shader whose resources are: at binding 0 the input words; at 1 a counter, padding, and two
/// `uvec4` for each invocation; at 2 and 3 two `sampler2D`; and one push constant below 4.
///
/// A compute shader takes three workgroups. A vertex shader places a point in a target of 37x9
/// pixels and gives it a flat `uvec4`. A fragment shader writes a `uvec4` to such a target.
std::string generateShader(VkShaderStageFlagBits stage, uint64_t seed);

}  // namespace tandem::test
