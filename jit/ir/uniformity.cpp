#include "jit/ir/uniformity.hpp"

#include <algorithm>
#include <numeric>
#include <span>

#include "jit/ir/op_info.hpp"
#include "jit/ir/traversal.hpp"

namespace tandem::jit::ir {
namespace {

constexpr Shape uniform{Shape::Kind::uniform};
constexpr Shape varying{Shape::Kind::varying};
constexpr Shape strided(int64_t stride) {
  constexpr int64_t limit = 1 << 20;
  if (stride < -limit || stride > limit) return varying;
  return {Shape::Kind::strided, static_cast<int32_t>(stride)};
}

/// The most that can be said of a value that is sometimes `a` and sometimes `b`.
Shape join(Shape a, Shape b) {
  if (a.kind == Shape::Kind::unknown) return b;
  if (b.kind == Shape::Kind::unknown) return a;
  if (a.isVarying() || b.isVarying() || a.stride != b.stride) return varying;
  return a.isUniform() ? b : a;
}

/// Starts from the best case and weakens it, iteration after iteration, until nothing changes.
class Analysis {
 public:
  Analysis(const Shader& shader, uint32_t lanes) : shader_{shader}, lanes_{lanes} {
    result_.shapes.resize(shader.nodes.size());
    result_.flows.resize(shader.nodes.size());
    for (size_t id = 0; id < shader.nodes.size(); ++id)
      if (shader.nodes[id].op == Op::constant) result_.shapes[id] = uniform;

    const uint32_t rowLanes = isOneRow() ? lanes : std::gcd(shader.workgroupSize[0], lanes);
    if (shader.stage == VK_SHADER_STAGE_FRAGMENT_BIT)
      result_.groupLanes = 4;
    else
      result_.groupLanes = rowLanes >= 4 ? rowLanes : lanes;
  }

  Uniformity run() {
    do {
      changed_ = false;
      visit(shader_.body);
    } while (changed_);
    return std::move(result_);
  }

 private:
  bool isOneRow() const { return shader_.workgroupSize[0] == shader_.invocations(); }

  void weaken(Id id, Shape shape) {
    const Shape joined = join(result_.shapes[id], shape);
    changed_ |= joined != result_.shapes[id];
    result_.shapes[id] = joined;
  }

  void raise(bool& flag) {
    changed_ |= !flag;
    flag = true;
  }

  void visit(const Region& region) {
    for (const Id id : region) {
      const Node& node = shader_.nodes[id];
      if (isConstruct(node.op))
        visitConstruct(id);
      else if (node.op == Op::jump)
        visitJump(static_cast<Id>(node.immediate));
      else
        weaken(id, shapeOf(node));
    }
  }

  void visitConstruct(Id id) {
    const Node& node = shader_.nodes[id];
    if (node.op == Op::branch && !result_.shapes[node.operands[0]].isUniform())
      raise(result_.flows[id].divergent);
    if (node.op == Op::loop) updatePhis(id);
    open_.push_back(id);
    visit(shader_.construct(id).body);
    visit(shader_.construct(id).otherwise);
    open_.pop_back();
    updatePhis(id);
  }

  void updatePhis(Id construct) {
    const std::vector<Id>& phis = shader_.construct(construct).phis;
    for (size_t index = 0; index < phis.size(); ++index) {
      if (result_.blends(shader_, construct, index)) weaken(phis[index], varying);
      for (const Id source : phiSources(shader_, construct, index))
        weaken(phis[index], result_.shapes[source]);
    }
  }

  // A jump can be taken at once only if no lanes are waiting inside anything that it leaves.
  void visitJump(Id target) {
    Flow& flow = result_.flows[target];
    const std::span<const Id> left{std::ranges::find(open_, target) + 1, open_.end()};
    for (const Id id : left) {
      if (result_.flows[id].divergent) raise(flow.divergent);
      if (shader_.nodes[id].op == Op::loop) raise(flow.endsLoop);
    }
    if (flow.divergent)
      for (const Id id : left) raise(result_.flows[id].losesLanes);
  }

