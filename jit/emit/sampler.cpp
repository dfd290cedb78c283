#include "jit/emit/sampler.hpp"

#include <algorithm>
#include <cstddef>
#include <optional>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/cube.hpp"
#include "jit/emit/math.hpp"

namespace tandem::jit {
namespace {

using Operand = ir::ImageOperand;

/// Filter weights, between texels and between levels, are whole 256ths.
constexpr int32_t weightBits = 8;
constexpr int32_t weightOne = 1 << weightBits;
/// More than any texel offset.
constexpr int32_t offsetReach = 64;
constexpr int32_t maxAnisotropy = 16;

/// The two texels along one axis that a linear filter blends. A nearest filter has the first only.
struct Taps {
  std::array<Value, 2> index;
  /// Absent unless the axis has a border.
  std::array<Value, 2> onBorder;
  Value weight;
};
using Footprint = std::vector<Taps>;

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

class Sampling {
 public:
  Sampling(const ImageRequest& request, const ImageView& view, SamplerKey key)
      : request_{request},
        operation_{request.operation},
        view_{view},
        key_{key},
        sampler_{field(Type::pointer, request.operands[Operand::sampler],
                       offsetof(Descriptor, sampler))} {
    const bool filterable =
        !view.format().isInteger() && operation_.action != ir::ImageAction::gather;
    if (!filterable) key_.magnifyLinear = key_.minifyLinear = key_.mipmapLinear = false;
    linear_ =
        key_.magnifyLinear || key_.minifyLinear || operation_.action == ir::ImageAction::gather;
    const auto modes =
        std::span{key_.addressModes}.first(operation_.cube ? 0 : operation_.dimensions);
    packed_ = filterable && linear_ && hasUnormBytes(view.format()) && !operation_.compare &&
              std::ranges::count(modes, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER) == 0;
    key_.anisotropic = key_.anisotropic && operation_.action == ir::ImageAction::sample &&
                       filterable && operation_.lodSource != ir::LodSource::given &&
                       operation_.dimensions == 2;
    locate();
    measureFootprint();
  }

  Color run() {
    if (operation_.action == ir::ImageAction::gather) return gatherFour();
    if (operation_.action == ir::ImageAction::queryLod) return queryLod();

    if (key_.magnifyLinear != key_.minifyLinear) {
      const Value magnifies = clampLod(levelOfDetail()) <= 0;
      linearLanes_ = key_.magnifyLinear ? magnifies : ~magnifies;
    }
    return key_.anisotropic ? sampleAlongFootprint() : sampleOnce();
  }

 private:
  Color sampleOnce() const {
    const Values filtered = view_.key().mipmapped ? filterLevels() : filter(view_.firstLevel());
    if (operation_.compare) return {filtered[0], 0.0, 0.0, 1.0};
    if (packed_) return view_.swizzle(PackedFilter::finish(view_.format(), filtered));
    return view_.swizzle(complete(filtered));
  }

  /// The average of evenly spread samples.
  Color sampleAlongFootprint() {
    const uint32_t lanes = currentTarget().lanes;
    const Direction centre = coordinates_;
    std::array<Variable, 4> sums;
    for (Variable& sum : sums) sum = Variable{broadcast(0.0, lanes)};
    const Variable taken{0.0};
    repeat([&] {
      const Value along = (taken.get() + 0.5) / samples_ - 0.5;
      for (uint32_t axis = 0; axis < 2; ++axis)
        coordinates_[axis] = multiplyAdd(longStep_[axis], along, centre[axis]);
      const Color color = sampleOnce();
      for (size_t channel = 0; channel < sums.size(); ++channel)
        sums[channel].set(sums[channel].get() + select(taken.get() < samples_, color[channel], 0));
      taken.set(taken.get() + 1);
      return any(taken.get() < samples_);
    });
    Color average;
    for (size_t channel = 0; channel < sums.size(); ++channel)
      average[channel] = sums[channel].get() / samples_;
    return average;
  }

  Value samplerFloat(size_t offset) const { return field(Type::f32, sampler_, offset); }

  Direction operandVector(uint32_t first) const {
    return {request_.real(first), request_.real(first + 1), request_.real(first + 2)};
  }

