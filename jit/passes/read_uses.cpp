#include "jit/passes/read_uses.hpp"

#include <algorithm>

#include "jit/ir/op_info.hpp"
#include "jit/passes/passes.hpp"

namespace tandem::jit::passes {
namespace {

using ir::Id;
using ir::Scalar;

/// How far the analysis follows a chain of operands or of users.
constexpr uint32_t maxSteps = 4;

}  // namespace

ReadUses::ReadUses(const ir::Shader& shader)
    : shader_{shader}, used_{findUsed(shader)}, places_(shader.nodes.size()) {
  visit(shader.body, 0, false);
}

void ReadUses::noteUses(Id user) {
  const ir::Node& node = shader_.nodes[user];
  const bool feedsPhis = node.op == Op::jump || node.op == Op::loop;
  const Id target = node.op == Op::jump ? static_cast<Id>(node.immediate) : user;
  for (size_t index = 0; index < node.operands.size(); ++index)
    if (node.operands[index] != 0 && (!feedsPhis || used_[shader_.construct(target).phis[index]]))
      places_[node.operands[index]].users.push_back(user);
}

void ReadUses::visit(const ir::Region& region, Id branch, bool otherwise) {
  for (const Id id : region) {
    const ir::Node& node = shader_.nodes[id];
    places_[id].position = ++visited_;
    places_[id].branch = branch;
    places_[id].otherwise = otherwise;
    if (used_[id]) noteUses(id);
    if (!ir::isConstruct(node.op)) continue;

    const ir::Construct& construct = shader_.construct(id);
    if (node.op == Op::branch) {
      visit(construct.body, id, false);
      visit(construct.otherwise, id, true);
    } else {
      visit(construct.body, branch, otherwise);
    }
    for (const Id phi : construct.phis)
      places_[phi].position = node.op == Op::loop ? places_[id].position : ++visited_;
  }
}

/// `value` as it can be had just before `read`, or nothing. Both dominate some later node, so the
/// one that comes first dominates the other.
Scalar ReadUses::before(Scalar read, Id value, uint32_t depth) const {
  if (places_[value].position < places_[read.id].position) return {read.builder, value};
  const ir::Node& node = shader_.nodes[value];
  // A division might trap where the shader would not have reached it.
  if (!ir::isPure(node.op) || ir::opInfo(node.op).slow || depth == maxSteps) return {};
  std::vector<Scalar> operands;
  for (const Id operand : node.operands) {
    operands.push_back(before(read, operand, depth + 1));
    if (!operands.back()) return {};
  }
  return read.builder->emit(node.op, node.type, operands, node.immediate);
}

/// A condition without which `user` ignores `value`, or does not run. Empty if none is known.
Scalar ReadUses::conditionOfUse(Scalar read, Id value, Id user) const {
  for (const Place* inner = &places_[user];
       places_[inner->branch].position > places_[read.id].position;
       inner = &places_[inner->branch]) {
    if (const Scalar taken = before(read, shader_.nodes[inner->branch].operands[0]))
      return inner->otherwise ? ~taken : taken;
  }
  const ir::Node& node = shader_.nodes[user];
  if (node.op == Op::select && node.operands[0] != value) {
    const Scalar first = before(read, node.operands[0]);
    return !first || node.operands[1] == value ? first : ~first;
  }
  if (node.type != Type::boolean || (node.op != Op::bitAnd && node.op != Op::bitOr)) return {};
  const Scalar other = before(read, node.operands[node.operands[0] == value ? 1 : 0]);
  return !other || node.op == Op::bitAnd ? other : ~other;
}

Scalar ReadUses::conditionOfUses(Scalar read, Id result) const {
  for (uint32_t step = 0; step < maxSteps && places_[result].users.size() == 1; ++step) {
    const Id user = places_[result].users[0];
    if (const Scalar condition = conditionOfUse(read, result, user)) return condition;
    if (!ir::isPure(shader_.nodes[user].op)) break;
    result = user;
  }
  return read.builder->boolean(true);
}

uint8_t ReadUses::unusedLowBits(Id value, uint32_t depth) const {
  uint64_t fewest = 31;
  for (const Id user : places_[value].users) {
    const ir::Node& node = shader_.nodes[user];
    uint64_t unused = 0;
    if (node.op == Op::bitcast && depth < maxSteps) unused = unusedLowBits(user, depth + 1);
    if ((node.op == Op::shiftRight || node.op == Op::shiftRightSigned) &&
        shader_.nodes[node.operands[1]].op == Op::constant)
      unused = shader_.nodes[node.operands[1]].immediate;
    fewest = std::min(fewest, unused);
  }
  return static_cast<uint8_t>(fewest);
}

ReadUse ReadUses::of(Scalar read) const {
  ReadUse use{.unusedLowBits = 31};
  for (const Id result : places_[read.id].users) {
    use.results |= 1U << shader_.nodes[result].immediate;
    const Scalar condition = conditionOfUses(read, result);
    use.condition = use.condition ? use.condition | condition : condition;
    use.unusedLowBits = std::min(use.unusedLowBits, unusedLowBits(result));
  }
  if (!use.condition) use.condition = read.builder->boolean(false);
  return use;
}

}  // namespace tandem::jit::passes
