// Checks the invariants of the IR, so that a faulty pass is caught where it does the damage.
#pragma once

#include <cstdint>
#include <stdexcept>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// How far the passes have taken a shader.
enum class Form : uint8_t {
  /// Abstract operations and built-ins may occur.
  abstract,
  /// None of those remains.
  lowered,
  /// Lowered, without the type f16, and in closed SSA form: a value leaves a scope only through
  /// one of the scope's phis. The emitter takes this form.
  closed,
};

/// A fault of the compiler, never of the shader. `what()` quotes the node.
class InvalidIr : public std::logic_error {
  using std::logic_error::logic_error;
};

/// Checks the tree of regions, the operands' numbers and types, that each definition dominates its
/// uses, and the rules of `form`. Throws InvalidIr at the first fault.
void verify(const Shader& shader, Form form);

}  // namespace tandem::jit::ir
