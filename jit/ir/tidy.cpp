#include <algorithm>
#include <map>
#include <numeric>

#include "jit/ir/passes.hpp"

namespace tandem::jit::ir {
namespace {

std::vector<Id> phiOwners(const Shader& shader) {
  std::vector<Id> owners;
  forEachNode(shader, shader.body, [&](Id id) {
    const Op op = shader.nodes[id].op;
    if (op == Op::scope || op == Op::loop) owners.push_back(id);
  });
  return owners;
}

/// A phi with one source besides itself is that source.
void bypassIdlePhis(Shader& shader) {
  std::vector<Id> replacement(shader.nodes.size());
  std::iota(replacement.begin(), replacement.end(), 0);
  const auto resolve = [&](Id id) {
    while (replacement[id] != id) id = replacement[id] = replacement[replacement[id]];
    return id;
  };

  const std::vector<Id> owners = phiOwners(shader);
  for (bool changed = true; changed;) {
    changed = false;
    for (const Id owner : owners) {
      const std::vector<Id>& phis = shader.construct(owner).phis;
      for (size_t index = 0; index < phis.size(); ++index) {
        const Id phi = phis[index];
        if (replacement[phi] != phi) continue;
        std::vector<Id> sources = phiSources(shader, owner, index);
        std::ranges::transform(sources, sources.begin(), resolve);
        std::erase(sources, phi);
        if (sources.empty() || std::ranges::count(sources, sources[0]) != std::ssize(sources))
          continue;
        replacement[phi] = sources[0];
        changed = true;
      }
    }
  }
  for (Node& node : shader.nodes)
    std::ranges::transform(node.operands, node.operands.begin(), resolve);
}

std::vector<bool> findUsed(const Shader& shader) {
  std::vector<std::pair<Id, size_t>> phiPlaces(shader.nodes.size());
  for (const Id owner : phiOwners(shader)) {
    const std::vector<Id>& phis = shader.construct(owner).phis;
    for (size_t index = 0; index < phis.size(); ++index) phiPlaces[phis[index]] = {owner, index};
  }

  std::vector<bool> used(shader.nodes.size());
  std::vector<Id> pending;
  forEachNode(shader, shader.body, [&](Id id) {
    if (hasEffect(shader.nodes[id].op)) pending.push_back(id);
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

void removeUnused(Shader& shader) {
  const std::vector<bool> used = findUsed(shader);
  const auto isUnused = [&](Id id) { return !used[id]; };

  for (const Id owner : phiOwners(shader)) {
    Construct& construct = shader.construct(owner);
    const auto dropSources = [&](Id user) {
      std::vector<Id>& operands = shader.nodes[user].operands;
      std::vector<Id> kept;
      for (size_t index = 0; index < operands.size(); ++index)
        if (used[construct.phis[index]]) kept.push_back(operands[index]);
      operands = std::move(kept);
    };
    dropSources(owner);
    std::ranges::for_each(construct.jumps, dropSources);
    std::erase_if(construct.phis, isUnused);
  }
  std::erase_if(shader.body, isUnused);
  for (Construct& construct : shader.constructs) {
    std::erase_if(construct.body, isUnused);
    std::erase_if(construct.otherwise, isUnused);
  }
}

class ScopeCloser {
 public:
  explicit ScopeCloser(Shader& shader) : shader_{shader}, places_(shader.nodes.size()) {}

  void run() {
    number(shader_.body, 0);
    forEachNode(shader_, shader_.body, [&](Id user) {
      // By index, since a jump gains operands when its target gains phis.
      for (size_t index = 0; index < shader_.nodes[user].operands.size(); ++index) {
        const Id visible = seenFrom(user, shader_.nodes[user].operands[index]);
        shader_.nodes[user].operands[index] = visible;
      }
    });
  }

 private:
  struct Place {
    Id scope = 0;
    uint32_t position = 0;
    /// For a scope, the last position inside it.
    uint32_t end = 0;
  };

  void number(const Region& region, Id scope) {
    for (const Id id : region) {
      places_[id] = {.scope = scope, .position = ++position_};
      const Op op = shader_.nodes[id].op;
      if (!isConstruct(op)) continue;
      const Construct& construct = shader_.construct(id);
      for (const Id phi : construct.phis) places_[phi].scope = scope;
      number(construct.body, op == Op::scope ? id : scope);
      number(construct.otherwise, scope);
      places_[id].end = position_;
    }
  }

  Id seenFrom(Id user, Id value) {
    const uint32_t position = places_[user].position;
    Id outermost = 0;
    for (Id scope = places_[value].scope; scope != 0 && position > places_[scope].end;
         scope = places_[scope].scope)
      outermost = scope;
    if (outermost == 0) return value;

    Id& phi = exported_[{outermost, value}];
    if (phi != 0) return phi;
    phi = static_cast<Id>(shader_.nodes.size());
    shader_.nodes.push_back({.op = Op::phi, .type = shader_.nodes[value].type});
    places_.push_back({.scope = places_[outermost].scope});
    Construct& construct = shader_.construct(outermost);
    construct.phis.push_back(phi);
    for (const Id jump : construct.jumps) {
      const Id source = seenFrom(jump, value);
      shader_.nodes[jump].operands.push_back(source);
    }
    return phi;
  }

  Shader& shader_;
  std::vector<Place> places_;
  std::map<std::pair<Id, Id>, Id> exported_;
  uint32_t position_ = 0;
};

}  // namespace

std::vector<Id> phiSources(const Shader& shader, Id construct, size_t phi) {
  std::vector<Id> sources;
  if (shader.nodes[construct].op == Op::loop)
    sources.push_back(shader.nodes[construct].operands[phi]);
  for (const Id jump : shader.construct(construct).jumps)
    sources.push_back(shader.nodes[jump].operands[phi]);
  return sources;
}

void tidy(Shader& shader) {
  bypassIdlePhis(shader);
  removeUnused(shader);
  ScopeCloser{shader}.run();
}

}  // namespace tandem::jit::ir
