// Scopes, loops, branches and jumps.
#include <algorithm>
#include <utility>

#include "jit/emit/shader_emitter.hpp"
#include "jit/ir/op_info.hpp"

namespace tandem::jit {
namespace {

/// An arm this short costs less to run for no lane than a branch that the CPU cannot predict.
bool isCheap(const ir::Shader& shader, const ir::Region& arm) {
  constexpr size_t mostNodes = 16;
  return arm.size() <= mostNodes && std::ranges::all_of(arm, [&](ir::Id id) {
           const Op op = shader.nodes[id].op;
           const ir::OpInfo info = ir::opInfo(op);
           return op == Op::jump || (info.effect == ir::Effect::pure && !info.slow);
         });
}

}  // namespace

void ShaderEmitter::emitRegion(const ir::Region& region) {
  for (const ir::Id id : region) {
    switch (shader_.nodes[id].op) {
      case Op::scope: emitScope(id); break;
      case Op::loop: emitLoop(id); break;
      case Op::branch: emitBranch(id); break;
      case Op::jump: emitJump(shader_.nodes[id]); break;
      default: emitNode(id);
    }
  }
}

ShaderEmitter::Target& ShaderEmitter::open(ir::Id id) {
  Target& target = targets_[id];
  target.block = makeBlock();
  target.lanes = Variable{broadcast(boolean(false), lanes_)};
  for (const ir::Id phi : shader_.construct(id).phis)
    target.phis.emplace_back(broadcast(constant(shader_.nodes[phi].type, 0), widthOf(phi)));
  return target;
}

/// Goes on with the lanes and values that have arrived at a target.
void ShaderEmitter::takePhis(ir::Id id) {
  const Target& target = targets_.at(id);
  if (uniformity_.flows[id].losesLanes) mask_ = target.lanes.get();
  const std::vector<ir::Id>& phis = shader_.construct(id).phis;
  for (size_t index = 0; index < phis.size(); ++index)
    values_[phis[index]] = target.phis[index].get();
}

void ShaderEmitter::emitScope(ir::Id id) {
  const ir::Flow flow = uniformity_.flows[id];
  const Target& target = open(id);
  const Value entered = mask_;
  Block outer = waiting_;
  if (flow.divergent) waiting_ = target.block;
  emitRegion(shader_.construct(id).body);
  waiting_ = outer;
  mask_ = entered;

  enter(target.block);
  // Where no jump leads, the region has ended. Only the top one has code after it even so.
  if (shader_.construct(id).jumps.empty() && std::ranges::count(shader_.body, id) == 0)
    return unreachable();
  if (flow.divergent && flow.losesLanes) {
    Block after = makeBlock();
    branch(any(target.lanes.get()), after, outer);
    enter(after);
  }
  takePhis(id);
}

void ShaderEmitter::emitLoop(ir::Id id) {
  const Target& target = open(id);
  for (size_t index = 0; index < target.phis.size(); ++index)
    target.phis[index].set(operand(shader_.nodes[id], index));
  target.lanes.set(mask_);
  jump(target.block);

  enter(target.block);
  takePhis(id);
  if (!uniformity_.flows[id].divergent) return emitRegion(shader_.construct(id).body);

  target.lanes.set(boolean(false));
  Block iterationEnd = makeBlock();
  Block outer = std::exchange(waiting_, iterationEnd);
  emitRegion(shader_.construct(id).body);
  waiting_ = outer;
  enter(iterationEnd);
  // A loop that no lane can leave has nothing waiting for it.
  branch(any(target.lanes.get()), target.block, outer != nullptr ? outer : target.block);
}

void ShaderEmitter::emitBranch(ir::Id id) {
  const ir::Construct& arms = shader_.construct(id);
  const Value condition = operand(shader_.nodes[id], 0);
  const Value entered = mask_;
  Block second = makeBlock();

  if (uniformity_.flows[id].divergent) {
    emitArm(arms.body, entered & condition, second);
    enter(second);
    emitArm(arms.otherwise, entered & ~condition, waiting_);
    return;
  }
  Block first = makeBlock();
  branch(condition, first, second);
  enter(first);
  emitRegion(arms.body);
  enter(second);
  mask_ = entered;
  emitRegion(arms.otherwise);
}

void ShaderEmitter::emitArm(const ir::Region& arm, Value lanes, Block next) {
  if (!isCheap(shader_, arm)) {
    Block start = makeBlock();
    branch(any(lanes), start, next);
    enter(start);
  }
  mask_ = lanes;
  Block outer = std::exchange(waiting_, next);
  emitRegion(arm);
  waiting_ = outer;
}

void ShaderEmitter::emitJump(const ir::Node& node) {
  const auto id = static_cast<ir::Id>(node.immediate);
  const Target& target = targets_.at(id);
  const ir::Flow flow = uniformity_.flows[id];
  // The first lanes to arrive need not spare anyone's values.
  const bool first = !flow.endsLoop && &shader_.nodes[shader_.construct(id).jumps[0]] == &node;
  for (size_t index = 0; index < target.phis.size(); ++index) {
    const Variable& phi = target.phis[index];
    const bool blends = !first && uniformity_.blends(shader_, id, index);
    phi.set(blends ? select(mask_, operand(node, index), phi.get()) : operand(node, index));
  }
  target.lanes.set(flow.divergent ? target.lanes.get() | mask_ : mask_);
  jump(flow.divergent ? waiting_ : target.block);
}

}  // namespace tandem::jit
