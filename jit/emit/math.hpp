// Functions that the CPU lacks. They use exact operations only, so every CPU gives the same bits.
#pragma once

#include <initializer_list>

#include "jit/backend/value.hpp"

namespace tandem::jit {

/// The coefficients start with the highest power's.
Value polynomial(Value x, std::initializer_list<double> coefficients);

Value sine(Value x);
Value cosine(Value x);
Value exp2(Value x);
Value log2(Value x);
/// Within 0.001, and exact at powers of two: enough to choose a mip level.
Value roughLog2(Value x);

/// Between f32 and the bits, in an i32, of a float with five exponent bits. Half has a sign bit
/// above ten of mantissa; the others have none.
Value toHalf(Value x);
Value fromHalf(Value bits);
/// The low or the high one of a word.
Value fromHalves(Value word, bool high);
Value toUnsignedFloat(Value x, uint32_t mantissaBits);
Value fromUnsignedFloat(Value bits, uint32_t mantissaBits);

/// From an i32 of 0 to 255.
Value decodeSrgb(Value code);
/// From 0 to 1, to the same.
Value encodeSrgb(Value linear);

/// The change to the next lane of the quad.
Value derivative(Value value, bool vertical, bool fine);

}  // namespace tandem::jit
