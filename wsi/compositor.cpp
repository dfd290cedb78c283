#include "wsi/compositor.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstring>

#include "base/bits.hpp"
#include "base/format.hpp"

namespace tandem::wsi {
namespace {

// Sixteen bytes are what every CPU's vectors hold, and are enough to keep up with memory.
using Bytes = uint8_t __attribute__((vector_size(16)));
using Pixels = uint32_t __attribute__((vector_size(16)));
constexpr uint32_t pixelsInVector = 4;

constexpr uint32_t alphaBits = 0xff000000;
constexpr uint32_t magenta = 0xffff00ff;
constexpr uint32_t rowsInBand = 32;

Bytes lesser(Bytes a, Bytes b) { return a < b ? a : b; }

/// All ones in each pixel that has one of `bits` set.
Pixels anyOf(Bytes bytes, uint32_t bits) {
  return std::bit_cast<Pixels>((std::bit_cast<Pixels>(bytes) & bits) != 0);
}

uint64_t total(Pixels counts) { return uint64_t{counts[0]} + counts[1] + counts[2] + counts[3]; }

/// Adds runs of pixels, and counts what it meets on the way.
class Adder {
 public:
  Adder(const CompositeOptions& options, bool redFirst)
      : forcedBits_{options.opaque ? alphaBits : 0},
        markOverflow_{options.markOverflow},
        redFirst_{redFirst} {}

  void addRun(uint32_t* target, std::span<const std::byte* const> inputs, uint32_t length) {
    // The compiler can keep a local copy in registers, since no store to the target can reach it.
    Adder local = *this;
    uint32_t x = 0;
    for (; x + pixelsInVector <= length; x += pixelsInVector) {
      local.add<sizeof(Pixels)>(target, inputs, x);
    }
    for (; x < length; ++x) local.add<sizeof(uint32_t)>(target, inputs, x);
    *this = local;
  }

  SumFindings findings() const { return {total(overflowed_), total(overlapped_)}; }

 private:
  template <size_t ByteCount>
  void add(uint32_t* target, std::span<const std::byte* const> inputs, size_t x) {
    const auto load = [x](const std::byte* input) {
      Bytes bytes{};
      std::memcpy(&bytes, input + x * sizeof(uint32_t), ByteCount);
      return bytes;
    };
    auto pixels = std::bit_cast<Pixels>(load(inputs.front()));
    if (inputs.size() > 1) {
      auto sum = std::bit_cast<Bytes>(pixels);
      Bytes lost{};
      Bytes shared{};
      for (const std::byte* input : inputs.subspan(1)) {
        const Bytes addend = load(input);
        const Bytes fitting = lesser(addend, ~sum);
        lost |= addend ^ fitting;
        shared |= lesser(addend, sum);
        sum += fitting;
      }
      const Pixels overflow = anyOf(lost, ~forcedBits_);
      overflowed_ -= overflow;
      overlapped_ -= anyOf(shared, ~alphaBits);
      pixels = std::bit_cast<Pixels>(sum);
      if (markOverflow_) pixels = (pixels & ~overflow) | (magenta & overflow);
    }
    if (redFirst_) {
      const Pixels redAndBlue = pixels & 0x00ff00ff;
      pixels = (pixels ^ redAndBlue) | redAndBlue << 16 | redAndBlue >> 16;
    }
    pixels |= forcedBits_;
    std::memcpy(target + x, &pixels, ByteCount);
  }

  uint32_t forcedBits_;
  bool markOverflow_;
  bool redFirst_;
  Pixels overflowed_{};
  Pixels overlapped_{};
};

/// Draws the part of a region that lies in the rows from `top` to before `bottom`.
SumFindings compositeRows(const Picture& target, const Region& region, uint32_t top,
                          uint32_t bottom, const CompositeOptions& options) {
  const auto left = static_cast<uint32_t>(region.area.offset.x);
  const uint32_t right = left + region.area.extent.width;
  top = std::max<uint32_t>(top, region.area.offset.y);
  bottom = std::min(bottom, region.area.offset.y + region.area.extent.height);
  if (region.inputs.empty()) {
    for (uint32_t y = top; y < bottom; ++y) {
      std::fill(target.row(y) + left, target.row(y) + right, options.opaque ? alphaBits : 0);
    }
    return {};
  }

  const Surface& shape = region.inputs.front();
  Adder adder{options, formatInfo(shape.format).channels[0].firstBit == 0};
  std::array<const std::byte*, VK_MAX_DEVICE_GROUP_SIZE> starts{};
  for (uint32_t y = top; y < bottom; ++y) {
    for (uint32_t x = left; x < right;) {
      const uint32_t length = shape.runLength(x, right - x);
      std::ranges::transform(region.inputs, starts.begin(),
                             [&](const Surface& input) { return input.texel(x, y); });
      adder.addRun(target.row(y) + x, std::span{starts}.first(region.inputs.size()), length);
      x += length;
    }
  }
  return adder.findings();
}

}  // namespace

SumFindings composite(raster::Engine& engine, const Picture& target,
                      std::span<const Region> regions, const CompositeOptions& options) {
  std::atomic<uint64_t> overflowed = 0;
  std::atomic<uint64_t> overlapped = 0;
  engine.parallelFor(divideRoundingUp(target.extent.height, rowsInBand), [&](size_t band) {
    const auto top = static_cast<uint32_t>(band * rowsInBand);
    for (const Region& region : regions) {
      const SumFindings found = compositeRows(target, region, top, top + rowsInBand, options);
      overflowed += found.overflowed;
      overlapped += found.overlapped;
    }
  });
  return {overflowed, overlapped};
}

}  // namespace tandem::wsi
