#include "jit/ir/traversal.hpp"

namespace tandem::jit::ir {

std::optional<DescriptorPlace> fixedDescriptor(const Shader& shader, Id descriptor) {
  const Node& node = shader.nodes[descriptor];
  if (node.op != Op::descriptor) return std::nullopt;
  const Node& index = shader.nodes[node.operands[0]];
  if (index.op != Op::constant) return std::nullopt;
  return DescriptorPlace{static_cast<uint32_t>(node.immediate),
                         static_cast<uint32_t>(index.immediate)};
}

std::vector<Id> phiSources(const Shader& shader, Id construct, size_t phi) {
  std::vector<Id> sources;
  if (shader.nodes[construct].op == Op::loop)
    sources.push_back(shader.nodes[construct].operands[phi]);
  for (const Id jump : shader.construct(construct).jumps)
    sources.push_back(shader.nodes[jump].operands[phi]);
  return sources;
}

std::vector<Id> phiOwners(const Shader& shader) {
  std::vector<Id> owners;
  forEachNode(shader, shader.body, [&](Id id) {
    const Op op = shader.nodes[id].op;
    if (op == Op::scope || op == Op::loop) owners.push_back(id);
  });
  return owners;
}

}  // namespace tandem::jit::ir
