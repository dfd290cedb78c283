#include "jit/routines/blend.hpp"

#include <cstddef>

#include "base/bits.hpp"
#include "jit/abi/context.hpp"
#include "jit/backend/memory.hpp"

namespace tandem::jit {
namespace {

constexpr uint32_t alpha = 3;

class Blender {
 public:
  Blender(const BlendInputs& inputs, const FormatInfo& format, const Values& stored)
      : state_{inputs.output.blend},
        format_{format},
        target_{decodeTexel(format, stored)},
        scaledTarget_{countsSteps(format) ? decodeSteps(format, stored) : target_} {
    // A normalised attachment limits what goes into the blend, not only what comes out.
    const auto limited = [&](Value value) {
      if (format.numeric == Numeric::sfloat || format.numeric == Numeric::ufloat) return value;
      return clamp(value, format.numeric == Numeric::snorm ? -1 : 0, 1);
    };
    for (uint32_t channel = 0; channel < target_.size(); ++channel) {
      source_[channel] = limited(asFloat(inputs.source[channel]));
      second_[channel] = limited(asFloat(inputs.secondSource[channel]));
      constant_[channel] =
          limited(field(Type::f32, inputs.context,
                        offsetof(DrawContext, blendConstants) + channel * sizeof(float)));
    }
  }

  /// In steps of the format, where it counts those.
  Value blend(uint32_t channel) const {
    const bool isAlpha = channel == alpha;
    const Value source = source_[channel];
    const Value target = scaledTarget_[channel];
    const Value scale =
        countsSteps(format_) ? static_cast<double>(lowBits(format_.channels[channel].bits)) : 1.0;
    const Value ofSource =
        factor(isAlpha ? state_.srcAlphaBlendFactor : state_.srcColorBlendFactor, channel) * scale;
    const VkBlendFactor targetFactor =
        isAlpha ? state_.dstAlphaBlendFactor : state_.dstColorBlendFactor;
    const Value kept =
        targetFactor == VK_BLEND_FACTOR_ZERO ? Value{0.0} : target * factor(targetFactor, channel);
    const auto difference = [&](Value value) {
      return countsSteps(format_) ? max(value, 0) : value;
    };
    switch (isAlpha ? state_.alphaBlendOp : state_.colorBlendOp) {
      case VK_BLEND_OP_SUBTRACT: return difference(multiplyAdd(source, ofSource, -kept));
      case VK_BLEND_OP_REVERSE_SUBTRACT: return difference(multiplyAdd(-source, ofSource, kept));
      case VK_BLEND_OP_MIN: return min(source * scale, target);
      case VK_BLEND_OP_MAX: return max(source * scale, target);
      default: return multiplyAdd(source, ofSource, kept);
    }
  }

 private:
  Value factor(VkBlendFactor which, uint32_t channel) const {
    switch (which) {
      case VK_BLEND_FACTOR_ZERO: return 0.0;
      case VK_BLEND_FACTOR_SRC_COLOR: return source_[channel];
      case VK_BLEND_FACTOR_ONE_MINUS_SRC_COLOR: return 1 - source_[channel];
      case VK_BLEND_FACTOR_DST_COLOR: return target_[channel];
      case VK_BLEND_FACTOR_ONE_MINUS_DST_COLOR: return 1 - target_[channel];
      case VK_BLEND_FACTOR_SRC_ALPHA: return source_[alpha];
      case VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA: return 1 - source_[alpha];
      case VK_BLEND_FACTOR_DST_ALPHA: return target_[alpha];
      case VK_BLEND_FACTOR_ONE_MINUS_DST_ALPHA: return 1 - target_[alpha];
      case VK_BLEND_FACTOR_CONSTANT_COLOR: return constant_[channel];
      case VK_BLEND_FACTOR_ONE_MINUS_CONSTANT_COLOR: return 1 - constant_[channel];
      case VK_BLEND_FACTOR_CONSTANT_ALPHA: return constant_[alpha];
      case VK_BLEND_FACTOR_ONE_MINUS_CONSTANT_ALPHA: return 1 - constant_[alpha];
      case VK_BLEND_FACTOR_SRC_ALPHA_SATURATE:
        return channel == alpha ? Value{1.0} : min(source_[alpha], 1 - target_[alpha]);
      case VK_BLEND_FACTOR_SRC1_COLOR: return second_[channel];
      case VK_BLEND_FACTOR_ONE_MINUS_SRC1_COLOR: return 1 - second_[channel];
      case VK_BLEND_FACTOR_SRC1_ALPHA: return second_[alpha];
      case VK_BLEND_FACTOR_ONE_MINUS_SRC1_ALPHA: return 1 - second_[alpha];
      default: return 1.0;
    }
  }

  const VkPipelineColorBlendAttachmentState& state_;
  const FormatInfo& format_;
  Color target_;
  Color scaledTarget_;
  Color source_;
  Color second_;
  Color constant_;
};

/// The four bits of a VkLogicOp are its truth table.
Value logicOperation(VkLogicOp op, Value source, Value target) {
  const std::array cases{source & target, source & ~target, ~source & target, ~source & ~target};
  Value result = 0;
  for (uint32_t index = 0; index < cases.size(); ++index)
    if ((op >> index & 1) != 0) result = result | cases[index];
  return result;
}

}  // namespace

Values emitBlend(const BlendInputs& inputs, const Values& stored) {
  const FormatInfo& format = formatInfo(inputs.output.format);
  Color color = inputs.source;
  const bool blends =
      inputs.output.blend.blendEnable != VK_FALSE && !inputs.logicOp && !format.isInteger();
  if (blends) {
    const Blender blender{inputs, format, stored};
    for (uint32_t channel = 0; channel < color.size(); ++channel)
      color[channel] = blender.blend(channel);
  }

  std::array<uint32_t, 4> keptBits{};
  for (uint32_t index = 0; index < color.size(); ++index)
    if (const Channel channel = format.channels[index];
        (inputs.output.blend.colorWriteMask >> index & 1) == 0)
      keptBits[channel.firstBit / 32] |= lowBits(channel.bits) << channel.firstBit % 32;

  const bool takesLogic =
      format.isInteger() || format.numeric == Numeric::unorm || format.numeric == Numeric::snorm;
  Values words =
      blends && countsSteps(format) ? encodeSteps(format, color) : encodeTexel(format, color);
  for (size_t index = 0; index < words.size(); ++index) {
    if (inputs.logicOp && takesLogic)
      words[index] = logicOperation(*inputs.logicOp, words[index], stored[index]);
    if (keptBits[index] != 0)
      words[index] = (words[index] & ~keptBits[index]) | (stored[index] & keptBits[index]);
  }
  return words;
}

}  // namespace tandem::jit
