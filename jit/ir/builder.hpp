// Builds IR. As it goes, it folds integer constants, fuses multiply-adds, computes f16 arithmetic
// in f32, and turns variables into SSA values.
#pragma once

#include <concepts>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "jit/ir/budget.hpp"
#include "jit/ir/immediates.hpp"
#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

class Builder;

/// A value in the IR, together with its builder, so that the operators below can emit nodes.
struct Scalar {
  Builder* builder = nullptr;
  Id id = 0;

  explicit operator bool() const { return id != 0; }
  const Node& node() const;
  Type type() const { return node().type; }
  /// The value's bits, if it is a constant.
  std::optional<uint64_t> known() const;
  /// One of the node's operands. Empty where it is absent.
  Scalar operand(size_t index) const;
};

class Builder {
 public:
  /// Appends to the shader's top-level region. Every node that it makes is charged to `budget`.
  Builder(Shader& shader, Budget& budget);

  Shader& shader() { return shader_; }
  /// Moves the insertion point to the end of `region`.
  void appendTo(Region& region) { region_ = &region; }

  Scalar constant(Type type, uint64_t bits);
  Scalar number(Type type, double value);
  Scalar integer(uint32_t value) { return constant(Type::i32, value); }
  Scalar boolean(bool value) { return constant(Type::boolean, value ? 1 : 0); }
  /// Appends a node, or returns an existing or a simpler value that is equal to it.
  Scalar emit(Op op, Type type, std::span<const Scalar> operands, uint64_t immediate = 0);
  Scalar emit(Op op, Type type, std::initializer_list<Scalar> operands, uint64_t immediate = 0) {
    return emit(op, type, std::span{operands}, immediate);
  }
  Scalar builtin(Builtin which, Type type = Type::i32) {
    return emit(Op::builtin, type, {}, toImmediate(which));
  }

  /// Whether a multiply and an add that are emitted from now on may become one operation.
  void allowFusing(bool allowed) { fusing_ = allowed; }

  /// Charges work that makes no nodes, such as copying a composite, to the budget.
  void spend(uint64_t steps) { budget_.spend(steps); }

  /// Variables are mutable scalars, which the builder turns into SSA values and phis. They are
  /// numbered from 0, are added and dropped like a stack, and start as zero.
  uint32_t variableCount() const { return static_cast<uint32_t>(variables_.size()); }
  void addVariable(Type type) { variables_.push_back(constant(type, 0).id); }
  void dropVariablesFrom(uint32_t first) { variables_.resize(first); }
  Scalar read(uint32_t variable) { return {this, variables_.at(variable)}; }
  void write(uint32_t variable, Scalar value) { variables_.at(variable) = value.id; }

  /// Whether control can reach the insertion point. It is false from a jump until the end of a
  /// scope that some jump targets.
  bool reachable() const { return reachable_; }
  /// Emit control flow. The body of a scope or a loop receives the target for its jumps. Every path
  /// through a body must end with a jump.
  void scope(const std::function<void(Id)>& body);
  void loop(const std::function<void(Id)>& body);
  void branch(Scalar condition, const std::function<void()>& whenTrue,
              const std::function<void()>& whenFalse);
  void jump(Id target);

 private:
  Id addNode(Node node);
  Id addConstruct(Op op);
  void fill(Region& region, const std::function<void()>& body);
  Scalar emitAsSingle(Op op, Type type, std::span<const Scalar> operands, uint64_t immediate);
  Scalar simplify(Op op, Type type, std::span<const Scalar> operands);
  Scalar fuse(Op op, Scalar left, Scalar right);

  Shader& shader_;
  Budget& budget_;
  Region* region_;
  std::map<std::pair<Type, uint64_t>, Id> constants_;
  /// Whether each node is a product that may be fused into a sum.
  std::vector<bool> fusable_;
  /// The current value of each variable.
  std::vector<Id> variables_;
  /// How many variables each open scope or loop began with.
  std::map<Id, size_t> variablesAtEntry_;
  uint32_t depth_ = 0;
  bool reachable_ = true;
  bool fusing_ = true;
};

