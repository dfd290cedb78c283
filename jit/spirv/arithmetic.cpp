// Core instructions that work on each component alone.
#include <array>
#include <cmath>

#include "jit/spirv/instructions.hpp"

namespace tandem::jit::spirv {
namespace {

/// One component of each operand, and the type of the result's.
struct Component {
  Type type;
  Scalar a;
  Scalar b;
  Scalar c;
  Scalar d;
};
using Rule = Scalar (*)(const Component&);

template <Op op>
Scalar unary(const Component& x) {
  return apply(op, x.type, x.a);
}
template <Op op>
Scalar binary(const Component& x) {
  return apply(op, x.a, x.b);
}
template <Op op>
Scalar swapped(const Component& x) {
  return apply(op, x.b, x.a);
}
template <Rule rule>
Scalar inverted(const Component& x) {
  return ~rule(x);
}

/// SPIR-V leaves the value of an overlong shift undefined, but LLVM would poison all that follows.
Scalar shiftCount(Scalar count, Type type) {
  return convertUnsigned(type, count) & (bitsOf(type) - 1);
}
template <Op op>
Scalar shift(const Component& x) {
  return apply(op, x.a, shiftCount(x.b, x.type));
}

/// The CPU traps on a zero divisor, and on the lowest integer over -1, even in an inactive lane.
template <Op op>
Scalar safeDivision(const Component& x) {
  if (op == Op::divideUnsigned || op == Op::remainderUnsigned)
    return apply(op, x.a, select(equal(x.b, 0), 1, x.b));
  const Scalar result = apply(op, x.a, select(equal(x.b, 0) | equal(x.b, -1), 1, x.b));
  return op == Op::divide ? select(equal(x.b, -1), -x.a, result) : result;
}

Scalar signedModulo(const Component& x) {
  const Scalar rest = safeDivision<Op::remainder>(x);
  return select(~equal(rest, 0) & ((rest ^ x.b) < 0), rest + x.b, rest);
}

template <Op round>
Scalar floatModulo(const Component& x) {
  return x.a - x.b * apply(round, x.a / x.b);
}

Scalar orderedNotEqual(const Component& x) { return (x.a < x.b) | (x.b < x.a); }

Scalar fieldMask(Scalar count, Type type) {
  const Scalar full = count.builder->number(type, -1);
  return select(count >= bitsOf(type), full, ~(full << shiftCount(count, type)));
}

Scalar extractField(const Component& x) {
  return x.a >> shiftCount(x.b, x.type) & fieldMask(x.c, x.type);
}

Scalar extractSignedField(const Component& x) {
  const Scalar spare = shiftCount(-x.c, x.type);
  return apply(Op::shiftRightSigned, extractField(x) << spare, spare);
}

Scalar insertField(const Component& x) {
  const Scalar offset = shiftCount(x.c, x.type);
  const Scalar mask = fieldMask(x.d, x.type) << offset;
  return (x.a & ~mask) | (x.b << offset & mask);
}

/// Out of range, CPUs with and without AVX-512 would disagree.
Scalar saturatingToUnsigned(const Component& x) {
  const Scalar real = widenHalf(x.a);
  return select(real >= std::ldexp(1.0, static_cast<int>(bitsOf(x.type))), -1,
                convertUnsigned(x.type, max(real, 0)));
}

/// The nearest value, or the one below it in magnitude where that overshoots.
Scalar narrowTowardZero(const Component& x) {
  const Scalar nearest = convert(x.type, x.a);
  const Scalar overshot = abs(x.a) < abs(convert(x.a.type(), nearest));
  return select(overshot, bitcast(x.type, asInteger(nearest) - 1), nearest);
}

/// A double gets to a half by way of a float. An odd last bit keeps an inexact float off the ties.
Scalar convertFloat(const Component& x) {
  if (x.type != Type::f16 || x.a.type() != Type::f64) return convert(x.type, x.a);
  const Scalar truncated = narrowTowardZero({Type::f32, x.a});
  const Scalar inexact = abs(convert(Type::f64, truncated)) < abs(x.a);
  return convert(x.type, select(inexact, bitcast(Type::f32, asInteger(truncated) | 1), truncated));
}

Scalar quantizeToHalf(const Component& x) {
  const Scalar half = apply(Op::toHalf, Type::i32, x.a);
  const Scalar flushed = select(equal(half & 0x7C00, 0), half & 0x8000, half);
  return apply(Op::fromHalf, Type::f32, flushed);
}

template <bool vertical, bool fine>
Scalar derivative(const Component& x) {
  return x.a.builder->emit(Op::derivative, x.type, {x.a},
                           ir::toImmediate(ir::Derivative{vertical, fine}));
}
template <bool fine>
Scalar filterWidth(const Component& x) {
  return abs(derivative<false, fine>(x)) + abs(derivative<true, fine>(x));
}

/// The upper half of a double-width product, from products of half-width parts.
Scalar highProduct(const Component& x) {
  const uint32_t half = bitsOf(x.type) / 2;
  const auto low = [&](Scalar value) { return value << half >> half; };
  const Scalar first = (x.a >> half) * low(x.b) + (low(x.a) * low(x.b) >> half);
  const Scalar second = low(x.a) * (x.b >> half) + low(first);
  return (x.a >> half) * (x.b >> half) + (first >> half) + (second >> half);
}

Scalar highSignedProduct(const Component& x) {
  return highProduct(x) - select(x.a < 0, x.b, 0) - select(x.b < 0, x.a, 0);
}

Rule ruleFor(spv::Op op) {
  using X = const Component&;
  switch (op) {
    case spv::OpSNegate:
    case spv::OpFNegate: return unary<Op::negate>;
    case spv::OpIAddCarry:
    case spv::OpIAdd:
    case spv::OpFAdd: return binary<Op::add>;
    case spv::OpISubBorrow:
    case spv::OpISub:
    case spv::OpFSub: return binary<Op::subtract>;
    case spv::OpUMulExtended:
    case spv::OpSMulExtended:
    case spv::OpVectorTimesScalar:
    case spv::OpMatrixTimesScalar:
    case spv::OpIMul:
    case spv::OpFMul: return binary<Op::multiply>;
    case spv::OpFDiv: return binary<Op::divide>;
    case spv::OpSDiv: return safeDivision<Op::divide>;
    case spv::OpUDiv: return safeDivision<Op::divideUnsigned>;
    case spv::OpSRem: return safeDivision<Op::remainder>;
    case spv::OpUMod: return safeDivision<Op::remainderUnsigned>;
    case spv::OpSMod: return signedModulo;
    case spv::OpFRem: return floatModulo<Op::truncate>;
    case spv::OpFMod: return floatModulo<Op::floor>;

    case spv::OpShiftLeftLogical: return shift<Op::shiftLeft>;
    case spv::OpShiftRightLogical: return shift<Op::shiftRight>;
    case spv::OpShiftRightArithmetic: return shift<Op::shiftRightSigned>;
    case spv::OpLogicalAnd:
    case spv::OpBitwiseAnd: return binary<Op::bitAnd>;
    case spv::OpLogicalOr:
    case spv::OpBitwiseOr: return binary<Op::bitOr>;
    case spv::OpLogicalNotEqual:
    case spv::OpBitwiseXor: return binary<Op::bitXor>;
    case spv::OpLogicalNot:
    case spv::OpNot: return [](X x) { return ~x.a; };
    case spv::OpBitFieldInsert: return insertField;
    case spv::OpBitFieldUExtract: return extractField;
    case spv::OpBitFieldSExtract: return extractSignedField;
    case spv::OpBitReverse: return unary<Op::reverseBits>;
    case spv::OpBitCount:
      return [](X x) { return convertUnsigned(x.type, apply(Op::countOnes, x.a)); };

    case spv::OpLogicalEqual:
    case spv::OpIEqual:
    case spv::OpFOrdEqual: return binary<Op::equal>;
    case spv::OpINotEqual:
    case spv::OpFUnordNotEqual: return inverted<binary<Op::equal>>;
    case spv::OpFOrdNotEqual: return orderedNotEqual;
    case spv::OpFUnordEqual: return inverted<orderedNotEqual>;
    case spv::OpSLessThan:
    case spv::OpFOrdLessThan: return binary<Op::less>;
    case spv::OpSLessThanEqual:
    case spv::OpFOrdLessThanEqual: return binary<Op::lessEqual>;
    case spv::OpSGreaterThan:
    case spv::OpFOrdGreaterThan: return swapped<Op::less>;
    case spv::OpSGreaterThanEqual:
    case spv::OpFOrdGreaterThanEqual: return swapped<Op::lessEqual>;
    case spv::OpULessThan: return binary<Op::below>;
    case spv::OpULessThanEqual: return binary<Op::belowEqual>;
    case spv::OpUGreaterThan: return swapped<Op::below>;
    case spv::OpUGreaterThanEqual: return swapped<Op::belowEqual>;
    case spv::OpFUnordLessThan: return inverted<swapped<Op::lessEqual>>;
    case spv::OpFUnordLessThanEqual: return inverted<swapped<Op::less>>;
    case spv::OpFUnordGreaterThan: return inverted<binary<Op::lessEqual>>;
    case spv::OpFUnordGreaterThanEqual: return inverted<binary<Op::less>>;
    case spv::OpIsNan: return [](X x) { return isNan(x.a); };
    case spv::OpIsInf: return [](X x) { return equal(abs(x.a), INFINITY); };
    case spv::OpSelect: return [](X x) { return select(x.a, x.b, x.c); };

    case spv::OpConvertFToS:
    case spv::OpConvertSToF:
    case spv::OpSConvert: return unary<Op::convert>;
    case spv::OpFConvert: return convertFloat;

    case spv::OpConvertUToF:
    case spv::OpConvertPtrToU:
    case spv::OpConvertUToPtr:
    case spv::OpUConvert: return unary<Op::convertUnsigned>;
    case spv::OpConvertFToU: return saturatingToUnsigned;
    case spv::OpQuantizeToF16: return quantizeToHalf;

    case spv::OpDPdx:
    case spv::OpDPdxFine: return derivative<false, true>;
    case spv::OpDPdy:
    case spv::OpDPdyFine: return derivative<true, true>;
    case spv::OpDPdxCoarse: return derivative<false, false>;
    case spv::OpDPdyCoarse: return derivative<true, false>;
    case spv::OpFwidth:
    case spv::OpFwidthFine: return filterWidth<true>;
    case spv::OpFwidthCoarse: return filterWidth<false>;
    default: return nullptr;
  }
}

/// For the instructions that yield a structure, the rule for its second member.
Rule secondRuleFor(spv::Op op) {
  using X = const Component&;
  switch (op) {
    case spv::OpIAddCarry:
      return [](X x) { return convertUnsigned(x.type, below(x.a + x.b, x.a)); };
    case spv::OpISubBorrow: return [](X x) { return convertUnsigned(x.type, below(x.a, x.b)); };
    case spv::OpUMulExtended: return highProduct;
    case spv::OpSMulExtended: return highSignedProduct;
    default: return nullptr;
  }
}

}  // namespace

bool translateArithmetic(Context& context, const Instruction& instruction) {
  const bool truncates =
      instruction.op == spv::OpFConvert &&
      context.module.decorations(instruction.result).find(spv::DecorationFPRoundingMode) ==
          spv::FPRoundingModeRTZ;
  const Rule rule = truncates ? narrowTowardZero : ruleFor(instruction.op);
  if (rule == nullptr) return false;
  const Rule secondRule = secondRuleFor(instruction.op);
  const std::vector<Type> types = context.types[instruction.type].scalarTypes();
  if (types.empty()) unsupported(instruction);

  context.values.define(instruction, generate(types.size(), [&](uint32_t index) {
                          // A scalar operand serves every component, and a vector both members of a
                          // structure.
                          const auto operand = [&](size_t position) {
                            if (position >= instruction.size()) return Scalar{};
                            const Scalars& values = context.values.scalars(instruction[position]);
                            if (values.empty()) unsupported(instruction);
                            return values[index % values.size()];
                          };
                          const bool second = secondRule != nullptr && index >= types.size() / 2;
                          return (second ? secondRule : rule)(
                              {types[index], operand(0), operand(1), operand(2), operand(3)});
                        }));
  return true;
}

}  // namespace tandem::jit::spirv
