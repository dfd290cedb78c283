// Mathematical functions and format conversions for which the CPU has no instruction. They use only
// correctly rounded operations, so every CPU gives the same bits.
#pragma once

#include <initializer_list>

#include "jit/backend/value.hpp"

namespace tandem::jit {

/// Evaluates a polynomial by Horner's method. The coefficients start with the highest power's.
Value polynomial(Value x, std::initializer_list<double> coefficients);

Value sine(Value x);
Value cosine(Value x);
Value exp2(Value x);
Value log2(Value x);
/// A logarithm that is within 0.001, and exact at powers of two: enough to choose a mip level.
Value roughLog2(Value x);

/// Convert between an f32 and the bits of a half, held in an i32.
Value toHalf(Value x);
Value fromHalf(Value bits);
/// Converts the low or the high half of a 32-bit word.
Value fromHalves(Value word, bool high);
/// Convert between an f32 and the bits of an unsigned float with five exponent bits, as in
/// VK_FORMAT_B10G11R11_UFLOAT_PACK32.
Value toUnsignedFloat(Value x, uint32_t mantissaBits);
Value fromUnsignedFloat(Value bits, uint32_t mantissaBits);

/// Converts an sRGB code, an i32 from 0 to 255, to a linear value.
Value decodeSrgb(Value code);
/// Applies the sRGB transfer function. The argument and the result range from 0 to 1.
Value encodeSrgb(Value linear);

/// The difference between neighbouring lanes of each 2x2 quad.
Value derivative(Value value, bool vertical, bool fine);

}  // namespace tandem::jit
