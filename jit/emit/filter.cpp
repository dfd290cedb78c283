#include "jit/emit/filter.hpp"

#include <algorithm>
#include <cstddef>

#include "base/bits.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"

namespace tandem::jit {
namespace {

using Operand = ir::ImageOperand;

/// More than any texel offset.
constexpr int32_t offsetReach = 64;

Value modulo(Value index, Value period) {
  return index - period * toInteger(floor((toFloat(index) + 0.5) / toFloat(period)));
}

/// Both halves of each lane get the lane's value.
Value inBothHalves(Value weight) {
  return reshape(Type::i16, broadcast(weight | weight << 16, currentTarget().lanes));
}

Value multiplyHigh(Value a, Value b) {
  return convert(Type::i16, convertUnsigned(Type::i32, a) * convertUnsigned(Type::i32, b) >> 16);
}

/// Filters 8-bit channels as 16-bit integers, two to a lane: the even bytes and the odd ones.
/// After the first blend they have eight bits of fraction.
struct PackedFilter {
  static Values first(Value left, Value right, Value weight) {
    const Value a = reshape(Type::i16, left);
    const Value b = reshape(Type::i16, right);
    const Value factor = inBothHalves(weight);
    return {(a << 8) + ((b & 0xFF) - (a & 0xFF)) * factor,
            (a & 0xFF00) + ((b >> 8) - (a >> 8)) * factor};
  }

  static Values only(Value texel) {
    const Value a = reshape(Type::i16, texel);
    return {a << 8, a & 0xFF00};
  }

  // In this form, two equal inputs come out unchanged.
  static Value next(Value a, Value b, Value weight) {
    const Value factor = inBothHalves(weight) << (16 - weightBits);
    return a - multiplyHigh(a, factor) + multiplyHigh(b, factor);
  }

