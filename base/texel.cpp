#include "base/texel.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "base/bits.hpp"

namespace tandem {
namespace {

constexpr uint32_t alphaChannel = 3;
// Halves, the 11- and 10-bit floats and the shared exponent all have this exponent field.
constexpr uint32_t exponentBits = 5;
constexpr int exponentBias = 15;
constexpr uint32_t specialExponent = 31;
constexpr uint32_t halfMantissaBits = 10;
constexpr uint32_t halfSign = 0x8000;
constexpr int sharedMantissaBits = 9;
constexpr uint32_t sharedExponentShift = 27;

/// Unlike `std::nearbyint`, this does not depend on the rounding mode of the caller's thread.
int64_t roundToEven(double value) {
  const double below = std::floor(value);
  const double fraction = value - below;
  const auto whole = static_cast<int64_t>(below);
  return fraction > 0.5 || (fraction == 0.5 && whole % 2 != 0) ? whole + 1 : whole;
}

double clampNumber(double value, double low, double high) {
  return std::isnan(value) ? 0 : std::clamp(value, low, high);
}

double encodeSrgb(double linear) {
  return linear <= 0.0031308 ? linear * 12.92 : 1.055 * std::pow(linear, 1 / 2.4) - 0.055;
}

double decodeSrgb(double encoded) {
  return encoded <= 0.04045 ? encoded / 12.92 : std::pow((encoded + 0.055) / 1.055, 2.4);
}

/// The exponent and mantissa fields for a magnitude. One that is too large becomes `overflow`.
uint32_t encodeMagnitude(double magnitude, uint32_t mantissaBits, uint32_t overflow) {
  const uint32_t infinity = specialExponent << mantissaBits;
  if (std::isnan(magnitude)) return infinity | 1U << (mantissaBits - 1);
  if (std::isinf(magnitude)) return infinity;
  if (magnitude == 0) return 0;

  const int exponent = std::max(std::ilogb(magnitude), 1 - exponentBias);
  const int64_t significand =
      roundToEven(std::ldexp(magnitude, static_cast<int>(mantissaBits) - exponent));
  // The significand's leading one adds the last unit to the exponent field, and a carry one more.
  const int64_t fields = (int64_t{exponent + exponentBias - 1} << mantissaBits) + significand;
  return static_cast<uint32_t>(std::min<int64_t>(fields, overflow));
}

float decodeMagnitude(uint32_t fields, uint32_t mantissaBits) {
  const uint32_t exponent = fields >> mantissaBits;
  const uint32_t leadingOne = 1U << mantissaBits;
  const uint32_t mantissa = fields % leadingOne;
  if (exponent == specialExponent)
    return mantissa == 0 ? std::numeric_limits<float>::infinity()
                         : std::numeric_limits<float>::quiet_NaN();
  return std::ldexp(
      static_cast<float>(exponent == 0 ? mantissa : leadingOne + mantissa),
      static_cast<int>(std::max(exponent, 1U)) - exponentBias - static_cast<int>(mantissaBits));
}

uint32_t encodeHalf(float value) {
  return (std::signbit(value) ? halfSign : 0) |
         encodeMagnitude(std::fabs(value), halfMantissaBits, specialExponent << halfMantissaBits);
}

float decodeHalf(uint32_t bits) {
  const float magnitude = decodeMagnitude(bits % halfSign, halfMantissaBits);
  return bits >= halfSign ? -magnitude : magnitude;
}

/// Finite values stay finite in the 11- and 10-bit floats.
uint32_t encodeUnsignedFloat(float value, uint32_t bits) {
  const uint32_t mantissaBits = bits - exponentBits;
  const uint32_t largestFinite = (specialExponent << mantissaBits) - 1;
  return value < 0 ? 0 : encodeMagnitude(value, mantissaBits, largestFinite);
}

/// Follows "RGB to Shared Exponent Conversion" in the specification, which rounds halves up.
uint32_t packSharedExponent(const VkClearColorValue& value) {
  constexpr double largest = 511.0 / 512 * 65536;
  std::array<double, 3> rgb{};
  for (size_t index = 0; index < rgb.size(); ++index)
    rgb[index] = clampNumber(value.float32[index], 0, largest);
  const double brightest = std::ranges::max(rgb);

  int exponent = brightest == 0 ? 0 : std::max(std::ilogb(brightest) + exponentBias + 1, 0);
  const auto mantissa = [&exponent](double channel) {
    return static_cast<uint32_t>(
        std::lround(std::ldexp(channel, exponentBias + sharedMantissaBits - exponent)));
  };
  if (mantissa(brightest) == 1U << sharedMantissaBits) ++exponent;

  uint32_t word = static_cast<uint32_t>(exponent) << sharedExponentShift;
  for (size_t index = 0; index < rgb.size(); ++index)
    word |= mantissa(rgb[index]) << (index * sharedMantissaBits);
  return word;
}

VkClearColorValue unpackSharedExponent(uint32_t word) {
  const int exponent =
      static_cast<int>(word >> sharedExponentShift) - exponentBias - sharedMantissaBits;
  const auto channel = [&](uint32_t index) {
    const uint64_t mantissa = word >> (index * sharedMantissaBits) & lowBits(sharedMantissaBits);
    return std::ldexp(static_cast<float>(mantissa), exponent);
  };
  return {.float32 = {channel(0), channel(1), channel(2), 1}};
}

Numeric channelNumeric(const FormatInfo& format, uint32_t channel) {
  const bool linearAlpha = format.numeric == Numeric::srgb && channel == alphaChannel;
  return linearAlpha ? Numeric::unorm : format.numeric;
}

/// `word` is the value as a shader holds it: the bits of a float, or an integer.
int64_t encodeChannel(Numeric numeric, uint32_t bits, uint32_t word) {
  const auto real = std::bit_cast<float>(word);
  const auto unsignedMax = static_cast<double>(lowBits(bits));
  const auto signedMax = static_cast<double>(lowBits(bits - 1));
  switch (numeric) {
    case Numeric::unorm: return roundToEven(clampNumber(real, 0, 1) * unsignedMax);
    case Numeric::srgb: return roundToEven(encodeSrgb(clampNumber(real, 0, 1)) * unsignedMax);
    case Numeric::snorm: return roundToEven(clampNumber(real, -1, 1) * signedMax);
    case Numeric::uscaled: return roundToEven(clampNumber(real, 0, unsignedMax));
    case Numeric::sscaled: return roundToEven(clampNumber(real, -signedMax - 1, signedMax));
    case Numeric::uint: return roundToEven(clampNumber(word, 0, unsignedMax));
    case Numeric::sint:
      return roundToEven(clampNumber(static_cast<int32_t>(word), -signedMax - 1, signedMax));
    case Numeric::ufloat: return encodeUnsignedFloat(real, bits);
    case Numeric::sfloat: return bits == 32 ? word : encodeHalf(real);
  }
  return 0;
}

uint32_t floatBits(double value) { return std::bit_cast<uint32_t>(static_cast<float>(value)); }

uint32_t decodeChannel(Numeric numeric, uint32_t bits, uint32_t field) {
  const int32_t signedField = static_cast<int32_t>(field << (32 - bits)) >> (32 - bits);
  const auto unsignedMax = static_cast<double>(lowBits(bits));
  const auto signedMax = static_cast<double>(lowBits(bits - 1));
  switch (numeric) {
    case Numeric::unorm: return floatBits(field / unsignedMax);
    case Numeric::srgb: return floatBits(decodeSrgb(field / unsignedMax));
    case Numeric::snorm: return floatBits(std::max(signedField / signedMax, -1.0));
    case Numeric::uscaled: return floatBits(field);
    case Numeric::sscaled: return floatBits(signedField);
    case Numeric::uint: return field;
    case Numeric::sint: return static_cast<uint32_t>(signedField);
    case Numeric::ufloat: return floatBits(decodeMagnitude(field, bits - exponentBits));
    case Numeric::sfloat: return bits == 32 ? field : floatBits(decodeHalf(field));
  }
  return 0;
}

}  // namespace

TexelWords packTexel(const FormatInfo& format, const VkClearColorValue& value) {
  if (format.format == VK_FORMAT_E5B9G9R9_UFLOAT_PACK32) return {packSharedExponent(value)};

  const auto values = std::bit_cast<std::array<uint32_t, 4>>(value);
  TexelWords words{};
  for (uint32_t index = 0; index < values.size(); ++index) {
    const auto [firstBit, bits] = format.channels[index];
    if (bits == 0) continue;
    const auto field =
        static_cast<uint64_t>(encodeChannel(channelNumeric(format, index), bits, values[index]));
    words[firstBit / 32] |= static_cast<uint32_t>(field & lowBits(bits)) << (firstBit % 32);
  }
  return words;
}

VkClearColorValue unpackTexel(const FormatInfo& format, const TexelWords& words) {
  if (format.format == VK_FORMAT_E5B9G9R9_UFLOAT_PACK32) return unpackSharedExponent(words[0]);

  std::array<uint32_t, 4> values{0, 0, 0, format.isInteger() ? 1 : floatBits(1)};
  for (uint32_t index = 0; index < values.size(); ++index) {
    const auto [firstBit, bits] = format.channels[index];
    if (bits == 0) continue;
    const auto field =
        static_cast<uint32_t>(words[firstBit / 32] >> (firstBit % 32) & lowBits(bits));
    values[index] = decodeChannel(channelNumeric(format, index), bits, field);
  }
  return std::bit_cast<VkClearColorValue>(values);
}

}  // namespace tandem
