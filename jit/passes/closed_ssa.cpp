// Conversion to closed SSA form.
#include <map>

#include "jit/ir/traversal.hpp"
#include "jit/passes/passes.hpp"

namespace tandem::jit::passes {
namespace {

using ir::Construct;
using ir::Id;
using ir::Shader;

class ScopeCloser {
 public:
  ScopeCloser(Shader& shader, ir::Budget& budget)
      : shader_{shader}, budget_{budget}, places_(shader.nodes.size()) {}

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
  /// Where a node lies: its innermost scope, and its position in program order.
  struct Place {
    Id scope = 0;
    uint32_t position = 0;
    /// For a scope, the last position inside it.
    uint32_t end = 0;
  };

  void number(const ir::Region& region, Id scope) {
    for (const Id id : region) {
      places_[id] = {.scope = scope, .position = ++position_};
      const Op op = shader_.nodes[id].op;
      if (!ir::isConstruct(op)) continue;
      const Construct& construct = shader_.construct(id);
      for (const Id phi : construct.phis) places_[phi].scope = scope;
      number(construct.body, op == Op::scope ? id : scope);
      number(construct.otherwise, scope);
      places_[id].end = position_;
    }
  }

  /// The value itself, or the phi that carries it out of the scopes that end before `user`.
  Id seenFrom(Id user, Id value) {
    const uint32_t position = places_[user].position;
    Id outermost = 0;
    for (Id scope = places_[value].scope; scope != 0 && position > places_[scope].end;
         scope = places_[scope].scope)
      outermost = scope;
    if (outermost == 0) return value;

    Id& phi = exported_[{outermost, value}];
    if (phi != 0) return phi;
    phi = budget_.addNode(shader_, {.op = Op::phi, .type = shader_.nodes[value].type});
    places_.push_back({.scope = places_[outermost].scope});
    Construct& construct = shader_.construct(outermost);
    construct.phis.push_back(phi);
    budget_.spend(construct.jumps.size());
    for (const Id jump : construct.jumps) {
      const Id source = seenFrom(jump, value);
      shader_.nodes[jump].operands.push_back(source);
    }
    return phi;
  }

  Shader& shader_;
  ir::Budget& budget_;
  std::vector<Place> places_;
  /// The phi that carries a value out of a scope, by scope and value.
  std::map<std::pair<Id, Id>, Id> exported_;
  uint32_t position_ = 0;
};

}  // namespace

void convertToClosedSsa(const PassContext& context) {
  ScopeCloser{context.shader, context.budget}.run();
}

}  // namespace tandem::jit::passes
