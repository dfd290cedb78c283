// Lets code generation read as plain arithmetic. A `Value` is one immutable SSA result, scalar or
// vector. In an operation, a scalar is broadcast to the width of a vector operand, and a C++ number
// takes the type of the other operand. Each function appends to the routine that this thread is
// compiling.
#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "jit/ir/operation.hpp"
#include "jit/target.hpp"

namespace llvm {
class Value;
}

namespace tandem::jit {

/// The target of the routine that this thread is compiling.
const Target& currentTarget();

class Value {
 public:
  Value() = default;
  explicit Value(llvm::Value* raw) : raw_{raw} {}
  /// A literal. It is an i32 or an f32 unless another operand gives it a type.
  template <std::integral Number>
  Value(Number number) : Value{fromNumber(static_cast<int64_t>(number))} {}
  template <std::floating_point Number>
  Value(Number number) : Value{fromNumber(static_cast<double>(number))} {}

  explicit operator bool() const { return raw_ != nullptr; }
  llvm::Value* raw() const { return raw_; }
  /// The type of one lane.
  Type type() const;
  /// The number of lanes: 1 for a scalar.
  uint32_t width() const;
  bool isNumber() const { return number_; }
  /// Whether every bit of every lane is known to be set.
  bool isAllSet() const;

 private:
  static Value fromNumber(int64_t number);
  static Value fromNumber(double number);

  llvm::Value* raw_ = nullptr;
  bool number_ = false;
};

using Values = std::vector<Value>;

Value constant(Type type, uint64_t bits);
inline Value boolean(bool value) { return constant(Type::boolean, value ? 1 : 0); }
/// A constant vector of i32, whose lanes `make` computes.
Value pattern(uint32_t width, const std::function<int32_t(uint32_t lane)>& make);
Value laneIndices(uint32_t width);

/// Emits a pure operation, except those that jit/emit/math.hpp builds from others. A select takes
/// its condition last. `type` is the result type of a conversion; other operations ignore it.
Value apply(Op op, Value a, Value b = {}, Value c = {}, Type type = Type::none);

inline Value operator+(Value a, Value b) { return apply(Op::add, a, b); }
inline Value operator-(Value a, Value b) { return apply(Op::subtract, a, b); }
inline Value operator*(Value a, Value b) { return apply(Op::multiply, a, b); }
inline Value operator/(Value a, Value b) { return apply(Op::divide, a, b); }
inline Value operator&(Value a, Value b) { return apply(Op::bitAnd, a, b); }
inline Value operator|(Value a, Value b) { return apply(Op::bitOr, a, b); }
inline Value operator^(Value a, Value b) { return apply(Op::bitXor, a, b); }
inline Value operator<<(Value a, Value b) { return apply(Op::shiftLeft, a, b); }
inline Value operator>>(Value a, Value b) { return apply(Op::shiftRight, a, b); }
inline Value operator-(Value a) { return apply(Op::negate, a); }
inline Value operator~(Value a) { return a ^ -1; }
inline Value operator<(Value a, Value b) { return apply(Op::less, a, b); }
inline Value operator<=(Value a, Value b) { return apply(Op::lessEqual, a, b); }
inline Value operator>(Value a, Value b) { return b < a; }
inline Value operator>=(Value a, Value b) { return b <= a; }
inline Value equal(Value a, Value b) { return apply(Op::equal, a, b); }
inline Value nonZero(Value a) { return ~equal(a, 0); }
inline Value below(Value a, Value b) { return apply(Op::below, a, b); }
inline Value shiftRightSigned(Value a, Value b) { return apply(Op::shiftRightSigned, a, b); }
inline Value min(Value a, Value b) { return apply(Op::minimum, a, b); }
inline Value max(Value a, Value b) { return apply(Op::maximum, a, b); }
inline Value minUnsigned(Value a, Value b) { return apply(Op::minimumUnsigned, a, b); }
/// Clamps `a`. NaN becomes `low`.
inline Value clamp(Value a, Value low, Value high) { return min(max(a, low), high); }
inline Value abs(Value a) { return apply(Op::absolute, a); }
inline Value sqrt(Value a) { return apply(Op::squareRoot, a); }
inline Value floor(Value a) { return apply(Op::floor, a); }
inline Value roundEven(Value a) { return apply(Op::roundEven, a); }
inline Value multiplyAdd(Value a, Value b, Value c) { return apply(Op::multiplyAdd, a, b, c); }
inline Value select(Value condition, Value a, Value b) {
  return apply(Op::select, a, b, condition);
}
inline Value convert(Type type, Value a) { return apply(Op::convert, a, {}, {}, type); }
inline Value convertUnsigned(Type type, Value a) {
  return apply(Op::convertUnsigned, a, {}, {}, type);
}
inline Value bitcast(Type type, Value a) { return apply(Op::bitcast, a, {}, {}, type); }
inline Value toFloat(Value a) { return convert(Type::f32, a); }
inline Value toInteger(Value a) { return convert(Type::i32, a); }
inline Value asFloat(Value a) { return bitcast(Type::f32, a); }
inline Value asInteger(Value a) { return bitcast(Type::i32, a); }
/// Rounds a float to the nearest i32, ties to even.
Value nearestInteger(Value a);

/// Packs four i32 into the bytes of one, lowest first, each clamped to 0 to 255.
Value saturatedBytes(const std::array<Value, 4>& parts);

// Operations across lanes.

/// Repeats a scalar in each lane. A vector is returned unchanged.
Value broadcast(Value value, uint32_t width);
/// Extracts one lane. A scalar is returned unchanged.
Value lane(Value vector, Value index);
Value fromLanes(std::span<const Value> scalars);
/// Builds a vector from the lanes of `a` and `b`, which are equally wide. `pick` gives each result
/// lane's source, and counts the lanes of `b` after those of `a`.
Value shuffle(Value a, Value b, uint32_t width, const std::function<uint32_t(uint32_t lane)>& pick);
/// Reorders a vector's lanes. A scalar is returned unchanged.
Value permute(Value vector, const std::function<uint32_t(uint32_t lane)>& pick);
Value slice(Value vector, uint32_t first, uint32_t width);
/// Joins equally wide vectors, whose number is a power of two.
Value concatenate(std::span<const Value> parts);
/// Reinterprets a vector's bits as however many lanes of `type` they fill.
Value reshape(Type type, Value value);
/// Returns a vector of floats unchanged, but keeps LLVM from splitting it into scalars.
Value asWhole(Value vector);
/// Converts between a vector of booleans and an i32 with one bit for each lane.
Value maskBits(Value mask);
Value maskFromBits(Value bits, uint32_t width);
Value any(Value mask);

}  // namespace tandem::jit
