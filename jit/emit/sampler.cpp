#include "jit/emit/sampler.hpp"

#include <algorithm>
#include <cstddef>
#include <optional>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/filter.hpp"
#include "jit/emit/math.hpp"

namespace tandem::jit {
namespace {

using Operand = ir::ImageOperand;

constexpr int32_t maxAnisotropy = 16;

/// Without the filters that the format or the operation rules out.
SamplerKey effective(SamplerKey key, ir::ImageOperation operation, const FormatInfo& format) {
  const bool filterable = !format.isInteger() && operation.action != ir::ImageAction::gather;
  if (!filterable) key.magnifyLinear = key.minifyLinear = key.mipmapLinear = false;
  key.anisotropic = key.anisotropic && operation.action == ir::ImageAction::sample && filterable &&
                    operation.lodSource != ir::LodSource::given && operation.dimensions == 2;
  return key;
}

class Sampling {
 public:
  Sampling(const ImageRequest& request, const ImageView& view, SamplerKey key)
      : request_{request},
        operation_{request.operation},
        view_{view},
        key_{effective(key, operation_, view.format())},
        sampler_{field(Type::pointer, request.operands[Operand::sampler],
                       offsetof(Descriptor, sampler))},
        filter_{request, view, key_, sampler_} {
    locate();
    measureFootprint();
  }

  Color run() {
    if (operation_.action == ir::ImageAction::gather) return filter_.gatherFour(place_);
    if (operation_.action == ir::ImageAction::queryLod) return queryLod();

    if (key_.magnifyLinear != key_.minifyLinear) {
      const Value magnifies = clampLod(levelOfDetail()) <= 0;
      place_.linearLanes = key_.magnifyLinear ? magnifies : ~magnifies;
    }
    return key_.anisotropic ? sampleAlongFootprint() : sampleOnce();
  }

 private:
  Color sampleOnce() const {
    return filter_.finish(view_.key().mipmapped ? filterLevels()
                                                : filter_.filter(place_, view_.firstLevel()));
  }

  /// The average of evenly spread samples.
  Color sampleAlongFootprint() {
    const uint32_t lanes = currentTarget().lanes;
    const Direction centre = place_.coordinates;
    std::array<Variable, 4> sums;
    for (Variable& sum : sums) sum = Variable{broadcast(0.0, lanes)};
    const Variable taken{0.0};
    repeat([&] {
      const Value along = (taken.get() + 0.5) / samples_ - 0.5;
      for (uint32_t axis = 0; axis < 2; ++axis)
        place_.coordinates[axis] = multiplyAdd(longStep_[axis], along, centre[axis]);
      if (request_.instrumented)
        place_.instrumented = request_.instrumented & (taken.get() < samples_);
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
    place_.coordinates = operandVector(Operand::coordinate);
    place_.instrumented = request_.instrumented;
    if (operation_.cube) {
      place_.face = face_.emplace(place_.coordinates).index();
      std::ranges::copy(face_->coordinates(), place_.coordinates.begin());
    }
    if (operation_.arrayed) {
      const uint32_t faces = operation_.cube ? 6 : 1;
      const Value count = view_.property(offsetof(ImageDescriptor, layers)) / faces;
      place_.layer =
          nearestInteger(clamp(request_.real(Operand::layer), 0, toFloat(count - 1))) * faces;
    }
    if (operation_.cube && key_.coordinates == Coordinates::nonSeamless) {
      place_.layer = place_.layer ? place_.layer + place_.face : place_.face;
      place_.face = {};
    }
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
    const bool isExplicit = operation_.lodSource == ir::LodSource::given;
    const Value given = request_.real(isExplicit ? Operand::lod : Operand::bias) +
                        samplerFloat(offsetof(SamplerDescriptor, lodBias));
    if (isExplicit) return given;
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
    const Value bias = request_.operands[Operand::bias];
    const bool sameInQuad =
        operation_.lodSource == ir::LodSource::implicit && !face_ && (!bias || bias.width() == 1);
    FilterPlace place = place_;
    const auto filterAt = [&](Value index) {
      return filter_.filter(place, view_.level(index, sameInQuad ? 4 : 1));
    };

    const Value level = chosenLevel();
    const Value index = level >> weightBits;
    Values finer = filterAt(index);
    if (!key_.mipmapLinear) return finer;
    const Value weight = level & (weightOne - 1);
    if (place.instrumented) place.instrumented = place.instrumented & nonZero(weight);
    return choose(
        any(nonZero(weight)),
        [&] { return filter_.blend(finer, filterAt(min(index + 1, lastLevel())), weight); },
        [&] { return finer; });
  }

  const ImageRequest& request_;
  ir::ImageOperation operation_;
  const ImageView& view_;
  SamplerKey key_;
  Value sampler_;
  Filter filter_;
  FilterPlace place_;
  std::optional<CubeFace> face_;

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