inline const Node& Scalar::node() const { return builder->shader().nodes[id]; }

inline std::optional<uint64_t> Scalar::known() const {
  return node().op == Op::constant ? std::optional{node().immediate} : std::nullopt;
}

inline Scalar Scalar::operand(size_t index) const {
  return {builder, index < node().operands.size() ? node().operands[index] : 0};
}

/// A scalar, or a number that takes the type of the scalar beside it.
struct Term {
  Term(Scalar value) : scalar{value} {}
  template <class Number>
    requires std::integral<Number> || std::floating_point<Number>
  Term(Number value) : number{static_cast<double>(value)} {}

  Scalar like(Scalar model) const {
    return scalar ? scalar : model.builder->number(model.type(), number);
  }

  Scalar scalar;
  double number = 0;
};

inline Scalar apply(Op op, Scalar value) { return value.builder->emit(op, value.type(), {value}); }
inline Scalar apply(Op op, Type type, Scalar value) {
  return value.builder->emit(op, type, {value});
}
inline Scalar apply(Op op, Term left, Term right) {
  const Scalar model = left.scalar ? left.scalar : right.scalar;
  return model.builder->emit(op, isComparison(op) ? Type::boolean : model.type(),
                             {left.like(model), right.like(model)});
}
inline Scalar select(Scalar condition, Term whenTrue, Term whenFalse) {
  const Scalar model = whenTrue.scalar ? whenTrue.scalar : whenFalse.scalar;
  return model.builder->emit(Op::select, model.type(),
                             {condition, whenTrue.like(model), whenFalse.like(model)});
}

inline Scalar operator+(Term a, Term b) { return apply(Op::add, a, b); }
inline Scalar operator-(Term a, Term b) { return apply(Op::subtract, a, b); }
inline Scalar operator*(Term a, Term b) { return apply(Op::multiply, a, b); }
inline Scalar operator/(Term a, Term b) { return apply(Op::divide, a, b); }
inline Scalar operator&(Term a, Term b) { return apply(Op::bitAnd, a, b); }
inline Scalar operator|(Term a, Term b) { return apply(Op::bitOr, a, b); }
inline Scalar operator^(Term a, Term b) { return apply(Op::bitXor, a, b); }
inline Scalar operator<<(Term a, Term b) { return apply(Op::shiftLeft, a, b); }
inline Scalar operator>>(Term a, Term b) { return apply(Op::shiftRight, a, b); }
inline Scalar operator<(Term a, Term b) { return apply(Op::less, a, b); }
inline Scalar operator<=(Term a, Term b) { return apply(Op::lessEqual, a, b); }
inline Scalar operator>(Term a, Term b) { return b < a; }
inline Scalar operator>=(Term a, Term b) { return b <= a; }
inline Scalar operator-(Scalar a) { return apply(Op::negate, a); }
inline Scalar operator~(Scalar a) { return a ^ -1; }
inline Scalar equal(Term a, Term b) { return apply(Op::equal, a, b); }
inline Scalar below(Term a, Term b) { return apply(Op::below, a, b); }
inline Scalar min(Term a, Term b) { return apply(Op::minimum, a, b); }
inline Scalar max(Term a, Term b) { return apply(Op::maximum, a, b); }
inline Scalar abs(Scalar a) { return apply(Op::absolute, a); }
inline Scalar sqrt(Scalar a) { return apply(Op::squareRoot, a); }
inline Scalar floor(Scalar a) { return apply(Op::floor, a); }
inline Scalar isNan(Scalar a) { return ~equal(a, a); }
inline Scalar convert(Type type, Scalar a) { return apply(Op::convert, type, a); }
inline Scalar convertUnsigned(Type type, Scalar a) { return apply(Op::convertUnsigned, type, a); }
inline Scalar bitcast(Type type, Scalar a) { return apply(Op::bitcast, type, a); }
inline Scalar widenHalf(Scalar a) { return a.type() == Type::f16 ? convert(Type::f32, a) : a; }
inline Scalar asInteger(Scalar a) { return bitcast(integerType(bitsOf(a.type())), a); }

}  // namespace tandem::jit::ir
