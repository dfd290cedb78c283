// The passes that remove what the translator and the lowering passes leave unused.
#include <algorithm>
#include <numeric>

#include "jit/ir/op_info.hpp"
#include "jit/ir/traversal.hpp"
#include "jit/passes/passes.hpp"

namespace tandem::jit::passes {
namespace {

using ir::Construct;
using ir::Id;
using ir::Node;
using ir::Shader;

constexpr uint32_t freeSweeps = 4;

/// Removes some phis of a scope or a loop, together with the operands that feed them.
template <class Predicate>
void removePhis(Shader& shader, Id owner, const Predicate& isRemoved) {
  Construct& construct = shader.construct(owner);
  const auto dropSources = [&](Id user) {
    std::vector<Id>& operands = shader.nodes[user].operands;
    std::vector<Id> kept;
    for (size_t index = 0; index < operands.size(); ++index)
      if (!isRemoved(construct.phis[index])) kept.push_back(operands[index]);
    operands = std::move(kept);
  };
  dropSources(owner);
  std::ranges::for_each(construct.jumps, dropSources);
  std::erase_if(construct.phis, isRemoved);
}

}  // namespace

std::vector<bool> findUsed(const Shader& shader) {
  std::vector<std::pair<Id, size_t>> phiPlaces(shader.nodes.size());
  for (const Id owner : phiOwners(shader)) {
    const std::vector<Id>& phis = shader.construct(owner).phis;
    for (size_t index = 0; index < phis.size(); ++index) phiPlaces[phis[index]] = {owner, index};
  }

  std::vector<bool> used(shader.nodes.size());
  std::vector<Id> pending;
  forEachNode(shader, shader.body, [&](Id id) {
    if (ir::hasEffect(shader.nodes[id].op)) pending.push_back(id);
  });
  while (!pending.empty()) {
    const Id id = pending.back();
    pending.pop_back();
    if (used[id]) continue;
    used[id] = true;
    const Node& node = shader.nodes[id];
    // What a jump or a loop hands to a phi is used only if the phi is.
    if (node.op == Op::jump || node.op == Op::loop) continue;
    const std::vector<Id> sources =
        node.op == Op::phi ? phiSources(shader, phiPlaces[id].first, phiPlaces[id].second)
                           : node.operands;
    pending.insert(pending.end(), sources.begin(), sources.end());
  }
  return used;
}

void removeTrivialPhis(const PassContext& context) {
  Shader& shader = context.shader;
  std::vector<Id> replacement(shader.nodes.size());
  std::iota(replacement.begin(), replacement.end(), 0);
  const auto resolve = [&](Id id) {
    while (replacement[id] != id) id = replacement[id] = replacement[replacement[id]];
    return id;
  };

  const std::vector<Id> owners = phiOwners(shader);
  bool changed = true;
  for (uint32_t sweep = 0; changed; ++sweep) {
    changed = false;
    for (const Id owner : owners) {
      const std::vector<Id>& phis = shader.construct(owner).phis;
      for (size_t index = 0; index < phis.size(); ++index) {
        const Id phi = phis[index];
        if (replacement[phi] != phi) continue;
        std::vector<Id> sources = phiSources(shader, owner, index);
        // Building the phis has paid for the usual sweeps, but a chain can take one for each phi.
        if (sweep >= freeSweeps) context.budget.spend(sources.size());
        std::ranges::transform(sources, sources.begin(), resolve);
        std::erase(sources, phi);
        if (sources.empty() || std::ranges::count(sources, sources[0]) != std::ssize(sources))
          continue;
        replacement[phi] = sources[0];
        changed = true;
      }
    }
  }
  for (const Id owner : owners)
    removePhis(shader, owner, [&](Id phi) { return replacement[phi] != phi; });
  for (Node& node : shader.nodes)
    std::ranges::transform(node.operands, node.operands.begin(), resolve);
}

void eliminateDeadCode(const PassContext& context) {
  Shader& shader = context.shader;
  const std::vector<bool> used = findUsed(shader);
  const auto isUnused = [&](Id id) { return !used[id]; };

  for (const Id owner : phiOwners(shader)) removePhis(shader, owner, isUnused);
  std::erase_if(shader.body, isUnused);
  for (Construct& construct : shader.constructs) {
    std::erase_if(construct.body, isUnused);
    std::erase_if(construct.otherwise, isUnused);
  }
}

void lowerHalfTypes(const PassContext& context) {
  for (Node& node : context.shader.nodes)
    if (node.type == Type::f16) node.type = Type::i16;
}

void renumberNodes(const PassContext& context) {
  Shader& shader = context.shader;
  // `order` lists the old ids by new id, and `newIds` is its inverse. Id 0 stays.
  std::vector<Id> order{0};
  std::vector<Id> newIds(shader.nodes.size());
  const auto number = [&](Id id) {
    if (id == 0 || newIds[id] != 0) return;
    newIds[id] = static_cast<Id>(order.size());
    order.push_back(id);
  };
  forEachNode(shader, shader.body, [&](Id id) {
    number(id);
    if (ir::isConstruct(shader.nodes[id].op))
      std::ranges::for_each(shader.construct(id).phis, number);
  });
  // What remains are the constants, which are in no region.
  forEachNode(shader, shader.body,
              [&](Id id) { std::ranges::for_each(shader.nodes[id].operands, number); });

  const auto update = [&](std::vector<Id>& ids) {
    for (Id& id : ids) id = newIds[id];
  };
  std::deque<Node> nodes;
  for (const Id id : order) {
    Node& node = nodes.emplace_back(std::move(shader.nodes[id]));
    update(node.operands);
    if (node.op == Op::jump) node.immediate = newIds[node.immediate];
  }
  shader.nodes = std::move(nodes);
  update(shader.body);
  for (Construct& construct : shader.constructs)
    for (auto* ids : {&construct.body, &construct.otherwise, &construct.phis, &construct.jumps})
      update(*ids);
}

}  // namespace tandem::jit::passes
