// A shader as bytes, for the caches and for its identity.
#pragma once

#include <string>
#include <string_view>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// All but the identity.
std::string toBytes(const Shader& shader);
/// Only for what this build's `toBytes` has made.
Shader fromBytes(std::string_view bytes);

}  // namespace tandem::jit::ir