  void locate() {
    coordinates_ = operandVector(Operand::coordinate);
    if (operation_.cube) {
      face_.emplace(coordinates_);
      std::ranges::copy(face_->coordinates(), coordinates_.begin());
    }
    if (!operation_.arrayed) return;
    const uint32_t faces = operation_.cube ? 6 : 1;
    const Value count = view_.property(offsetof(ImageDescriptor, layers)) / faces;
    layer_ = nearestInteger(clamp(request_.real(Operand::layer), 0, toFloat(count - 1))) * faces;
  }

  /// How the coordinates change from one pixel to the next.
  Direction stepOf(bool vertical) const {
    Direction step = operandVector(vertical ? Operand::gradientY : Operand::gradientX);
    if (operation_.lodSource == ir::LodSource::implicit)
      std::ranges::transform(operandVector(Operand::coordinate), step.begin(),
                             [&](Value value) { return derivative(value, vertical, false); });
    if (face_) std::ranges::copy(face_->change(step), step.begin());

    return step;
  }

  /// In texels.
  Value squaredLength(const Direction& step) const {
    Value sum;
    for (uint32_t axis = 0; axis < operation_.dimensions; ++axis) {
      const Value texels = step[axis] * toFloat(view_.firstLevel().size[axis]);
      sum = sum ? multiplyAdd(texels, texels, sum) : texels * texels;
    }
    return sum;
  }

  void measureFootprint() {
    if (operation_.lodSource == ir::LodSource::given) return;
    const Direction across = stepOf(false);
    const Direction down = stepOf(true);
    squaredReach_ = max(squaredLength(across), squaredLength(down));
    if (!key_.anisotropic) return;

    // Each sample covers its share of the longer axis, but no less than the shorter or a texel.
    const Value shorter = max(min(squaredLength(across), squaredLength(down)), 1);
    const Value ratio = clamp(sqrt(squaredReach_ / shorter), 1,
                              samplerFloat(offsetof(SamplerDescriptor, maxAnisotropy)));
    samples_ = min(apply(Op::ceiling, ratio - 0.01), maxAnisotropy);
    for (uint32_t axis = 0; axis < 2; ++axis)
      longStep_[axis] =
          select(squaredLength(across) > squaredLength(down), across[axis], down[axis]);
    squaredReach_ = squaredReach_ / (ratio * ratio);
  }

  Value levelOfDetail() const {
    const Value given =
        request_.real(Operand::lod) + samplerFloat(offsetof(SamplerDescriptor, lodBias));
    if (operation_.lodSource == ir::LodSource::given) return given;
    return multiplyAdd(roughLog2(squaredReach_), 0.5, given);
  }

  Value clampLod(Value lod) const {
    return clamp(lod, samplerFloat(offsetof(SamplerDescriptor, minLod)),
                 samplerFloat(offsetof(SamplerDescriptor, maxLod)));
  }

  Value lastLevel() const { return view_.property(offsetof(ImageDescriptor, levels)) - 1; }

  /// In 256ths of a level.
  Value chosenLevel() const {
    const Value level = clamp(clampLod(levelOfDetail()), 0, toFloat(lastLevel()));
    const Value fixed = nearestInteger(level * weightOne);
    return key_.mipmapLinear ? fixed : (fixed + (weightOne / 2 - 1)) & -weightOne;
  }

  Color queryLod() const { return {toFloat(chosenLevel()) / weightOne, levelOfDetail(), 0.0, 0.0}; }

  Values filterLevels() const {
    const Value bias = request_.operands[Operand::lod];
    const bool sameInQuad =
        operation_.lodSource == ir::LodSource::implicit && !face_ && (!bias || bias.width() == 1);
    const auto filterAt = [&](Value index) {
      return filter(view_.level(index, sameInQuad ? 4 : 1));
    };

    const Value level = chosenLevel();
    const Value index = level >> weightBits;
    Values finer = filterAt(index);
    if (!key_.mipmapLinear) return finer;
    const Value weight = level & (weightOne - 1);
    return choose(
        any(nonZero(weight)),
        [&] { return blend(finer, filterAt(min(index + 1, lastLevel())), weight); },
        [&] { return finer; });
  }

