// Between a format's bits and the values that shaders see, a vector of texels at a time.
#pragma once

#include <array>

#include "base/format.hpp"
#include "jit/emit/gather.hpp"

namespace tandem::jit {

/// Red, green, blue and alpha: i32 for an integer format, f32 for any other.
using Color = std::array<Value, 4>;

/// A texel's bytes as i32 words, the last one filled up with zeros.
Values gatherTexels(uint32_t texelBytes, const Addresses& addresses);
void scatterTexels(uint32_t texelBytes, const Addresses& addresses, const Values& words);

/// The value of a channel that the format lacks.
Value missingChannel(const FormatInfo& format, uint32_t channel);
Color decodeTexel(const FormatInfo& format, const Values& words);
/// Clamps to what the format can hold. Either type of `color` is taken as the format's own.
Values encodeTexel(const FormatInfo& format, const Color& color);

/// A normalised format's channels as floats that count its steps. Filters and blends that work on
/// those scale only once.
bool countsSteps(const FormatInfo& format);
Color decodeSteps(const FormatInfo& format, const Values& words);
/// None may be negative, NaN or beyond 2^30.
Values encodeSteps(const FormatInfo& format, const Color& steps);
Value normalize(Value steps, uint32_t bits);

/// Four channels of eight bits that stand for 0 to 1, which integer arithmetic can average.
bool hasUnormBytes(const FormatInfo& format);

}  // namespace tandem::jit