  Shape shapeOf(const Node& node) const {
    switch (node.op) {
      case Op::builtin: return builtinShape(node.detail<Builtin>());
      case Op::input: {
        const bool flat = node.detail<InputPlace>().interpolation == Interpolation::flat;
        return flat && shader_.stage == VK_SHADER_STAGE_FRAGMENT_BIT ? strided(0) : varying;
      }
      case Op::ballot: return uniform;
      case Op::readLane: return result_.shapes[node.operands[1]].isUniform() ? uniform : varying;
      case Op::reduce: {
        const auto reduction = node.detail<Reduction>();
        return reduction.scan == Scan::total && reduction.clusterLanes == 0 ? uniform : varying;
      }
      // An inactive lane loads nothing, so it would not agree with the rest of its lane group.
      case Op::load: return commonShape(node).isUniform() ? uniform : varying;
      case Op::extract:
      case Op::descriptor: return commonShape(node);
      default: return isPure(node.op) ? arithmeticShape(node) : varying;
    }
  }

  /// What holds for any function of the operands. Starting from uniform rules out every stride
  /// but 0.
  Shape commonShape(const Node& node) const {
    Shape shape = uniform;
    for (const Id operand : node.operands) shape = join(shape, result_.shapes[operand]);
    return shape;
  }

  Shape arithmeticShape(const Node& node) const {
    const Shape common = commonShape(node);
    if (!common.isVarying() || node.type != Type::i32 || node.operands.size() != 2) return common;
    const Shape a = result_.shapes[node.operands[0]];
    const Shape b = result_.shapes[node.operands[1]];
    if (a.isVarying() || b.isVarying()) return varying;

    const Node& left = shader_.nodes[node.operands[0]];
    const Node& right = shader_.nodes[node.operands[1]];
    const auto number = [](const Node& constant) {
      return int64_t{static_cast<int32_t>(constant.immediate)};
    };
    switch (node.op) {
      case Op::add: return strided(a.stride + b.stride);
      case Op::subtract: return strided(a.stride - b.stride);
      case Op::multiply:
        if (left.op == Op::constant) return strided(b.stride * number(left));
        return right.op == Op::constant ? strided(a.stride * number(right)) : varying;
      case Op::shiftLeft:
        return right.op == Op::constant ? strided(int64_t{a.stride} << number(right)) : varying;
      default: return varying;
    }
  }

  Shape builtinShape(Builtin builtin) const {
    const auto& size = shader_.workgroupSize;
    const bool rowsFillGroups = isOneRow() || size[0] % result_.groupLanes == 0;
    // The shape of a coordinate that steps once in so many invocations.
    const auto stepping = [&](uint32_t invocations) {
      if (invocations % lanes_ == 0 || invocations == shader_.invocations()) return uniform;
      return invocations % result_.groupLanes == 0 ? strided(0) : varying;
    };
    switch (builtin) {
      case Builtin::laneIndex:
      case Builtin::runIndex:
      case Builtin::localIndex: return strided(1);
      case Builtin::localX: return rowsFillGroups ? strided(1) : varying;
      case Builtin::localY: return stepping(size[0]);
      case Builtin::localZ: return stepping(size[0] * size[1]);
      case Builtin::frontFacing:
      case Builtin::primitiveIndex: return strided(0);
      default: return builtinInfo(builtin).uniform ? uniform : varying;
    }
  }

  const Shader& shader_;
  uint32_t lanes_;
  Uniformity result_;
  std::vector<Id> open_;
  bool changed_ = false;
};

}  // namespace

// A value that leaves a divergent loop is blended even if it is uniform inside: each lane keeps
// the one from its own last iteration.
bool Uniformity::blends(const Shader& shader, Id construct, size_t phi) const {
  const Flow& flow = flows[construct];
  const std::vector<Id>& jumps = shader.construct(construct).jumps;
  const auto differs = [&](Id jump) {
    return shader.nodes[jump].operands[phi] != shader.nodes[jumps[0]].operands[phi];
  };
  return flow.divergent && (flow.endsLoop || std::ranges::any_of(jumps, differs));
}

Uniformity analyseUniformity(const Shader& shader, uint32_t lanes) {
  return Analysis{shader, lanes}.run();
}

}  // namespace tandem::jit::ir
