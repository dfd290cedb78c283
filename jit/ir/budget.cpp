#include "jit/ir/budget.hpp"

#include <fmt/core.h>

namespace tandem::jit::ir {

void Budget::spend(uint64_t steps) {
  spent_ += steps;
  if (spent_ > maxSteps)
    throw ShaderError{fmt::format(
        "its values and variables take more than {} steps to follow once it is inlined", maxSteps)};
}

Id Budget::addNode(Shader& shader, Node node) {
  spend(node.operands.size());
  if (shader.nodes.size() >= maxNodes)
    throw ShaderError{fmt::format("it has more than {} operations once inlined", maxNodes)};
  shader.nodes.push_back(std::move(node));
  return static_cast<Id>(shader.nodes.size() - 1);
}

}  // namespace tandem::jit::ir
