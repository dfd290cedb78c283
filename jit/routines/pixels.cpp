#include "jit/routines/pixels.hpp"

#include <cstddef>

#include "base/bits.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/image.hpp"
#include "jit/emit/texel.hpp"

namespace tandem::jit {
namespace {

Value stencilResult(uint8_t op, Value stored, Value reference) {
  switch (op) {
    case VK_STENCIL_OP_ZERO: return 0;
    case VK_STENCIL_OP_REPLACE: return reference;
    case VK_STENCIL_OP_INCREMENT_AND_CLAMP: return min(stored + 1, 255);
    case VK_STENCIL_OP_DECREMENT_AND_CLAMP: return max(stored - 1, 0);
    case VK_STENCIL_OP_INVERT: return ~stored;
    case VK_STENCIL_OP_INCREMENT_AND_WRAP: return stored + 1;
    case VK_STENCIL_OP_DECREMENT_AND_WRAP: return stored - 1;
    default: return stored;
  }
}

/// Yields the lanes that pass the stencil test.
Value emitStencil(const DepthStencilTests& tests, const TestedSample& sample, Value covered,
                  Value depthPasses) {
  const auto byFace = [&](const auto& make) { return select(sample.backFacing, make(1), make(0)); };
  const auto setting = [&](size_t member) {
    return byFace([&](uint32_t face) {
      return field(Type::i32, sample.context,
                   offsetof(DrawContext, stencil) + face * sizeof(StencilValues) + member);
    });
  };
  const Value reference = setting(offsetof(StencilValues, reference));
  const Value compareMask = setting(offsetof(StencilValues, compareMask));
  const Value plane = tilePlane(sample.tile, offsetof(TileContext, stencil), sample.sample);
  const Value stored = sample.access.load(plane);

  const Value passes = byFace([&](uint32_t face) {
    return compare(static_cast<VkCompareOp>(tests.stencil[face].compare), reference & compareMask,
                   stored & compareMask);
  });
  const Value result = byFace([&](uint32_t face) {
    const StencilOps& ops = tests.stencil[face];
    const auto after = [&](uint8_t op) { return stencilResult(op, stored, reference); };
    return select(passes, select(depthPasses, after(ops.onPass), after(ops.onDepthFail)),
                  after(ops.onFail));
  });
  const Value writeMask = setting(offsetof(StencilValues, writeMask));
  sample.access.store(plane, (result & writeMask) | (stored & ~writeMask), covered);
  return passes;
}

}  // namespace

PixelAccess::PixelAccess(Value offset, uint32_t lanes)
    : offsets_{offset}, adjacent_{boolean(true)}, lanes_{lanes} {}

PixelAccess::PixelAccess(Values offsets, Value adjacent)
    : offsets_{std::move(offsets)},
      adjacent_{adjacent},
      lanes_{static_cast<uint32_t>(offsets_.size() * 4)} {}

Value PixelAccess::load(Value plane) const {
  const auto whole = [&] { return Values{jit::load(Type::i32, lanes_, at(plane, offsets_[0]))}; };
  const auto byQuad = [&] {
    Values quads;
    for (const Value offset : offsets_) quads.push_back(jit::load(Type::i32, 4, at(plane, offset)));
    return Values{concatenate(quads)};
  };
  return choose(adjacent_, whole, byQuad)[0];
}

void PixelAccess::store(Value plane, Value words, Value mask) const {
  const auto merge = [&](uint32_t width) {
    // As words, the mask can be cut up without leaving the vector registers.
    const Value bits = convert(Type::i32, mask);
    for (uint32_t first = 0; first < lanes_; first += width) {
      const Value pointer = at(plane, offsets_[first / 4]);
      const Value old = jit::load(Type::i32, width, pointer);
      jit::store(pointer, select(slice(bits, first, width) < 0, slice(words, first, width), old));
    }
  };
  when(adjacent_, [&] { merge(lanes_); }, [&] { merge(4); });
}

Value tilePlane(Value tile, size_t pointerOffset, Value sample, uint32_t wordsPerTexel) {
  return at(field(Type::pointer, tile, pointerOffset), sample * (wordsPerTexel * tilePlaneBytes));
}

Value evaluatePlane(const std::array<Value, 3>& plane, Value dx, Value dy) {
  return multiplyAdd(plane[1], dx, multiplyAdd(plane[2], dy, plane[0]));
}

Value emitDepthStencil(const DepthStencilTests& tests, const TestedSample& sample) {
  if (tests.depthFormat == VK_FORMAT_UNDEFINED)
    return tests.stencilTest
               ? sample.covered & emitStencil(tests, sample, sample.covered, boolean(true))
               : sample.covered;

  const auto range = [&](size_t offset) {
    return std::array{field(Type::f32, sample.context, offset),
                      field(Type::f32, sample.context, offset + sizeof(float))};
  };
  const FormatInfo& format = formatInfo(tests.depthFormat);
  const auto highest = static_cast<uint32_t>(lowBits(format.channels[0].bits));
  const bool real = format.numeric == Numeric::sfloat;
  const auto comparable = [&](Value depth) {
    return real ? depth : nearestInteger(depth * highest);
  };

  const Value plane = tilePlane(sample.tile, offsetof(TileContext, depth), sample.sample);
  const Value word = sample.access.load(plane);
  const Value stored = real ? asFloat(word) : word & highest;
  const auto [nearest, farthest] = range(offsetof(DrawContext, depthRange));
  const Value incoming = comparable(clamp(sample.depth, nearest, farthest));

  Value covered = sample.covered;
  if (tests.boundsTest) {
    const auto [low, high] = range(offsetof(DrawContext, depthBounds));
    covered = covered & (stored >= comparable(low)) & (stored <= comparable(high));
  }
  Value passes = compare(static_cast<VkCompareOp>(tests.depthCompare), incoming, stored);
  if (tests.stencilTest) passes = passes & emitStencil(tests, sample, covered, passes);
  passes = passes & covered;
  if (tests.depthWrite) sample.access.store(plane, asInteger(incoming), passes);
  return passes;
}

std::span<const std::array<int32_t, 2>> samplePositions(uint32_t samples) {
  // The standard locations for 1, 2, 4 and 8 samples, one set after the other.
  static constexpr auto positions = std::to_array<std::array<int32_t, 2>>({
      {128, 128},  //
      {192, 192},
      {64, 64},  //
      {96, 32},
      {224, 96},
      {32, 160},
      {160, 224},  //
      {144, 80},
      {112, 176},
      {208, 144},
      {80, 48},
      {48, 208},  //
      {16, 112},
      {176, 240},
      {240, 16},
  });
  return std::span{positions}.subspan(samples - 1, samples);
}

}  // namespace tandem::jit
