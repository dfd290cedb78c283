#include "jit/ir/builder.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/bits.hpp"
#include "jit/ir/op_info.hpp"

namespace tandem::jit::ir {
namespace {

/// Every pass recurses once for each level, on a stack that belongs to the program.
constexpr uint32_t maxDepth = 1024;

int64_t signExtend(uint64_t bits, Type type) {
  const uint32_t spare = 64 - bitsOf(type);
  return static_cast<int64_t>(bits << spare) >> spare;
}

/// Integer arithmetic, which array lengths and access chains need to be known early.
std::optional<uint64_t> fold(Op op, Type type, uint64_t a, uint64_t b) {
  const int64_t signedA = signExtend(a, type);
  const int64_t signedB = signExtend(b, type);
  const bool divisible = signedB != 0 && signedB != -1;
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return divisible ? static_cast<uint64_t>(signedA / signedB) : a * b;
    case Op::remainder: return divisible ? signedA % signedB : 0;
    case Op::divideUnsigned: return b != 0 ? a / b : 0;
    case Op::remainderUnsigned: return b != 0 ? a % b : 0;
    case Op::negate: return 0 - a;
    case Op::minimumUnsigned: return std::min(a, b);
    case Op::bitAnd: return a & b;
    case Op::bitOr: return a | b;
    case Op::bitXor: return a ^ b;
    case Op::shiftLeft: return a << (b & 63);
    case Op::shiftRight: return a >> (b & 63);
    case Op::shiftRightSigned: return signedA >> (b & 63);
    case Op::equal: return a == b;
    case Op::less: return signedA < signedB;
    case Op::lessEqual: return signedA <= signedB;
    case Op::below: return a < b;
    case Op::belowEqual: return a <= b;
    case Op::convert: return signedA;
    case Op::convertUnsigned: return a;
    default: return std::nullopt;
  }
}

}  // namespace

Builder::Builder(Shader& shader, Budget& budget)
    : shader_{shader}, budget_{budget}, region_{&shader.body}, fusable_(shader.nodes.size()) {
  for (Id id = 1; id < shader.nodes.size(); ++id)
    if (const Node& node = shader.nodes[id]; node.op == Op::constant)
      constants_.try_emplace({node.type, node.immediate}, id);
}

Scalar Builder::constant(Type type, uint64_t bits) {
  bits &= lowBits(bitsOf(type));
  Id& id = constants_[{type, bits}];
  if (id == 0) id = addNode({.op = Op::constant, .type = type, .immediate = bits});
  return {this, id};
}

Scalar Builder::number(Type type, double value) {
  switch (type) {
    case Type::f32: return constant(type, std::bit_cast<uint32_t>(static_cast<float>(value)));
    case Type::f64: return constant(type, std::bit_cast<uint64_t>(value));
    case Type::f16: return convert(type, number(Type::f32, value));
    default: return constant(type, static_cast<uint64_t>(static_cast<int64_t>(value)));
  }
}

Scalar Builder::emit(Op op, Type type, std::span<const Scalar> operands, uint64_t immediate) {
  const bool computes = (isPure(op) && op != Op::select && op != Op::bitcast) ||
                        op == Op::derivative || op == Op::reduce;
  if (computes && (type == Type::f16 || operands[0].type() == Type::f16))
    return emitAsSingle(op, type, operands, immediate);
  if (isPure(op))
    if (const Scalar simpler = simplify(op, type, operands)) return simpler;

  Node node{.op = op, .type = type, .immediate = immediate};
  node.operands.reserve(operands.size());
  for (const Scalar& operand : operands) node.operands.push_back(operand.id);
  const Id id = addNode(std::move(node));
  fusable_[id] = op == Op::multiply && fusing_;
  region_->push_back(id);
  return {this, id};
}

// Few CPUs can compute with halves, so a half is only ever moved, widened or rounded.
Scalar Builder::emitAsSingle(Op op, Type type, std::span<const Scalar> operands,
                             uint64_t immediate) {
  std::vector<Scalar> singles{operands.begin(), operands.end()};
  for (Scalar& operand : singles)
    if (operand.type() == Type::f16)
      operand = apply(Op::fromHalf, Type::f32, convertUnsigned(Type::i32, asInteger(operand)));
  if (type != Type::f16) return emit(op, type, singles, immediate);
  const Scalar single = emit(op, Type::f32, singles, immediate);
  return bitcast(type, convert(Type::i16, apply(Op::toHalf, Type::i32, single)));
}

Scalar Builder::simplify(Op op, Type type, std::span<const Scalar> operands) {
  const Scalar first = operands.front();
  const Scalar last = operands.back();
  const std::optional<uint64_t> a = first.known();
  const std::optional<uint64_t> b = last.known();

  if (op == Op::select) {
    if (a) return *a != 0 ? operands[1] : last;
    return operands[1].id == last.id ? last : Scalar{};
  }
  const bool conversion = op == Op::convert || op == Op::convertUnsigned || op == Op::bitcast;
  if (conversion && first.type() == type) return first;
  if (op == Op::bitcast) return a ? constant(type, *a) : Scalar{};
  if (isFloat(type) || isFloat(first.type()))
    return op == Op::add || op == Op::subtract ? fuse(op, first, last) : Scalar{};

  if (a && b)
    if (const auto folded = fold(op, first.type(), *a, *b)) return constant(type, *folded);
  if (op == Op::add && a == 0) return last;
  if ((op == Op::add || op == Op::offsetPointer) && b == 0) return first;
  if (op == Op::multiply && b == 1) return first;
  return {};
}

