// Walks over a shader's IR, and queries that several passes share.
#pragma once

#include <optional>
#include <vector>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// The position of the descriptor that a node yields, unless it is chosen at run time.
std::optional<DescriptorPlace> fixedDescriptor(const Shader& shader, Id descriptor);

/// Every value that can flow into the phi with index `phi` of a scope or a loop.
std::vector<Id> phiSources(const Shader& shader, Id construct, size_t phi);

/// The shader's scopes and loops, in program order.
std::vector<Id> phiOwners(const Shader& shader);

/// Visits the nodes of a region and of all regions within it, in program order.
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
