// Generated code, written as if it were plain arithmetic. A value is one immutable SSA result,
// scalar or vector; a scalar beside a vector serves every lane, and a number takes the type of
// the value beside it. Each function adds to the routine that this thread is compiling.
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

const Target& currentTarget();

class Value {
 public:
  Value() = default;
  explicit Value(llvm::Value* raw) : raw_{raw} {}
  /// On its own, a number is an i32 or an f32.
  template <std::integral Number>
  Value(Number number) : Value{fromNumber(static_cast<int64_t>(number))} {}
  template <std::floating_point Number>
  Value(Number number) : Value{fromNumber(static_cast<double>(number))} {}

  explicit operator bool() const { return raw_ != nullptr; }
  llvm::Value* raw() const { return raw_; }
  /// Of one lane.
  Type type() const;
  /// 1 for a scalar.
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
/// A constant vector of i32.
Value pattern(uint32_t width, const std::function<int32_t(uint32_t lane)>& make);
Value laneIndices(uint32_t width);

/// Any pure operation that the CPU has; `math.hpp` adds the rest. A select has its condition last.
/// `type` is the result's, and
/// matters to conversions only.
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
/// NaN becomes `low`.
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
/// The nearest i32, ties to even.
Value nearestInteger(Value a);

/// Four i32 as the bytes of one, lowest first, each clamped to what a byte holds.
Value saturatedBytes(const std::array<Value, 4>& parts);

// Across lanes.

/// Leaves a vector as it is.
Value broadcast(Value value, uint32_t width);
/// A scalar is its own lane.
Value lane(Value vector, Value index);
Value fromLanes(std::span<const Value> scalars);
/// `pick` names a lane of `a`, or past those one of `b`, which is as wide.
Value shuffle(Value a, Value b, uint32_t width, const std::function<uint32_t(uint32_t lane)>& pick);
/// Leaves a scalar as it is.
Value permute(Value vector, const std::function<uint32_t(uint32_t lane)>& pick);
Value slice(Value vector, uint32_t first, uint32_t width);
/// Of a power of two of equally wide vectors.
Value concatenate(std::span<const Value> parts);
/// The same bits, in as many lanes of another type as they fill.
Value reshape(Type type, Value value);
/// Keeps LLVM from taking a vector of floats apart again, where it would think that cheaper.
Value asWhole(Value vector);
/// An i32 with a bit for each lane of a mask, and back.
Value maskBits(Value mask);
Value maskFromBits(Value bits, uint32_t width);
Value any(Value mask);

}  // namespace tandem::jit
