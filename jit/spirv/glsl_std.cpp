// The GLSL.std.450 instructions, in terms of the few functions that the back end has.
#include <fmt/core.h>
#include <spirv/unified1/GLSL.std.450.h>

#include <cmath>
#include <numbers>

#include "base/bits.hpp"
#include "jit/spirv/instructions.hpp"
#include "jit/spirv/interface.hpp"
#include "jit/spirv/memory.hpp"

namespace tandem::jit::spirv {
namespace {

using std::numbers::pi;

uint32_t mantissaBitsOf(Type type) { return type == Type::f64 ? 52 : 23; }
int32_t exponentBiasOf(Type type) { return type == Type::f64 ? 1023 : 127; }

Scalar signBitOf(Scalar x) {
  const uint32_t highest = bitsOf(x.type()) - 1;
  return asInteger(x) >> highest << highest;
}

Scalar exp2(Scalar x) { return apply(Op::exp2, x); }
Scalar log2(Scalar x) { return apply(Op::log2, x); }
Scalar exp(Scalar x) { return exp2(x * std::numbers::log2e); }
Scalar log(Scalar x) { return log2(x) * std::numbers::ln2; }
Scalar clamp(Scalar x, ir::Term low, ir::Term high) { return min(max(x, low), high); }
Scalar minOfNumbers(Scalar a, Scalar b) { return select(isNan(b), a, min(a, b)); }
Scalar maxOfNumbers(Scalar a, Scalar b) { return select(isNan(b), a, max(a, b)); }

Scalar withSignOf(Scalar magnitude, Scalar model) {
  return bitcast(model.type(), asInteger(magnitude) | signBitOf(model));
}

/// Whole powers are common in lighting, and multiplying is both quicker and closer.
Scalar power(Scalar base, Scalar exponent) {
  const float known = std::bit_cast<float>(static_cast<uint32_t>(exponent.known().value_or(0)));
  if (!(known >= 1 && known <= 256 && known == std::floor(known)))
    return exp2(exponent * log2(base));
  const auto whole = static_cast<uint32_t>(known);
  Scalar result = base;
  for (uint32_t bit = std::bit_floor(whole) >> 1; bit != 0; bit >>= 1)
    result = (whole & bit) != 0 ? result * result * base : result * result;
  return result;
}

Scalar arcTangent(Scalar y, Scalar x) {
  const Scalar larger = max(abs(x), abs(y));
  const Scalar ratio = select(equal(larger, 0), 0, min(abs(x), abs(y)) / larger);
  // A minimax fit of atan(t) / t in powers of t * t, for t from 0 to 1.
  const Scalar square = ratio * ratio;
  Scalar series = square * -0.00490976445;
  for (const double coefficient :
       {0.0250351502, -0.0606093834, 0.0999542958, -0.140503673, 0.19975607, -0.33332463})
    series = (series + coefficient) * square;
  Scalar angle = series * ratio + ratio;
  angle = select(abs(y) > abs(x), pi / 2 - angle, angle);
  return withSignOf(select(x < 0, pi - angle, angle), y);
}

Scalar cathetus(Scalar x) { return sqrt((1 - x) * (1 + x)); }

Scalar powerOfTwo(Type type, Scalar exponent) {
  const Scalar biased = convert(integerType(bitsOf(type)), exponent + exponentBiasOf(type));
  return bitcast(type, biased << mantissaBitsOf(type));
}

Scalar scaleByPowerOfTwo(Scalar x, Scalar exponent) {
  // In three steps, since the exponent can span more than a float's range.
  const Type type = x.type();
  const int32_t reach = (exponentBiasOf(type) - 3) * 3;
  if (bitsOf(exponent.type()) < 32) exponent = convert(Type::i32, exponent);
  const Scalar whole = convert(Type::i32, clamp(exponent, -reach, reach));
  const Scalar third = whole / 3;
  return x * powerOfTwo(type, third) * powerOfTwo(type, third) *
         powerOfTwo(type, whole - third - third);
}

Scalar highestBit(Scalar x) { return (bitsOf(x.type()) - 1) - apply(Op::countLeadingZeros, x); }

/// Absent where the instruction does not work on each component alone.
Scalar componentwise(uint32_t which, Scalar x, Scalar y, Scalar z) {
  const auto like = [&](double value) { return x.builder->number(x.type(), value); };
  switch (which) {
    case GLSLstd450Round:
    case GLSLstd450RoundEven: return apply(Op::roundEven, x);
    case GLSLstd450Trunc: return apply(Op::truncate, x);
    case GLSLstd450FAbs:
    case GLSLstd450SAbs: return abs(x);
    case GLSLstd450FSign:
    case GLSLstd450SSign: return select(x > 0, 1, select(x < 0, -1, like(0)));
    case GLSLstd450Floor: return floor(x);
    case GLSLstd450Ceil: return apply(Op::ceiling, x);
    case GLSLstd450Fract: return x - floor(x);
    case GLSLstd450Radians: return x * (pi / 180);
    case GLSLstd450Degrees: return x * (180 / pi);
    case GLSLstd450Sin: return apply(Op::sine, x);
    case GLSLstd450Cos: return apply(Op::cosine, x);
    case GLSLstd450Tan: return apply(Op::sine, x) / apply(Op::cosine, x);
    case GLSLstd450Asin: return arcTangent(x, cathetus(x));
    case GLSLstd450Acos: return arcTangent(cathetus(x), x);
    case GLSLstd450Atan: return arcTangent(x, like(1));
    case GLSLstd450Atan2: return arcTangent(x, y);
    case GLSLstd450Sinh: return (exp(x) - exp(-x)) * 0.5;
    case GLSLstd450Cosh: return (exp(x) + exp(-x)) * 0.5;
    case GLSLstd450Tanh: {
      const Scalar grown = exp(clamp(x, -10, 10) * 2);
      return (grown - 1) / (grown + 1);
    }
    case GLSLstd450Asinh: return withSignOf(log(abs(x) + sqrt(x * x + 1)), x);
    case GLSLstd450Acosh: return log(x + sqrt(x * x - 1));
    case GLSLstd450Atanh: return log((1 + x) / (1 - x)) * 0.5;
    case GLSLstd450Pow: return power(x, y);
    case GLSLstd450Exp: return exp(x);
    case GLSLstd450Log: return log(x);
    case GLSLstd450Exp2: return exp2(x);
    case GLSLstd450Log2: return log2(x);
    case GLSLstd450Sqrt: return sqrt(x);
    case GLSLstd450InverseSqrt: return 1 / sqrt(x);
    case GLSLstd450FMin:
    case GLSLstd450SMin: return min(x, y);
    case GLSLstd450FMax:
    case GLSLstd450SMax: return max(x, y);
    case GLSLstd450UMin: return apply(Op::minimumUnsigned, x, y);
    case GLSLstd450UMax: return apply(Op::maximumUnsigned, x, y);
    case GLSLstd450NMin: return minOfNumbers(x, y);
    case GLSLstd450NMax: return maxOfNumbers(x, y);
    case GLSLstd450FClamp:
    case GLSLstd450SClamp: return clamp(x, y, z);
    case GLSLstd450UClamp: return apply(Op::minimumUnsigned, apply(Op::maximumUnsigned, x, y), z);
    case GLSLstd450NClamp: return minOfNumbers(maxOfNumbers(x, y), z);
    case GLSLstd450FMix: return x * (1 - z) + y * z;
    case GLSLstd450Step: return select(y < x, 0, like(1));
    case GLSLstd450SmoothStep: {
      const Scalar t = clamp((z - x) / (y - x), 0, 1);
      return t * t * (3 - t * 2);
    }
    case GLSLstd450Fma: return x.builder->emit(Op::multiplyAdd, x.type(), {x, y, z});
    case GLSLstd450Ldexp: return scaleByPowerOfTwo(x, y);
    case GLSLstd450FindILsb: return select(equal(x, 0), -1, apply(Op::countTrailingZeros, x));
    case GLSLstd450FindSMsb: return highestBit(select(x < 0, ~x, x));
    case GLSLstd450FindUMsb: return highestBit(x);
    default: return {};
  }
}

Scalars withoutRowAndColumn(const Scalars& matrix, uint32_t side, uint32_t row, uint32_t column) {
  Scalars rest;
  for (uint32_t index = 0; index < matrix.size(); ++index)
    if (index % side != row && index / side != column) rest.push_back(matrix[index]);
  return rest;
}

Scalar determinant(const Scalars& matrix, uint32_t side);

Scalar cofactor(const Scalars& matrix, uint32_t side, uint32_t row, uint32_t column) {
  const Scalar minor = determinant(withoutRowAndColumn(matrix, side, row, column), side - 1);
  return (row + column) % 2 == 0 ? minor : -minor;
}

Scalar determinant(const Scalars& matrix, uint32_t side) {
  if (side == 1) return matrix[0];
  return dot(generate(side, [&](uint32_t row) { return cofactor(matrix, side, row, 0); }), matrix);
}

/// Absent where the instruction is not one on whole vectors or matrices.
Scalars geometric(uint32_t which, const Scalars& x, const Scalars& y, const Scalars& z) {
  const auto each = [&](const auto& make) { return generate(x.size(), make); };
  const auto length = [](const Scalars& v) { return v.size() == 1 ? abs(v[0]) : sqrt(dot(v, v)); };
  const auto side = static_cast<uint32_t>(std::lround(std::sqrt(x.size())));
  switch (which) {
    case GLSLstd450Length: return {length(x)};
    case GLSLstd450Distance: return {length(each([&](uint32_t i) { return x[i] - y[i]; }))};
    case GLSLstd450Normalize: {
      const Scalar scale = 1 / length(x);
      return each([&](uint32_t i) { return x[i] * scale; });
    }
    case GLSLstd450Cross:
      return each([&](uint32_t i) {
        return x[(i + 1) % 3] * y[(i + 2) % 3] - y[(i + 1) % 3] * x[(i + 2) % 3];
      });
    case GLSLstd450FaceForward: {
      const Scalar facing = dot(z, y) < 0;
      return each([&](uint32_t i) { return select(facing, x[i], -x[i]); });
    }
    case GLSLstd450Reflect: {
      const Scalar twice = dot(y, x) * 2;
      return each([&](uint32_t i) { return x[i] - twice * y[i]; });
    }
    case GLSLstd450Refract: {
      const Scalar eta = z[0];
      const Scalar cosine = dot(y, x);
      const Scalar k = 1 - eta * eta * (1 - cosine * cosine);
      const Scalar along = eta * cosine + sqrt(k);
      return each([&](uint32_t i) { return select(k < 0, 0, eta * x[i] - along * y[i]); });
    }
    case GLSLstd450Determinant: return {determinant(x, side)};
    case GLSLstd450MatrixInverse: {
      const Scalar scale = 1 / determinant(x, side);
      return each([&](uint32_t i) { return cofactor(x, side, i / side, i % side) * scale; });
    }
    default: return {};
  }
}

Scalar packNormalized(const Scalars& values, bool isSigned) {
  const auto bits = static_cast<uint32_t>(32 / values.size());
  Scalar word = values[0].builder->integer(0);
  for (uint32_t index = 0; index < values.size(); ++index) {
    const Scalar scaled =
        clamp(values[index], isSigned ? -1 : 0, 1) * lowBits(isSigned ? bits - 1 : bits);
    const Scalar field = convert(Type::i32, apply(Op::roundEven, scaled)) & lowBits(bits);
    word = word | field << index * bits;
  }
  return word;
}

Scalars unpackNormalized(Scalar word, uint32_t count, bool isSigned) {
  const uint32_t bits = 32 / count;
  return generate(count, [&](uint32_t index) {
    const Scalar field = apply(isSigned ? Op::shiftRightSigned : Op::shiftRight,
                               word << (32 - bits - index * bits), 32 - bits);
    return max(convert(Type::f32, field) / lowBits(isSigned ? bits - 1 : bits), -1);
  });
}

/// Absent where the instruction neither packs nor unpacks.
Scalars packing(uint32_t which, const Scalars& x) {
  switch (which) {
    case GLSLstd450PackSnorm4x8:
    case GLSLstd450PackSnorm2x16: return {packNormalized(x, true)};
    case GLSLstd450PackUnorm4x8:
    case GLSLstd450PackUnorm2x16: return {packNormalized(x, false)};
    case GLSLstd450UnpackSnorm4x8: return unpackNormalized(x[0], 4, true);
    case GLSLstd450UnpackSnorm2x16: return unpackNormalized(x[0], 2, true);
    case GLSLstd450UnpackUnorm4x8: return unpackNormalized(x[0], 4, false);
    case GLSLstd450UnpackUnorm2x16: return unpackNormalized(x[0], 2, false);
    case GLSLstd450PackHalf2x16:
      return {apply(Op::toHalf, Type::i32, x[0]) | apply(Op::toHalf, Type::i32, x[1]) << 16};
    case GLSLstd450PackDouble2x32:
      return {bitcast(Type::f64, convertUnsigned(Type::i64, x[0]) | convertUnsigned(Type::i64, x[1])
                                                                        << 32)};
    case GLSLstd450UnpackDouble2x32:
      return {convert(Type::i32, asInteger(x[0])), convert(Type::i32, asInteger(x[0]) >> 32)};
    case GLSLstd450UnpackHalf2x16:
      return {apply(Op::fromHalf, Type::f32, x[0] & 0xFFFF),
              apply(Op::fromHalf, Type::f32, x[0] >> 16)};
    default: return {};
  }
}

/// The fractions and whole parts, or the significands and exponents, of `values`.
std::pair<Scalars, Scalars> split(const Scalars& values, bool intoExponent) {
  Scalars first;
  Scalars second;
  for (const Scalar x : values) {
    if (intoExponent) {
      const uint32_t mantissaBits = mantissaBitsOf(x.type());
      const int32_t halfExponent = exponentBiasOf(x.type()) - 1;
      const Scalar magnitude = asInteger(x) ^ signBitOf(x);
      const Scalar exponent = (magnitude >> mantissaBits) - halfExponent;
      const Scalar zero = equal(exponent, -halfExponent);
      const Scalar significand = select(zero, 0, magnitude - (exponent << mantissaBits));
      first.push_back(withSignOf(bitcast(x.type(), significand), x));
      second.push_back(select(zero, 0, exponent));
    } else {
      second.push_back(apply(Op::truncate, x));
      first.push_back(withSignOf(select(equal(x, second.back()), 0, x - second.back()), x));
    }
  }
  return {first, second};
}

/// Halves are worked on as singles, and rounded once at the end.
Scalars widened(Scalars values) {
  for (Scalar& value : values) value = widenHalf(value);
  return values;
}

Scalars convertedTo(const DataType& type, Scalars values) {
  const std::vector<Type> types = type.scalarTypes();
  for (size_t index = 0; index < values.size(); ++index)
    values[index] = convert(types.at(index), values[index]);
  return values;
}

}  // namespace

Scalars extendedInstruction(Context& context, const Instruction& instruction) {
  const uint32_t which = instruction[1];
  const DataType& resultType = context.types[instruction.type];
  switch (which) {
    case GLSLstd450InterpolateAtCentroid:
      return interpolateAt(context, instruction, ir::Sampling::centroid);
    case GLSLstd450InterpolateAtSample:
      return interpolateAt(context, instruction, ir::Sampling::atSample);
    case GLSLstd450InterpolateAtOffset:
      return interpolateAt(context, instruction, ir::Sampling::atOffset);
    case GLSLstd450Modf:
    case GLSLstd450Frexp: {
      auto [first, second] =
          split(widened(context.values.scalars(instruction[2])), which == GLSLstd450Frexp);
      const Pointer target = pointerOf(context, instruction[3]);
      store(context, target, convertedTo(*target.type, second));
      return convertedTo(resultType, first);
    }
    case GLSLstd450ModfStruct:
    case GLSLstd450FrexpStruct: {
      auto [first, second] =
          split(widened(context.values.scalars(instruction[2])), which == GLSLstd450FrexpStruct);
      first.insert(first.end(), second.begin(), second.end());
      return convertedTo(resultType, first);
    }
    default: break;
  }

  const Scalars x = widened(context.values.scalars(instruction[2]));
  const Scalars y = instruction.size() > 3 ? widened(context.values.scalars(instruction[3])) : x;
  const Scalars z = instruction.size() > 4 ? widened(context.values.scalars(instruction[4])) : x;
  Scalars results = geometric(which, x, y, z);
  if (results.empty()) results = packing(which, x);
  if (results.empty())
    results = generate(x.size(), [&](uint32_t index) {
      const Scalar result =
          componentwise(which, x[index], component(y, index), component(z, index));
      if (!result) throw ir::ShaderError{fmt::format("it uses GLSL.std.450 instruction {}", which)};
      return result;
    });
  return convertedTo(resultType, results);
}

}  // namespace tandem::jit::spirv
