// The pass that removes checks of indices that cannot fail, by a simple value range analysis. Most
// indices into shared memory and local arrays are invocation ids and loop counters.
#include <algorithm>
#include <map>
#include <set>

#include "jit/ir/immediates.hpp"
#include "jit/ir/traversal.hpp"
#include "jit/passes/passes.hpp"

namespace tandem::jit::passes {
namespace {

using ir::Id;

class IndexRanges {
 public:
  explicit IndexRanges(ir::Shader& shader) : shader_{shader} {}

  void removeChecks(ir::Region& region) {
    std::erase_if(region, [&](Id id) { return cannotFail(shader_.nodes[id]); });
    for (const Id id : region) {
      const ir::Node& node = shader_.nodes[id];
      if (!ir::isConstruct(node.op)) continue;
      if (node.op == Op::loop) noteCounters(id);
      const Id limited = node.op == Op::branch ? noteLimit(shader_.nodes[node.operands[0]]) : 0;
      removeChecks(shader_.construct(id).body);
      limits_.erase(limited);
      removeChecks(shader_.construct(id).otherwise);
    }
  }

 private:
  static constexpr uint64_t unknown = UINT32_MAX;
  static constexpr uint32_t maxDepth = 4;

  uint64_t constantOrUnknown(Id id) const {
    return shader_.nodes[id].op == Op::constant ? shader_.nodes[id].immediate : unknown;
  }

  /// Finds the phis that start small and take small steps up, and so are never negative.
  void noteCounters(Id loop) {
    constexpr uint64_t small = 1024;
    const std::vector<Id>& phis = shader_.construct(loop).phis;
    for (size_t index = 0; index < phis.size(); ++index) {
      const auto countsUp = [&](Id source) {
        const ir::Node& node = shader_.nodes[source];
        const bool steps = node.op == Op::add && node.operands[0] == phis[index];
        return constantOrUnknown(steps ? node.operands[1] : source) <= small;
      };
      if (std::ranges::all_of(phiSources(shader_, loop, index), countsUp))
        counters_.insert(phis[index]);
    }
  }

  /// Notes what a condition says of a value while it holds. Returns that value, or 0.
  Id noteLimit(const ir::Node& condition) {
    const bool bounds = condition.op == Op::below ||
                        (condition.op == Op::less && counters_.contains(condition.operands[0]));
    if (!bounds) return 0;
    const uint64_t end = constantOrUnknown(condition.operands[1]);
    if (end == 0 || end > INT32_MAX) return 0;
    return limits_.try_emplace(condition.operands[0], end - 1).second ? condition.operands[0] : 0;
  }

  uint64_t highestOf(ir::Builtin builtin) const {
    switch (builtin) {
      case ir::Builtin::localX: return shader_.workgroupSize[0] - 1;
      case ir::Builtin::localY: return shader_.workgroupSize[1] - 1;
      case ir::Builtin::localZ: return shader_.workgroupSize[2] - 1;
      case ir::Builtin::localIndex: return shader_.invocations() - 1;
      default: return unknown;
    }
  }

  /// An upper bound of an i32 in the active lanes, taken as unsigned.
  uint64_t highest(Id id, uint32_t depth = 0) const {
    const ir::Node& node = shader_.nodes[id];
    if (const auto limit = limits_.find(id); limit != limits_.end()) return limit->second;
    if (node.op == Op::builtin) return highestOf(node.detail<ir::Builtin>());
    if (node.operands.size() != 2 || depth == maxDepth) return constantOrUnknown(id);
    const auto of = [&](size_t operand) { return highest(node.operands[operand], depth + 1); };
    const uint64_t right = constantOrUnknown(node.operands[1]);
    switch (node.op) {
      case Op::add: return std::min(of(0) + of(1), unknown);
      case Op::multiply: return std::min(of(0) * of(1), unknown);
      case Op::bitAnd:
      case Op::minimumUnsigned: return std::min(of(0), of(1));
      case Op::remainderUnsigned: return right != 0 ? right - 1 : unknown;
      case Op::divideUnsigned: return right != 0 && right != unknown ? of(0) / right : unknown;
      case Op::shiftRight: return right < 32 ? of(0) >> right : unknown;
      default: return unknown;
    }
  }

  bool cannotFail(const ir::Node& node) const {
    if (node.op != Op::check) return false;
    const FaultKind kind = node.detail<ShaderFault>().kind;
    return kind != FaultKind::resource && kind != FaultKind::sampler &&
           highest(node.operands[1]) < constantOrUnknown(node.operands[2]);
  }

  ir::Shader& shader_;
  std::set<Id> counters_;
  /// The highest that each value can be, by the branches around the current region.
  std::map<Id, uint64_t> limits_;
};

}  // namespace

void removeNeedlessChecks(const PassContext& context) {
  if (context.source.instrumented) IndexRanges{context.shader}.removeChecks(context.shader.body);
}

}  // namespace tandem::jit::passes