  /// A coordinate in 256ths of a texel, within a few periods of the image.
  Value fixedCoordinate(uint32_t axis, VkSamplerAddressMode mode, Value size) const {
    const Value scale = key_.unnormalized ? Value{1.0 * weightOne} : toFloat(size) * weightOne;
    const Value u = coordinates_[axis];
    Value scaled;
    if (mode == VK_SAMPLER_ADDRESS_MODE_REPEAT) {
      scaled = (u - floor(u)) * scale;
    } else if (mode == VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT) {
      scaled = multiplyAdd(floor(u * 0.5), -2, u) * scale;
    } else {
      const Value reach = toFloat(size + offsetReach) * weightOne;
      scaled = clamp(u * scale, -reach, reach);
    }

    const auto centred = [&] { return nearestInteger(scaled) - weightOne / 2; };
    const auto nearest = [&] { return toInteger(floor(scaled)) & -weightOne; };
    if (linearLanes_) return select(linearLanes_, centred(), nearest());
    return linear_ ? centred() : nearest();
  }

  Value wrap(Value index, VkSamplerAddressMode mode, Value size) const {
    switch (mode) {
      case VK_SAMPLER_ADDRESS_MODE_REPEAT:
        // Without an offset the index is at most one period off, and as unsigned the least of
        // the candidates is the one in range.
        if (operation_.offset) return minUnsigned(modulo(index, size), size - 1);
        return minUnsigned(minUnsigned(index, index + size), minUnsigned(index - size, size - 1));
      case VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT: {
        const Value inPeriod = modulo(index, size * 2);
        return clamp(min(inPeriod, size * 2 - 1 - inPeriod), 0, size - 1);
      }
      case VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE: return min(max(index, ~index), size - 1);
      default: return clamp(index, 0, size - 1);
    }
  }

  Footprint footprint(const Level& level) const {
    Footprint axes(operation_.dimensions);
    for (uint32_t axis = 0; axis < axes.size(); ++axis) {
      const auto mode = face_ ? VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE
                              : static_cast<VkSamplerAddressMode>(key_.addressModes[axis]);
      const Value size = level.size[axis];
      const Value fixed = fixedCoordinate(axis, mode, size);
      Value first = shiftRightSigned(fixed, weightBits);
      if (operation_.offset) first = first + request_.bits(Operand::offset + axis);
      axes[axis].weight = fixed & (weightOne - 1);
      for (uint32_t tap = 0; tap < 2; ++tap) {
        const Value index = first + tap;
        axes[axis].index[tap] = face_ && linear_ ? clamp(index, -1, size) : wrap(index, mode, size);
        if (mode == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)
          axes[axis].onBorder[tap] = ~below(index, size);
      }
    }
    return axes;
  }

  /// Corners are numbered with a bit for each axis.
  uint32_t cornerCount() const { return linear_ ? 1U << operation_.dimensions : 1; }

  TexelPlace placeOf(const Footprint& axes, const Level& level, uint32_t corner) const {
    TexelPlace place;
    for (uint32_t axis = 0; axis < axes.size(); ++axis)
      place.coordinates[axis] = axes[axis].index[corner >> axis & 1];
    if (face_) {
      place.layer = face_->index();
      if (linear_) place = ontoCube(place, level.size[0]);
    }
    if (layer_) place.layer = place.layer ? place.layer + layer_ : layer_;
    return place;
  }

  static TexelPlace ontoCube(const TexelPlace& place, Value side) {
    const auto parts = [](const TexelPlace& whole) {
      const uint32_t lanes = currentTarget().lanes;
      return Values{broadcast(whole.coordinates[0], lanes), broadcast(whole.coordinates[1], lanes),
                    broadcast(whole.layer, lanes)};
    };
    const Value inside = below(place.coordinates[0], side) & below(place.coordinates[1], side);
    const Values moved = choose(
        any(~inside), [&] { return parts(wrapAroundCube(place, side)); },
        [&] { return parts(place); });
    return {.coordinates = {moved[0], moved[1]}, .layer = moved[2]};
  }

