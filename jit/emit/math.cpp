// The polynomials are minimax fits on the ranges that the comments give.
#include "jit/emit/math.hpp"

#include <cmath>
#include <numbers>

namespace tandem::jit {
namespace {

constexpr uint32_t mantissaMask = 0x007FFFFF;
constexpr uint32_t infinityBits = 0x7F800000;
constexpr uint32_t oneBits = 0x3F800000;
/// The difference between the exponent biases of f32 and of a small float, in place.
constexpr uint32_t biasDifference = (127 - 15) << 23;

/// (-1)^turns * sin(x - (turns + shift) * pi), with whole `turns` that bring the angle near 0.
Value shiftedSine(Value x, double shift) {
  const Value turns = nearestInteger(multiplyAdd(x, std::numbers::inv_pi, -shift));
  const Value multiple = toFloat(turns) + shift;
  // Pi in three parts, of which the first two multiply exactly.
  Value angle = x;
  for (const double part : {3.140625, 9.67502593994140625e-4, 1.509957990978376432e-7})
    angle = multiplyAdd(multiple, -part, angle);
  angle = clamp(angle, -1.6, 1.6);

  // For angles from -pi/2 to pi/2.
  const Value square = angle * angle;
  const Value series =
      polynomial(square, {2.60005389e-06, -0.000198066148, 0.00833301728, -0.166666571});
  return asFloat(asInteger(multiplyAdd(series * square, angle, angle)) ^ turns << 31);
}

/// Rounds to nearest even. Past the largest finite value, yields the code of infinity or above.
Value roundToSmallFloat(Value magnitude, uint32_t mantissaBits) {
  const uint32_t dropped = 23 - mantissaBits;
  const Value bits = asInteger(magnitude);
  const Value normal =
      (bits - biasDifference + ((1U << (dropped - 1)) - 1) + (bits >> dropped & 1)) >> dropped;
  const Value denormal =
      nearestInteger(magnitude * std::ldexp(1.0, 14 + static_cast<int>(mantissaBits)));
  return select(magnitude < 0x1p-14, denormal, normal);
}

bool hasHalfInstructions() { return currentTarget().instructionSet != InstructionSet::sse2; }

}  // namespace

Value polynomial(Value x, std::initializer_list<double> coefficients) {
  Value sum;
  for (const double coefficient : coefficients)
    sum = sum ? multiplyAdd(sum, x, coefficient) : Value{coefficient};
  return sum;
}

Value sine(Value x) { return shiftedSine(x, 0); }
Value cosine(Value x) { return shiftedSine(x, -0.5); }

Value exp2(Value x) {
  // The operands' order lets NaN through.
  x = min(128, x);
  const Value whole = nearestInteger(x);
  // For fractions from -0.5 to 0.5.
  const Value power = polynomial(x - toFloat(whole), {0.00015353361, 0.00133988752, 0.00961843737,
                                                      0.0555033247, 0.240226479, 0.693147203, 1});
  const Value result = asFloat(asInteger(power) + (whole << 23));
  return select(x < -126, 0, result);
}

Value log2(Value x) {
  // A mantissa between sqrt(1/2) and sqrt(2) keeps the result accurate around x = 1.
  constexpr uint32_t rootOfHalfBits = 0x3F3504F3;
  const Value shifted = asInteger(x) - rootOfHalfBits;
  const Value excess = asFloat((shifted & mantissaMask) + rootOfHalfBits) - 1;
  const Value series =
      polynomial(excess, {0.129262766, -0.208933262, 0.215212557, -0.238675778, 0.287939075,
                          -0.360716259, 0.48091028, -0.721347199, 1.442695});
  const Value result = multiplyAdd(series, excess, toFloat(shiftRightSigned(shifted, 23)));
  const Value special = select(x < 0, NAN, select(x < 0x1p-126, -INFINITY, x));
  return select(below(asInteger(x) - (1U << 23), infinityBits - (1U << 23)), result, special);
}

Value roughLog2(Value x) {
  const Value bits = asInteger(x);
  const Value fraction = asFloat((bits & mantissaMask) | oneBits) - 1;
  return multiplyAdd(polynomial(fraction, {0.159218861, -0.582083519, 1.422864658}), fraction,
                     toFloat((bits >> 23) - 127));
}

Value toHalf(Value x) {
  if (hasHalfInstructions())
    return convertUnsigned(Type::i32, bitcast(Type::i16, convert(Type::f16, x)));
  const Value magnitude = select(equal(x, x), min(roundToSmallFloat(abs(x), 10), 0x7C00), 0x7E00);
  return magnitude | (asInteger(x) >> 16 & 0x8000);
}

Value fromHalf(Value bits) {
  if (hasHalfInstructions())
    return convert(Type::f32, bitcast(Type::f16, convert(Type::i16, bits)));
  return asFloat(asInteger(fromUnsignedFloat(bits & 0x7FFF, 10)) | (bits & 0x8000) << 16);
}

Value fromHalves(Value word, bool high) {
  const uint32_t width = word.width();
  if (!hasHalfInstructions() || width == 1) return fromHalf(high ? word >> 16 : word & 0xFFFF);
  // One shuffle serves both halves.
  const Value sorted = permute(reshape(Type::i16, asWhole(asFloat(word))),
                               [&](uint32_t each) { return each % width * 2 + each / width; });
  const Value kept = reshape(Type::f16, asWhole(reshape(Type::f32, sorted)));
  return convert(Type::f32, slice(kept, high ? width : 0, width));
}

Value toUnsignedFloat(Value x, uint32_t mantissaBits) {
  const uint32_t infinity = 31U << mantissaBits;
  const Value finite = min(roundToSmallFloat(max(x, 0), mantissaBits), infinity - 1);
  return select(x < INFINITY, finite, select(equal(x, x), infinity, infinity + 1));
}

Value fromUnsignedFloat(Value bits, uint32_t mantissaBits) {
  const Value placed = bits << (23 - mantissaBits);
  const Value normal =
      select(bits < (31U << mantissaBits), placed + biasDifference, placed | infinityBits);
  const Value denormal = toFloat(bits) * std::ldexp(1.0, -14 - static_cast<int>(mantissaBits));
  return select(bits < (1U << mantissaBits), denormal, asFloat(normal));
}

Value decodeSrgb(Value code) {
  // Counted down from white, and with a slope short enough to multiply exactly, both ends are
  // exact.
  const Value down = toFloat(code ^ 255);
  constexpr double slope = 40739 * 0x1p-27;
  const Value curve =
      polynomial(down, {-0.0781531515 * 0x1p-48, 0.168897669 * 0x1p-40, -0.19560905 * 0x1p-32,
                        -0.117529875 * 0x1p-24, 1.50589085 * 0x1p-16, -2.28274211 * 0x1p-8, 1});
  return select(down > 244, multiplyAdd(down, -slope, 255 * slope), curve);
}

Value encodeSrgb(Value linear) {
  const Value curve = polynomial(
      sqrt(sqrt(linear)), {0.0813286847, -0.335498507, 1.12267911, 0.196136702, -0.0646116314});
  return select(linear <= 0.0031308, linear * 12.92, curve);
}

Value derivative(Value value, bool vertical, bool fine) {
  const uint32_t step = vertical ? 2 : 1;
  const uint32_t cleared = fine ? step : 3;
  return permute(value, [&](uint32_t lane) { return (lane & ~cleared) | step; }) -
         permute(value, [&](uint32_t lane) { return lane & ~cleared; });
}

}  // namespace tandem::jit