  static Color finish(const FormatInfo& format, const Values& halves) {
    Color color;
    for (uint32_t channel = 0; channel < color.size(); ++channel) {
      const uint32_t byte = format.channels[channel].firstBit / 8;
      const Value pair = reshape(Type::i32, halves[byte % 2]);
      color[channel] = toFloat(byte < 2 ? pair & 0xFFFF : pair >> 16) * (1.0 / (255 * weightOne));
    }
    return color;
  }
};

/// An index that has an offset, or lies in a mode without a short cut.
Value wrap(Value index, VkSamplerAddressMode mode, Value size) {
  switch (mode) {
    case VK_SAMPLER_ADDRESS_MODE_REPEAT: return minUnsigned(modulo(index, size), size - 1);
    case VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT: {
      const Value inPeriod = modulo(index, size * 2);
      return clamp(min(inPeriod, size * 2 - 1 - inPeriod), 0, size - 1);
    }
    case VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE: return min(max(index, ~index), size - 1);
    default: return clamp(index, 0, size - 1);
  }
}

/// Runs `change` on the corners only if the condition holds.
void changeIf(Value condition, std::vector<Values>& corners, const std::function<void()>& change) {
  const auto flat = [&] {
    Values all;
    for (const Values& words : corners) all.insert(all.end(), words.begin(), words.end());
    return all;
  };
  const Values before = flat();
  const auto changed = [&] {
    change();
    return flat();
  };
  const Values after = choose(condition, changed, [&] { return Values{before}; });
  auto next = after.begin();
  for (Values& words : corners)
    for (Value& word : words) word = *next++;
}

}  // namespace

Filter::Filter(const ImageRequest& request, const ImageView& view, SamplerKey key, Value sampler)
    : request_{request}, operation_{request.operation}, view_{view}, key_{key}, sampler_{sampler} {
  const FormatInfo& format = view.format();
  const bool gathers = operation_.action == ir::ImageAction::gather;
  const bool seamless = operation_.cube && key.coordinates != Coordinates::nonSeamless;
  const auto modes = std::span{key.addressModes}.first(seamless ? 0 : operation_.dimensions);
  linear_ = key.magnifyLinear || key.minifyLinear || gathers;
  inSteps_ = countsSteps(format) && !gathers && !operation_.compare &&
             std::ranges::count(modes, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER) == 0;
  packed_ = inSteps_ && linear_ && hasUnormBytes(format);
  unbounded_ = !operation_.compare &&
               (format.numeric == Numeric::sfloat || format.numeric == Numeric::ufloat);
}

/// From 256ths of a texel from the image's edge, to the same from the first texel's centre.
Value Filter::toFixed(Value scaled, Value linearLanes) const {
  const auto centred = [&] { return nearestInteger(scaled) - weightOne / 2; };
  const auto nearest = [&] { return toInteger(floor(scaled)) & -weightOne; };
  if (linearLanes) return select(linearLanes, centred(), nearest());
  return linear_ ? centred() : nearest();
}

Filter::Taps Filter::tapsAlong(uint32_t axis, const FilterPlace& place, Value size) const {
  const auto mode = static_cast<VkSamplerAddressMode>(key_.addressModes[axis]);
  const Value scale = key_.coordinates == Coordinates::unnormalized ? Value{1.0 * weightOne}
                                                                    : toFloat(size) * weightOne;
  const Value u = place.coordinates[axis];
  const Value offset = request_.bits(Operand::offset + axis);
  const auto at = [&](Value scaled) {
    const Value fixed = toFixed(scaled, place.linearLanes);
    const Value first = shiftRightSigned(fixed, weightBits);
    return Taps{.index = {first, first + 1}, .weight = fixed & (weightOne - 1)};
  };

  // Beyond the outermost centres, a filter yields what it does on them.
  if (!place.face && mode == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE &&
      operation_.action != ir::ImageAction::gather) {
    const Value scaled = operation_.offset ? u * scale + toFloat(offset * weightOne) : u * scale;
    if (!linear_) {
      const Value texels = u * (scale * (1.0 / weightOne));
      return {.index = {toInteger(clamp(operation_.offset ? texels + toFloat(offset) : texels, 0,
                                        toFloat(size - 1)))}};
    }
    Taps taps = at(clamp(scaled, weightOne / 2, toFloat(size * weightOne - weightOne / 2)));
    taps.index[1] = min(taps.index[1], size - 1);
    taps.adjacent = true;
    return taps;
  }

  const Value reach = toFloat(size + offsetReach) * weightOne;
  const bool repeats = !place.face && mode == VK_SAMPLER_ADDRESS_MODE_REPEAT;
  const bool mirrors = !place.face && mode == VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT;
  Taps taps = at(repeats   ? (u - floor(u)) * scale
                 : mirrors ? multiplyAdd(floor(u * 0.5), -2, u) * scale
                           : clamp(u * scale, -reach, reach));
  if (repeats && !operation_.offset) {
    // The first index is at least -1, which as unsigned is beyond the last.
    taps.index = {minUnsigned(taps.index[0], size - 1),
                  select(below(taps.index[1], size), taps.index[1], 0)};
    return taps;
  }
  for (uint32_t tap = 0; tap < 2; ++tap) {
    const Value index = taps.index[tap] + offset;
    if (place.face) {
      taps.index[tap] = linear_ ? clamp(index, -1, size) : clamp(index, 0, size - 1);
      continue;
    }
    taps.index[tap] = wrap(index, mode, size);
    if (mode == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER) taps.onBorder[tap] = ~below(index, size);
  }
  return taps;
}

Filter::Footprint Filter::footprint(const FilterPlace& place, const Level& level) const {
  Footprint made{.place = place, .level = level};
  for (uint32_t axis = 0; axis < operation_.dimensions; ++axis)
    made.axes.push_back(tapsAlong(axis, place, level.size[axis]));
  return made;
}

TexelPlace Filter::placeOf(const Footprint& footprint, uint32_t corner) {
  const auto& [axes, place, level] = footprint;
  TexelPlace texel{.layer = place.face && place.layer ? place.face + place.layer
                            : place.face              ? place.face
                                                      : place.layer};
  for (uint32_t axis = 0; axis < axes.size(); ++axis)
    texel.coordinates[axis] = axes[axis].index[corner >> axis & 1];
  return texel;
}

TexelPlace Filter::placeOnCube(const Footprint& footprint, uint32_t corner) {
  TexelPlace texel = placeOf(footprint, corner);
  texel.layer = footprint.place.face;
  texel = wrapAroundCube(texel, footprint.level.size[0]);
  if (footprint.place.layer) texel.layer = texel.layer + footprint.place.layer;
  return texel;
}

// A texel without weight, or under the border, is loaded but not used.
void Filter::recordAccesses(const Footprint& footprint) const {
  if (!footprint.place.instrumented) return;
  view_.recordAccesses(
      request_.context, request_.accessType(), [this, &footprint](const auto& record) {
        const std::vector<Taps>& taps = footprint.axes;
        for (uint32_t corner = 0; corner < cornerCount(); ++corner) {
          Value mask = footprint.place.instrumented;
          for (uint32_t axis = 0; axis < taps.size(); ++axis) {
            const uint32_t tap = corner >> axis & 1;
            if (const Value outside = taps[axis].onBorder[tap]) mask = mask & ~outside;
            if (tap == 1 && operation_.action != ir::ImageAction::gather)
              mask = mask & nonZero(taps[axis].weight);
          }
          when(any(mask), [&] {
            record(footprint.level,
                   (linear_ && footprint.place.face ? placeOnCube : placeOf)(footprint, corner),
                   mask);
          });
        }
      });
}

std::vector<Values> Filter::loadPairs(const Footprint& footprint, uint32_t count) const {
  std::vector<Values> corners;
  for (uint32_t corner = 0; corner < count; corner += 2) {
    const Values pair = view_.loadPair(footprint.level, placeOf(footprint, corner));
    const auto middle = pair.begin() + std::ssize(pair) / 2;
    corners.emplace_back(pair.begin(), middle);
    corners.emplace_back(middle, pair.end());
  }
  return corners;
}

std::vector<Values> Filter::loadOnCube(const Footprint& footprint) const {
  const Value side = footprint.level.size[0];
  const auto wrapped = [&](uint32_t corner) { return placeOnCube(footprint, corner); };
  std::vector<Values> corners;
  if (!view_.canLoadPairs()) {
    for (uint32_t corner = 0; corner < cornerCount(); ++corner)
      corners.push_back(view_.load(footprint.level, wrapped(corner)));
    return corners;
  }

  Footprint onFace = footprint;
  Value leaves = boolean(false);
  for (Taps& taps : onFace.axes) {
    leaves = leaves | ~below(taps.index[0], side - 1);
    for (Value& index : taps.index) index = minUnsigned(index, side - 1);
  }
  corners = loadPairs(onFace, cornerCount());
  changeIf(any(leaves), corners, [&] {
    for (uint32_t corner = 0; corner < cornerCount(); ++corner)
      corners[corner] = view_.reload(footprint.level, wrapped(corner), leaves, corners[corner]);
  });
  return corners;
}

std::vector<Values> Filter::loadCorners(const Footprint& footprint, uint32_t count) const {
  if (linear_ && footprint.place.face) return loadOnCube(footprint);
  std::vector<Values> corners;
  if (count == 1 || !view_.canLoadPairs()) {
    for (uint32_t corner = 0; corner < count; ++corner)
      corners.push_back(view_.load(footprint.level, placeOf(footprint, corner)));
    return corners;
  }

  // Away from the edges, two texels lie side by side and take one load.
  corners = loadPairs(footprint, count);
  const Taps& across = footprint.axes[0];
  if (across.adjacent) return corners;
  const Value apart = ~equal(across.index[0] + 1, across.index[1]);
  changeIf(any(apart), corners, [&] {
    for (uint32_t corner = 1; corner < count; corner += 2)
      corners[corner] =
          view_.reload(footprint.level, placeOf(footprint, corner), apart, corners[corner]);
  });
  return corners;
}

/// The channels that the format has, or the result of the depth comparison.
Values Filter::channelsOf(const Footprint& footprint, const Values& words, uint32_t corner) const {
  const FormatInfo& format = view_.format();
  const auto& axes = footprint.axes;
  const Color color = inSteps_ ? decodeSteps(format, words) : decodeTexel(format, words);
  Values channels;
  for (uint32_t channel = 0; channel < color.size(); ++channel) {
    if (format.channels[channel].bits == 0) continue;
    Value value = color[channel];
    const size_t border = offsetof(SamplerDescriptor, border) + channel * sizeof(uint32_t);
    for (uint32_t axis = 0; axis < axes.size(); ++axis)
      if (const Value outside = axes[axis].onBorder[corner >> axis & 1])
        value = select(outside, field(value.type(), sampler_, border), value);
    channels.push_back(value);
  }
  if (!operation_.compare || format.isInteger()) return channels;

  Value reference = request_.real(Operand::reference);
  if (format.numeric == Numeric::unorm) reference = clamp(reference, 0, 1);
  const Value passes = compare(static_cast<VkCompareOp>(key_.compareOp), reference, channels[0]);
  return {broadcast(select(passes, 1.0, 0.0), currentTarget().lanes)};
}

Color Filter::complete(const Values& channels) const {
  const FormatInfo& format = view_.format();
  Color color;
  auto next = channels.begin();
  for (uint32_t channel = 0; channel < color.size(); ++channel) {
    const uint32_t bits = format.channels[channel].bits;
    color[channel] = bits != 0 ? *next++ : missingChannel(format, channel);
    if (bits != 0 && inSteps_) color[channel] = normalize(color[channel], bits);
  }
  return view_.swizzle(color);
}

/// Where the weight is 0, `b` must be finite.
Values Filter::blendChannels(const Values& a, const Values& b, Value weight) const {
  const Value share = toFloat(weight) * (1.0 / weightOne);
  Values result;
  for (size_t index = 0; index < a.size(); ++index) {
    if (packed_)
      result.push_back(PackedFilter::next(a[index], b[index], weight));
    else if (unbounded_)  // A difference could overflow.
      result.push_back(multiplyAdd(b[index], share, a[index] * (1 - share)));
    else
      result.push_back(multiplyAdd(b[index] - a[index], share, a[index]));
  }
  return result;
}

Values Filter::blend(const Values& a, const Values& b, Value weight) const {
  Values second = b;
  if (unbounded_)
    for (Value& channel : second) channel = select(equal(weight, 0), 0, channel);
  return blendChannels(a, second, weight);
}

/// As if the axes from `blendedAxes` on had no weight.
Values Filter::blendCorners(const Footprint& footprint, uint32_t blendedAxes) const {
  const auto& axes = footprint.axes;
  std::vector<Values> words = loadCorners(footprint, 1U << blendedAxes);
  if (packed_ && words.size() == 1) return PackedFilter::only(words[0][0]);
  // An infinite neighbour without weight must not show.
  for (uint32_t corner = 1; unbounded_ && corner < words.size(); ++corner)
    for (uint32_t axis = 0; axis < axes.size(); ++axis)
      if ((corner >> axis & 1) != 0)
        for (Value& word : words[corner]) word = word & convert(Type::i32, axes[axis].weight > 0);

  // Depth first, so that few results wait at a time.
  const std::function<Values(uint32_t, uint32_t)> blended = [&](uint32_t first, uint32_t count) {
    if (count == 1) return channelsOf(footprint, words[first], first);
    const Value weight = axes[exactLog2(count) - 1].weight;
    if (count == 2 && packed_)
      return PackedFilter::first(words[first][0], words[first + 1][0], weight);
    const Values nearer = blended(first, count / 2);
    return blendChannels(nearer, blended(first + count / 2, count / 2), weight);
  };
  Values channels = blended(0, 1U << blendedAxes);
  // A blend that is left out would have added a zero, which turns a negative zero positive.
  if (unbounded_ && words.size() < cornerCount())
    for (Value& channel : channels) channel = channel + 0;
  return channels;
}

Values Filter::filter(const FilterPlace& place, const Level& level) const {
  const Footprint around = footprint(place, level);
  recordAccesses(around);
  const auto along = [&](uint32_t axes) {
    return [&, axes] { return blendCorners(around, axes); };
  };
  const uint32_t axes = linear_ ? operation_.dimensions : 0;
  if (axes != 2 || view_.key().mipmapped || place.face || currentTarget().baseline)
    return along(axes)();

  // Passes over whole frames, and look-ups in tables, often hit the centres of texels or of rows.
  return choose(any(nonZero(around.axes[1].weight)), along(2),
                [&] { return choose(any(nonZero(around.axes[0].weight)), along(1), along(0)); });
}

Color Filter::finish(const Values& filtered) const {
  if (operation_.compare) return {filtered[0], 0.0, 0.0, 1.0};
  return packed_ ? view_.swizzle(PackedFilter::finish(view_.format(), filtered))
                 : complete(filtered);
}

Color Filter::gatherFour(const FilterPlace& place) const {
  if (operation_.dimensions != 2) return {0, 0, 0, 0};
  const Level level = view_.firstLevel();
  const Footprint around = footprint(place, level);
  recordAccesses(around);
  const std::vector<Values> words = loadCorners(around, cornerCount());
  const auto pick = [&](uint32_t corner) {
    const Values channels = channelsOf(around, words[corner], corner);
    return operation_.compare ? channels[0] : complete(channels)[operation_.gatherComponent];
  };
  return {pick(2), pick(3), pick(1), pick(0)};
}

}  // namespace tandem::jit