  /// The words of each corner, one corner after the other.
  Values loadCorners(const Footprint& axes, const Level& level) const {
    const auto loadEvery = [&](uint32_t step) {
      Values words;
      for (uint32_t corner = 0; corner < cornerCount(); corner += step) {
        const TexelPlace place = placeOf(axes, level, corner);
        const Values loaded = step == 2 ? view_.loadPair(level, place) : view_.load(level, place);
        words.insert(words.end(), loaded.begin(), loaded.end());
      }
      return words;
    };
    if (!linear_ || face_ || !view_.canLoadPairs()) return loadEvery(1);
    // Away from the edges, two texels lie side by side and take one load.
    const Value apart = ~equal(axes[0].index[0] + 1, axes[0].index[1]);
    return choose(any(apart), [&] { return loadEvery(1); }, [&] { return loadEvery(2); });
  }

  /// The channels that the format has, or the result of the depth comparison.
  Values cornerChannels(const Footprint& axes, const Values& words, uint32_t corner) const {
    const FormatInfo& format = view_.format();
    const auto own = std::span{words}.subspan(size_t{corner} * format.words(), format.words());
    const Color color = decodeTexel(format, {own.begin(), own.end()});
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

  Color complete(const Values& channels) const {
    Color color;
    size_t next = 0;
    for (uint32_t channel = 0; channel < color.size(); ++channel)
      color[channel] = view_.format().channels[channel].bits != 0
                           ? channels[next++]
                           : missingChannel(view_.format(), channel);
    return color;
  }

  Values blend(const Values& a, const Values& b, Value weight) const {
    const Numeric numeric = view_.format().numeric;
    Values result;
    for (size_t index = 0; index < a.size(); ++index) {
      if (packed_) {
        result.push_back(PackedFilter::next(a[index], b[index], weight));
        continue;
      }
      const Value share = toFloat(weight) * (1.0 / weightOne);
      if (numeric != Numeric::sfloat && numeric != Numeric::ufloat) {
        result.push_back(multiplyAdd(b[index] - a[index], share, a[index]));
        continue;
      }
      // A difference could overflow, and an infinite neighbour without weight must not show.
      const Value mixed = multiplyAdd(b[index], share, a[index] * (1 - share));
      result.push_back(select(equal(weight, 0), a[index], mixed));
    }
    return result;
  }

  Values filter(const Level& level) const {
    const Footprint axes = footprint(level);
    const Values words = loadCorners(axes, level);
    std::vector<Values> corners;
    for (uint32_t corner = 0; corner < cornerCount(); corner += packed_ ? 2 : 1)
      corners.push_back(packed_
                            ? PackedFilter::first(words[corner], words[corner + 1], axes[0].weight)
                            : cornerChannels(axes, words, corner));
    for (uint32_t axis = packed_ ? 1 : 0; corners.size() > 1; ++axis) {
      for (size_t pair = 0; pair < corners.size() / 2; ++pair)
        corners[pair] = blend(corners[pair * 2], corners[pair * 2 + 1], axes[axis].weight);
      corners.resize(corners.size() / 2);
    }
    return corners[0];
  }

  Color gatherFour() const {
    if (operation_.dimensions != 2) return {0, 0, 0, 0};
    const Level level = view_.firstLevel();
    const Footprint axes = footprint(level);
    const Values words = loadCorners(axes, level);
    const auto pick = [&](uint32_t corner) {
      const Values channels = cornerChannels(axes, words, corner);
      if (operation_.compare) return channels[0];
      return view_.swizzle(complete(channels))[operation_.gatherComponent];
    };
    return {pick(2), pick(3), pick(1), pick(0)};
  }

  const ImageRequest& request_;
  ir::ImageOperation operation_;
  const ImageView& view_;
  SamplerKey key_;
  Value sampler_;
  /// Whether any lane may need more than one texel of a level.
  bool linear_ = false;
  bool packed_ = false;
  /// Absent unless that differs between magnifying and minifying.
  Value linearLanes_;
  Direction coordinates_;
  std::optional<CubeFace> face_;
  Value layer_;
  /// Of a pixel's footprint, or of one anisotropic sample's part of it, in texels.
  Value squaredReach_;
  Value samples_;
  std::array<Value, 2> longStep_;
};

}  // namespace

Color emitSampling(const ImageRequest& request, const ImageView& view, SamplerKey sampler) {
  return Sampling{request, view, sampler}.run();
}

}  // namespace tandem::jit
