// What happens to a shader between its translation and its use.
#pragma once

#include <optional>
#include <vector>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// Removes idle phis and unused values. Afterwards a value leaves a scope only through one of the
/// scope's phis, which is where lanes that left at different times are brought together.
void tidy(Shader& shader);

/// Completes `Shader::info` from the code.
void gatherTraits(Shader& shader);

/// The place of a descriptor operand, unless it is chosen at run time.
std::optional<DescriptorPlace> fixedDescriptor(const Shader& shader, Id descriptor);

/// All that can flow into a scope's or a loop's phi.
std::vector<Id> phiSources(const Shader& shader, Id construct, size_t phi);

/// Visits the nodes of a region and of all within it, in order.
template <class Visit>
void forEachNode(const Shader& shader, const Region& region, const Visit& visit) {
  for (const Id id : region) {
    visit(id);
    if (!isConstruct(shader.nodes[id].op)) continue;
    forEachNode(shader, shader.construct(id).body, visit);
    forEachNode(shader, shader.construct(id).otherwise, visit);
  }
}

}  // namespace tandem::jit::ir
