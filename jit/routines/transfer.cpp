// Resolves and blits: the transfers that change bits.
#include <cstddef>

#include "base/bits.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/image.hpp"
#include "jit/routines.hpp"

namespace tandem::jit {
namespace {

/// Two channels at a time, each in 16 bits.
Value averageBytes(const std::vector<Values>& samples) {
  constexpr uint32_t evenBytes = 0x00FF00FF;
  const auto count = static_cast<uint32_t>(samples.size());
  const auto average = [&](uint32_t shift) {
    Value sum = 0x00010001 * (count / 2);
    for (const Values& words : samples) sum = sum + (words[0] >> shift & evenBytes);
    return (sum >> exactLog2(count) & evenBytes) << shift;
  };
  return average(0) | average(8);
}

Values combineSamples(const FormatInfo& format, const std::vector<Values>& samples,
                      VkResolveModeFlagBits mode) {
  const bool average = mode == VK_RESOLVE_MODE_AVERAGE_BIT;
  if (average && hasUnormBytes(format)) return {averageBytes(samples)};

  Color total;
  for (const Values& words : samples) {
    const Color color = decodeTexel(format, words);
    for (size_t channel = 0; channel < total.size(); ++channel) {
      const Value share = average ? color[channel] * (1.0 / samples.size()) : color[channel];
      const Op combine = mode == VK_RESOLVE_MODE_MIN_BIT ? Op::minimum : Op::maximum;
      total[channel] =
          total[channel] ? apply(average ? Op::add : combine, total[channel], share) : share;
    }
  }
  return encodeTexel(format, total);
}

void emitResolve(const Values& arguments, const FormatInfo& format, uint32_t sampleCount,
                 VkResolveModeFlagBits mode) {
  const uint32_t lanes = currentTarget().lanes;
  forRange(0, arguments[2] * sizeof(uint32_t), lanes * sizeof(uint32_t), [&](Value offset) {
    std::vector<Values> samples(sampleCount);
    Value differs = boolean(false);
    Value plane = at(arguments[0], offset);
    for (Values& words : samples) {
      for (uint32_t word = 0; word < format.words(); ++word) {
        words.push_back(load(Type::i32, lanes, std::exchange(plane, at(plane, tilePlaneBytes))));
        differs = differs | ~equal(words[word], samples[0][word]);
      }
    }
    // Most pixels lie inside one triangle.
    const auto combined = [&] {
      Values words = combineSamples(format, samples, mode);
      for (size_t word = 0; word < words.size(); ++word)
        words[word] = select(differs, words[word], samples[0][word]);
      return words;
    };
    const Values words = choose(any(differs), combined, [&] { return samples[0]; });
    for (size_t word = 0; word < words.size(); ++word)
      store(at(at(arguments[1], offset), word * tilePlaneBytes), words[word]);
  });
}

void emitBlit(Value row, const ImageState& source, uint8_t dimensions, const FormatInfo& format) {
  using Operand = ir::ImageOperand;
  const uint32_t lanes = currentTarget().lanes;
  const auto real = [&](size_t offset) { return field(Type::f32, row, offset); };
  const Value count = field(Type::i32, row, offsetof(BlitRow, count));

  forRangeWithFission(0, count, lanes, [&](Value first) {
    const Value index = first + laneIndices(lanes);
    const Value x = toFloat(index + field(Type::i32, row, offsetof(BlitRow, firstX))) + 0.5;
    ImageRequest request{.operation = {.dimensions = dimensions, .lodSource = ir::LodSource::given},
                         .context = row};
    request.operands[Operand::image] = at(row, offsetof(BlitRow, source));
    request.operands[Operand::sampler] = request.operands[Operand::image];
    request.operands[Operand::coordinate] =
        multiplyAdd(x, real(offsetof(BlitRow, uScale)), real(offsetof(BlitRow, uOffset)));
    request.operands[Operand::coordinate + 1] = real(offsetof(BlitRow, v));
    request.operands[Operand::coordinate + 2] = real(offsetof(BlitRow, w));

    Values words = encodeTexel(format, emitImageOperation(request, source));
    if (format.bytes < 4) words[0] = convert(integerType(format.bytes * 8), words[0]);
    const Value target = field(Type::pointer, row, offsetof(BlitRow, target));
    storeRecords(at(target, first * format.bytes), words, index < count);
  });
}

}  // namespace

ResolveRoutine resolveRoutine(const Target& target, VkFormat format, uint32_t samples,
                              VkResolveModeFlagBits mode) {
  return {alwaysOptimized(target), "resolve", Hasher{}.add(format, samples, mode),
          [=](const Values& arguments) {
            emitResolve(arguments, formatInfo(format), samples, mode);
            return Value{};
          }};
}

BlitRoutine blitRoutine(const Target& target, const ImageState& source, uint8_t dimensions,
                        VkFormat targetFormat) {
  return {alwaysOptimized(target), "blit", Hasher{}.add(source, dimensions, targetFormat),
          [=](const Values& arguments) {
            emitBlit(arguments[0], source, dimensions, formatInfo(targetFormat));
            return Value{};
          }};
}

}  // namespace tandem::jit
