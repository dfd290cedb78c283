// Emits conversions between a format's bits and the values that shaders see, for a vector of
// texels.
#pragma once

#include <array>

#include "base/format.hpp"
#include "jit/emit/gather.hpp"

namespace tandem::jit {

/// Red, green, blue and alpha: i32 for an integer format, f32 for any other.
using Color = std::array<Value, 4>;

/// Loads each lane's texel as i32 words. The last word is padded with zeros.
Values gatherTexels(uint32_t texelBytes, const Addresses& addresses);
void scatterTexels(uint32_t texelBytes, const Addresses& addresses, const Values& words);

/// The value of a channel that the format lacks.
Value missingChannel(const FormatInfo& format, uint32_t channel);
Color decodeTexel(const FormatInfo& format, const Values& words);
/// Encodes a colour, clamped to what the format can hold. The channels' bits are read as the
/// format's kind of number, whether they are typed i32 or f32.
Values encodeTexel(const FormatInfo& format, const Color& color);

/// Whether the format's channels can be decoded as "steps": the stored integer as a float, not yet
/// divided by its largest value. Filters and blends that work on steps scale only once.
bool countsSteps(const FormatInfo& format);
Color decodeSteps(const FormatInfo& format, const Values& words);
/// Encodes steps, none of which may be negative, NaN or beyond 2^30.
Values encodeSteps(const FormatInfo& format, const Color& steps);
/// Scales the steps of a channel of `bits` bits to the range 0 to 1.
Value normalize(Value steps, uint32_t bits);

/// Whether the format has four 8-bit UNORM channels, which integer arithmetic can average.
bool hasUnormBytes(const FormatInfo& format);

}  // namespace tandem::jit
