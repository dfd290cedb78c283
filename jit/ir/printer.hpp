// The IR as text, for dumps, tests and the verifier's messages. docs/compiler.md explains the form.
#pragma once

#include <string>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// The stage in words, such as "tessellation control".
const char* stageName(VkShaderStageFlagBits stage);

/// A header that describes the shader, then its code.
std::string print(const Shader& shader);
/// The code alone, one node on each line.
std::string printCode(const Shader& shader);
/// One node, without the regions of a construct. Its operands need not be valid.
std::string printNode(const Shader& shader, Id id);

}  // namespace tandem::jit::ir