// The choice looks at the expression alone, not at other uses of the product, so that the same
// expression gives the same bits in every shader.
Scalar Builder::fuse(Op op, Scalar left, Scalar right) {
  if (!fusing_ || (!fusable_[left.id] && !fusable_[right.id])) return {};
  const bool productIsRight = fusable_[right.id];
  const std::vector<Id>& factors = (productIsRight ? right : left).node().operands;
  Scalar factor{this, factors[0]};
  Scalar addend = productIsRight ? left : right;
  if (op == Op::subtract) {
    // A difference of two products stays unfused, or a * b - a * b would not be zero.
    if (fusable_[addend.id]) return {};
    Scalar& negated = productIsRight ? factor : addend;
    negated = -negated;
  }
  return emit(Op::multiplyAdd, left.type(), {factor, Scalar{this, factors[1]}, addend});
}

Id Builder::addNode(Node node) {
  const Id id = budget_.addNode(shader_, std::move(node));
  fusable_.resize(shader_.nodes.size());
  return id;
}

Id Builder::addConstruct(Op op) {
  const Id id = addNode({.op = op, .immediate = shader_.constructs.size()});
  shader_.constructs.emplace_back();
  region_->push_back(id);
  return id;
}

void Builder::fill(Region& region, const std::function<void()>& body) {
  if (++depth_ > maxDepth)
    throw ShaderError{fmt::format("its control flow nests more than {} deep", maxDepth)};
  Region* outer = std::exchange(region_, &region);
  reachable_ = true;
  body();
  reachable_ = false;
  region_ = outer;
  --depth_;
}

void Builder::scope(const std::function<void(Id)>& body) {
  const Id id = addConstruct(Op::scope);
  Construct& construct = shader_.construct(id);
  const size_t variableCount = variables_.size();
  variablesAtEntry_[id] = variableCount;
  fill(construct.body, [&] { body(id); });
  variablesAtEntry_.erase(id);
  variables_.resize(variableCount);
  reachable_ = !construct.jumps.empty();
  if (!reachable_) return;

  // Each jump carries every variable so far. Only the variables on which they disagree need a phi.
  std::vector<std::vector<Id>> carried;
  carried.reserve(construct.jumps.size());
  for (const Id jump : construct.jumps)
    carried.push_back(std::exchange(shader_.nodes[jump].operands, {}));
  for (size_t variable = 0; variable < variableCount; ++variable) {
    const Id first = variables_[variable] = carried[0][variable];
    if (std::ranges::all_of(carried, [&](const auto& values) { return values[variable] == first; }))
      continue;
    variables_[variable] = addNode({.op = Op::phi, .type = shader_.nodes[first].type});
    construct.phis.push_back(variables_[variable]);
    for (size_t jump = 0; jump < carried.size(); ++jump)
      shader_.nodes[construct.jumps[jump]].operands.push_back(carried[jump][variable]);
  }
}

void Builder::loop(const std::function<void(Id)>& body) {
  const Id id = addConstruct(Op::loop);
  Construct& construct = shader_.construct(id);
  // Which variables the body writes is not known yet, so all get a phi. `removeTrivialPhis` drops
  // those that turn out to be needless.
  shader_.nodes[id].operands = variables_;
  for (Id& variable : variables_)
    variable = addNode({.op = Op::phi, .type = shader_.nodes[variable].type});
  construct.phis = variables_;
  variablesAtEntry_[id] = variables_.size();
  fill(construct.body, [&] { body(id); });
  variablesAtEntry_.erase(id);
}

void Builder::branch(Scalar condition, const std::function<void()>& whenTrue,
                     const std::function<void()>& whenFalse) {
  if (const auto known = condition.known()) {
    (*known != 0 ? whenTrue : whenFalse)();
    return;
  }
  const Id id = addConstruct(Op::branch);
  shader_.nodes[id].operands = {condition.id};
  spend(variables_.size());
  std::vector<Id> before = variables_;
  fill(shader_.construct(id).body, whenTrue);
  variables_ = std::move(before);
  fill(shader_.construct(id).otherwise, whenFalse);
}

void Builder::jump(Id target) {
  const auto carried = static_cast<ptrdiff_t>(variablesAtEntry_.at(target));
  const Id id = addNode({.op = Op::jump,
                         .immediate = target,
                         .operands = {variables_.begin(), variables_.begin() + carried}});
  region_->push_back(id);
  shader_.construct(target).jumps.push_back(id);
  reachable_ = false;
}

}  // namespace tandem::jit::ir
