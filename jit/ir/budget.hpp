// Limits on the time and memory that compiling one shader may take.
#pragma once

#include <cstdint>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// Inlining can make a small module exponentially large. The translator and all passes draw on one
/// budget, and so refuse such a shader before it exhausts the process.
class Budget {
 public:
  static constexpr uint64_t maxSteps = 200'000'000;
  static constexpr size_t maxNodes = 4'000'000;

  /// Counts work, in steps of about four bytes or a nanosecond. Throws ShaderError past the limit.
  void spend(uint64_t steps);
  /// Adds a node to `shader.nodes`, but to no region. Throws ShaderError past either limit.
  Id addNode(Shader& shader, Node node);

 private:
  uint64_t spent_ = 0;
};

}  // namespace tandem::jit::ir
