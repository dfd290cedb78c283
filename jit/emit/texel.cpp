#include "jit/emit/texel.hpp"

#include <algorithm>

#include "base/bits.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/math.hpp"

namespace tandem::jit {
namespace {

constexpr uint32_t alpha = 3;

Value unsignedField(const Values& words, Channel channel) {
  return words[channel.firstBit / 32] >> channel.firstBit % 32 & lowBits(channel.bits);
}

Value signedField(const Values& words, Channel channel) {
  const Value word = words[channel.firstBit / 32];
  return shiftRightSigned(word << (32 - channel.bits - channel.firstBit % 32), 32 - channel.bits);
}

Value decodeChannel(const FormatInfo& format, const Values& words, uint32_t index) {
  const Channel channel = format.channels[index];
  const Value field = unsignedField(words, channel);
  switch (format.numeric) {
    case Numeric::uint: return field;
    case Numeric::sint: return signedField(words, channel);
    case Numeric::uscaled: return toFloat(field);
    case Numeric::sscaled: return toFloat(signedField(words, channel));
    case Numeric::snorm:
      return max(normalize(toFloat(signedField(words, channel)), channel.bits - 1), -1);
    case Numeric::sfloat:
      if (channel.bits == 32) return asFloat(field);
      return fromHalves(words[channel.firstBit / 32], channel.firstBit % 32 != 0);
    case Numeric::ufloat:
      if (format.format != VK_FORMAT_E5B9G9R9_UFLOAT_PACK32)
        return fromUnsignedFloat(field, channel.bits - 5);
      return toFloat(field) * asFloat(((words[0] >> 27) + (127 - 15 - 9)) << 23);
    default:
      return format.numeric == Numeric::srgb && index != alpha
                 ? decodeSrgb(field)
                 : normalize(toFloat(field), channel.bits);
  }
}

Values assemble(const FormatInfo& format, const std::function<Value(uint32_t)>& fieldOf) {
  Values words(format.words());
  for (uint32_t index = 0; index < format.channels.size(); ++index) {
    const Channel channel = format.channels[index];
    if (channel.bits == 0) continue;
    const Value placed = fieldOf(index) << channel.firstBit % 32;
    Value& word = words[channel.firstBit / 32];
    word = word ? word | placed : placed;
  }
  return words;
}

Value encodeChannel(const FormatInfo& format, Value value, uint32_t index) {
  const uint32_t bits = format.channels[index].bits;
  if (bits == 32) return asInteger(value);
  const auto highest = static_cast<int32_t>(lowBits(bits));
  switch (format.numeric) {
    case Numeric::uint: return minUnsigned(asInteger(value), highest);
    case Numeric::sint: return clamp(asInteger(value), -highest / 2 - 1, highest / 2) & highest;
    case Numeric::snorm:
      return nearestInteger(clamp(asFloat(value), -1, 1) * (highest / 2)) & highest;
    case Numeric::sfloat: return toHalf(asFloat(value));
    case Numeric::ufloat: return toUnsignedFloat(asFloat(value), bits - 5);
    default: {
      const Value clamped = clamp(asFloat(value), 0, 1);
      const bool curved = format.numeric == Numeric::srgb && index != alpha;
      return nearestInteger((curved ? encodeSrgb(clamped) : clamped) * highest);
    }
  }
}

}  // namespace

Values gatherTexels(uint32_t texelBytes, const Addresses& addresses) {
  Values words = texelBytes >= 4 ? gather(Type::i32, texelBytes / 4, addresses) : Values{};
  // Exactly the texel's bytes: those after it may lie beyond the mapping.
  const auto part = [&](Type type, uint32_t offset) {
    const Addresses later{at(addresses.base, offset), addresses.offsets, addresses.mask};
    return convertUnsigned(Type::i32, gather(type, 1, later)[0]);
  };
  if (texelBytes % 4 == 1) words.push_back(part(Type::i8, texelBytes - 1));
  if (texelBytes % 4 >= 2) words.push_back(part(Type::i16, texelBytes & ~3U));
  if (texelBytes % 4 == 3) words.back() = words.back() | part(Type::i8, texelBytes - 1) << 16;
  return words;
}

void scatterTexels(uint32_t texelBytes, const Addresses& addresses, const Values& words) {
  scatter(addresses,
          texelBytes >= 4 ? words : Values{convert(integerType(texelBytes * 8), words[0])});
}

Value missingChannel(const FormatInfo& format, uint32_t channel) {
  const Value value = channel == alpha ? 1 : 0;
  return format.isInteger() ? asInteger(value) : toFloat(value);
}

Color decodeTexel(const FormatInfo& format, const Values& words) {
  Color color;
  for (uint32_t index = 0; index < color.size(); ++index)
    color[index] = format.channels[index].bits != 0 ? decodeChannel(format, words, index)
                                                    : missingChannel(format, index);
  return color;
}

Values encodeTexel(const FormatInfo& format, const Color& color) {
  if (!hasUnormBytes(format))
    return assemble(format,
                    [&](uint32_t index) { return encodeChannel(format, color[index], index); });
  // Packing takes what is negative to 0, and so NaN too, which the operands' order lets through.
  Color steps;
  std::ranges::transform(color, steps.begin(),
                         [](Value value) { return min(1, asFloat(value)) * 255; });
  return encodeSteps(format, steps);
}

bool countsSteps(const FormatInfo& format) { return format.numeric == Numeric::unorm; }

Color decodeSteps(const FormatInfo& format, const Values& words) {
  FormatInfo scaled = format;
  scaled.numeric = Numeric::uscaled;
  return decodeTexel(scaled, words);
}

Values encodeSteps(const FormatInfo& format, const Color& steps) {
  if (!hasUnormBytes(format))
    return assemble(format, [&](uint32_t index) {
      return min(nearestInteger(steps[index]), lowBits(format.channels[index].bits));
    });
  std::array<Value, 4> bytes;
  for (uint32_t index = 0; index < bytes.size(); ++index)
    bytes[format.channels[index].firstBit / 8] = nearestInteger(steps[index]);
  return {saturatedBytes(bytes)};
}

Value normalize(Value steps, uint32_t bits) {
  const auto highest = static_cast<float>(lowBits(bits));
  // A product is quicker, but the highest code must give exactly 1, and 24 bits must survive.
  const bool productServes = highest * (1 / highest) == 1 && bits <= 16;
  return productServes ? steps * (1 / highest) : steps / highest;
}

bool hasUnormBytes(const FormatInfo& format) {
  return format.numeric == Numeric::unorm &&
         std::ranges::all_of(format.channels, [](Channel channel) { return channel.bits == 8; });
}

}  // namespace tandem::jit
