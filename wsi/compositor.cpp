#include "wsi/compositor.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>

#include "base/bits.hpp"
#include "base/format.hpp"
#include "base/settings.hpp"

namespace tandem::wsi {
namespace {

constexpr uint32_t alphaBits = 0xff000000;
constexpr uint32_t magenta = 0xffff00ff;
constexpr uint32_t rowsInBand = 32;

template <uint32_t Width>
struct Vectors {
  using Bytes [[gnu::vector_size(Width * sizeof(uint32_t))]] = uint8_t;
  using Pixels [[gnu::vector_size(Width * sizeof(uint32_t))]] = uint32_t;
};

/// Pixels that follow each other in the target and in every input.
struct Run {
  uint32_t* target;
  std::span<const std::byte* const> inputs;
  uint32_t length;
  bool redFirst;
  CompositeOptions options;
};

/// Adds the pixels from `x` on, `Width` at a time, and leaves the rest to a width of one.
/// `run` is a copy, so that the compiler knows that no store to the target changes it.
template <uint32_t Width>
void addRun(const Run run, size_t x, SumFindings& findings) {
  using Bytes = typename Vectors<Width>::Bytes;
  using Pixels = typename Vectors<Width>::Pixels;
  const uint32_t forcedBits = run.options.opaque ? alphaBits : 0;
  Pixels overflowed{};
  Pixels overlapped{};

  for (; x + Width <= run.length; x += Width) {
    Bytes sum;
    std::memcpy(&sum, run.inputs.front() + x * sizeof(uint32_t), sizeof sum);
    auto pixels = reinterpret_cast<Pixels>(sum);
    if (run.inputs.size() > 1) {
      Bytes lost{};
      Bytes shared{};
      for (const std::byte* input : run.inputs.subspan(1)) {
        Bytes addend;
        std::memcpy(&addend, input + x * sizeof(uint32_t), sizeof addend);
        const Bytes room = ~sum;
        const Bytes fitting = addend < room ? addend : room;
        lost |= addend ^ fitting;
        shared |= addend < sum ? addend : sum;
        sum += fitting;
      }
      const auto overflows = (reinterpret_cast<Pixels>(lost) & ~forcedBits) != 0;
      const auto overlaps = (reinterpret_cast<Pixels>(shared) & ~alphaBits) != 0;
      overflowed = overflows ? overflowed + 1 : overflowed;
      overlapped = overlaps ? overlapped + 1 : overlapped;
      pixels = reinterpret_cast<Pixels>(sum);
      if (run.options.markOverflow) pixels = overflows ? Pixels{} + magenta : pixels;
    }
    if (run.redFirst) {
      const Pixels redAndBlue = pixels & 0x00ff00ff;
      pixels = (pixels ^ redAndBlue) | redAndBlue << 16 | redAndBlue >> 16;
    }
    pixels |= forcedBits;
    std::memcpy(run.target + x, &pixels, sizeof pixels);
  }

  for (uint32_t lane = 0; lane < Width; ++lane) {
    findings.overflowed += overflowed[lane];
    findings.overlapped += overlapped[lane];
  }
  if constexpr (Width > 1) addRun<1>(run, x, findings);
}

using Adder = void (*)(const Run&, SumFindings&);

// The library is built for the baseline CPU. Flattening compiles `addRun` anew for a better one.
#ifdef __x86_64__
[[gnu::target("avx512bw"), gnu::flatten]] void addWithAvx512(const Run& run, SumFindings& found) {
  addRun<16>(run, 0, found);
}

[[gnu::target("avx2"), gnu::flatten]] void addWithAvx2(const Run& run, SumFindings& found) {
  addRun<8>(run, 0, found);
}
#endif

Adder adderFor([[maybe_unused]] InstructionSet instructionSet) {
#ifdef __x86_64__
  if (instructionSet == InstructionSet::avx512) return addWithAvx512;
  if (instructionSet == InstructionSet::avx2) return addWithAvx2;
#endif
  return [](const Run& run, SumFindings& found) { addRun<4>(run, 0, found); };
}

/// Draws the part of a region that lies in the rows from `top` to before `bottom`.
SumFindings compositeRows(Adder add, const Picture& target, const Region& region, uint32_t top,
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
  const bool redFirst = formatInfo(shape.format).channels[0].firstBit == 0;
  SumFindings findings;
  std::array<const std::byte*, VK_MAX_DEVICE_GROUP_SIZE> starts{};
  for (uint32_t y = top; y < bottom; ++y) {
    for (uint32_t x = left; x < right;) {
      const uint32_t length = shape.runLength(x, right - x);
      std::ranges::transform(region.inputs, starts.begin(),
                             [&](const Surface& input) { return input.texel(x, y); });
      add({target.row(y) + x, {starts.data(), region.inputs.size()}, length, redFirst, options},
          findings);
      x += length;
    }
  }
  return findings;
}

}  // namespace

SumFindings composite(raster::WorkerPool& workers, const Picture& target,
                      std::span<const Region> regions, const CompositeOptions& options) {
  const Adder add = adderFor(workers.options().target.instructionSet);
  std::atomic<uint64_t> overflowed = 0;
  std::atomic<uint64_t> overlapped = 0;
  workers.parallelFor(divideRoundingUp(target.extent.height, rowsInBand), [&](size_t band) {
    const auto top = static_cast<uint32_t>(band * rowsInBand);
    for (const Region& region : regions) {
      const SumFindings found = compositeRows(add, target, region, top, top + rowsInBand, options);
      overflowed += found.overflowed;
      overlapped += found.overlapped;
    }
  });
  return {overflowed, overlapped};
}

}  // namespace tandem::wsi
