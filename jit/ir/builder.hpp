// Builds a shader: folds constants, fuses multiply-adds, and turns variables into SSA values.
#pragma once

#include <concepts>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

class Builder;

/// A value under construction. The operators below make translation read as arithmetic.
struct Scalar {
  Builder* builder = nullptr;
  Id id = 0;

  explicit operator bool() const { return id != 0; }
  const Node& node() const;
  Type type() const { return node().type; }
  /// The bits, where the value is a constant.
  std::optional<uint64_t> known() const;
};

class Builder {
 public:
  explicit Builder(Shader& shader) : shader_{shader}, region_{&shader.body} {}

  Shader& shader() { return shader_; }

  Scalar constant(Type type, uint64_t bits);
  Scalar number(Type type, double value);
  Scalar integer(uint32_t value) { return constant(Type::i32, value); }
  Scalar boolean(bool value) { return constant(Type::boolean, value ? 1 : 0); }
  Scalar emit(Op op, Type type, std::span<const Scalar> operands, uint64_t immediate = 0);
  Scalar emit(Op op, Type type, std::initializer_list<Scalar> operands, uint64_t immediate = 0) {
    return emit(op, type, std::span{operands}, immediate);
  }
  Scalar builtin(Builtin which, Type type = Type::i32) {
    return emit(Op::builtin, type, {}, toImmediate(which));
  }

  /// Whether a multiply and an add that are emitted from now on may become one operation.
  void allowFusing(bool allowed) { fusing_ = allowed; }

  /// Counts scalars that translation copies about without making nodes, and throws past a limit.
  void spend(uint64_t scalars);

  /// A variable is a scalar variable. Variables come and go like a stack, and start as zero.
  uint32_t variableCount() const { return static_cast<uint32_t>(variables_.size()); }
  void addVariable(Type type) { variables_.push_back(constant(type, 0).id); }
  void dropVariablesFrom(uint32_t first) { variables_.resize(first); }
  Scalar read(uint32_t variable) { return {this, variables_.at(variable)}; }
  void write(uint32_t variable, Scalar value) { variables_.at(variable) = value.id; }

  /// False after a jump, until a scope that some jump leads out of has ended.
  bool reachable() const { return reachable_; }
  /// Each body receives the target for its jumps, and must end all its paths with one.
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
  Region* region_;
  std::map<std::pair<Type, uint64_t>, Id> constants_;
  /// Products that may be fused into a sum.
  std::vector<bool> fusable_;
  std::vector<Id> variables_;
  /// How many variables each open scope or loop began with.
  std::map<Id, size_t> variablesAtEntry_;
  uint64_t spent_ = 0;
  uint32_t depth_ = 0;
  bool reachable_ = true;
  bool fusing_ = true;
};

inline const Node& Scalar::node() const { return builder->shader().nodes[id]; }

inline std::optional<uint64_t> Scalar::known() const {
  return node().op == Op::constant ? std::optional{node().immediate} : std::nullopt;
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
