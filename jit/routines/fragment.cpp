// Shades a list of quads, and runs what comes after the shader: the late tests and blending.
#include <algorithm>
#include <cstddef>
#include <optional>

#include "jit/backend/memory.hpp"
#include "jit/routines/blend.hpp"
#include "jit/routines/fragment_inputs.hpp"

namespace tandem::jit {
namespace {

/// One vector of quads, or one sample of it where the shader runs for each.
class Fragments {
 public:
  Fragments(const FragmentState& state, const Values& arguments, FragmentStage& stage, Value sample,
            const MemoryVariable& passed)
      : state_{state},
        output_{state.output},
        context_{arguments[0]},
        tile_{arguments[1]},
        stage_{stage},
        sample_{sample},
        passed_{passed} {}

  void run(const ShaderVariant& variant) {
    // "Fragment Operations": with EarlyFragmentTests, sample counting precedes the shader too.
    const bool countsEarly = variant.shader != nullptr && variant.shader->info.earlyTests;
    countsLate_ = state_.countsSamples != VK_FALSE && !countsEarly;
    const Value beforeShader = stage_.coverage();
    if (variant.shader != nullptr) {
      const Value mask = variant.shader->info.needsHelpers ? boolean(true) : stage_.liveLanes();
      outputs_ = emitShader({*variant.shader, variant.images, stage_, context_, mask});
    }
    const Value coverage = stage_.coverage() & samplesKept();
    const uint32_t lanes = coverage.width();
    beginOrderedSection();
    if (state_.countsSamples != VK_FALSE && countsEarly)
      for (uint32_t sample = 0; sample < output_.samples; ++sample)
        count(nonZero(beforeShader & 1U << sample * 4));
    if (lanes == 4 || !readsTile()) return merge(coverage);

    // Quads that cover the same pixel must meet the tile one after the other.
    const Value inTurn = stage_.overlaps(coverage);
    forRange(0, select(inTurn, lanes / 4, 1), 1, [&](Value quad) {
      merge(select(inTurn, select(equal(laneIndices(lanes) >> 2, quad), coverage, 0), coverage));
    });
  }

 private:
  void count(Value passes) const {
    passed_.set(passed_.get() + apply(Op::countOnes, maskBits(passes)));
  }

  Value samplesKept() const {
    const Value mask = outputs_.bits(StageIoLayout::sampleMask, -1);
    const Value alpha = outputs_.real(3, 1.0);
    Value kept = 0;
    for (uint32_t sample = 0; sample < output_.samples; ++sample) {
      Value keeps = nonZero(mask & 1U << sample);
      if (output_.alphaToCoverage != VK_FALSE)
        keeps = keeps & (alpha >= (sample + 0.5) / output_.samples);
      kept = kept | select(keeps, 1U << sample * 4, 0);
    }
    return kept;
  }

  bool readsTile() const {
    return state_.tests != DepthStencilTests{} || output_.logicOpEnable != VK_FALSE ||
           std::ranges::any_of(output_.colors, [](const ColorOutput& color) {
             return color.blend.blendEnable != VK_FALSE;
           });
  }

  void merge(Value coverage) const {
    const PixelAccess access = stage_.access();
    const auto mergeSample = [&](Value sample) {
      const Value depth = outputs_.real(StageIoLayout::depth, stage_.depthAt(sample));
      const Value passes = emitDepthStencil(
          state_.tests, {context_, tile_, access, sample, depth, stage_.backFacing(),
                         nonZero(coverage & 1 << sample * 4)});
      if (countsLate_) count(passes);
      for (uint32_t attachment = 0; attachment < maxColorAttachments; ++attachment)
        if (output_.colors[attachment].format != VK_FORMAT_UNDEFINED)
          writeColor(attachment, access, sample, passes);
    };
    if (sample_ || output_.samples == 1)
      mergeSample(sample_ ? sample_ : Value{0});
    else
      forRange(0, output_.samples, 1, mergeSample);
  }

  Color colorOf(uint32_t firstWord, const FormatInfo& format) const {
    Color color;
    for (uint32_t channel = 0; channel < color.size(); ++channel)
      color[channel] = outputs_.bits(firstWord + channel, missingChannel(format, channel));
    if (output_.alphaToOne != VK_FALSE && !format.isInteger()) color[3] = 1.0;
    return color;
  }

  void writeColor(uint32_t attachment, const PixelAccess& access, Value sample, Value mask) const {
    const FormatInfo& format = formatInfo(output_.colors[attachment].format);
    const Value planes = tilePlane(
        tile_, offsetof(TileContext, colors) + attachment * sizeof(void*), sample, format.words());
    Values stored;
    for (uint32_t word = 0; word < format.words(); ++word)
      stored.push_back(access.load(at(planes, word * tilePlaneBytes)));
    const Values words =
        emitBlend({.output = output_.colors[attachment],
                   .logicOp = output_.logicOpEnable != VK_FALSE ? std::optional{output_.logicOp}
                                                                : std::nullopt,
                   .context = context_,
                   .source = colorOf(attachment * 4, format),
                   .secondSource = colorOf(StageIoLayout::secondColor, format)},
                  stored);
    for (uint32_t word = 0; word < format.words(); ++word)
      access.store(at(planes, word * tilePlaneBytes), words[word], mask);
  }

  const FragmentState& state_;
  const FragmentOutput& output_;
  Value context_;
  Value tile_;
  FragmentStage& stage_;
  Value sample_;
  const MemoryVariable& passed_;
  bool countsLate_ = false;
  ShaderOutputs outputs_;
};

Value emitFragments(const Values& arguments, const ShaderVariant& variant,
                    const FragmentState& state, VaryingLayout varyings) {
  const uint32_t samples = state.output.samples;
  const bool perSample =
      samples > 1 && variant.shader != nullptr &&
      (variant.shader->info.runsPerSample || state.output.sampleShading != VK_FALSE);
  const MemoryVariable passed{0};
  const uint32_t step = currentTarget().lanes / 4;
  const auto quadAt = [&](Value index) { return at(arguments[2], index * sizeof(Quad)); };
  std::optional<SharedTriangle> shared;
  const auto shade = [&](Value first, Value sample) {
    FragmentStage stage{arguments[1], quadAt(first), samples, sample, varyings};
    if (shared) stage.interpolate(*shared);
    when(sample ? any(stage.liveLanes()) : boolean(true),
         [&] { Fragments{state, arguments, stage, sample, passed}.run(variant); });
  };
  if (perSample) {
    forRange(0, arguments[3], step, [&](Value first) {
      forRange(0, samples, 1, [&](Value sample) { shade(first, sample); });
    });
  } else {
    forRangeWithFission(
        0, arguments[3], step, [&](Value first) { shade(first, {}); },
        [&](Value first, Value last) {
          shared.emplace(variant.shader.get(), arguments[1], quadAt(first),
                         quadAt(last + (step - 1)), varyings);
        });
  }
  return passed.get();
}

}  // namespace

FragmentRoutine fragmentRoutine(const Target& target, const ShaderVariant& variant,
                                const FragmentState& state, VaryingLayout varyings) {
  return {
      target, "fragment", variant.key().add(state, varyings),
      [=](const Values& arguments) { return emitFragments(arguments, variant, state, varyings); },
      variant.hotLanes(target)};
}

}  // namespace tandem::jit
