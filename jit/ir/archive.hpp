// Serialises a shader, for the caches and for the hash that identifies it.
#pragma once

#include <string>
#include <string_view>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// Serialises every member except `Shader::identity`.
std::string toBytes(const Shader& shader);
/// The inverse of `toBytes`. It does not validate, so the bytes must come from this build.
Shader fromBytes(std::string_view bytes);

}  // namespace tandem::jit::ir
