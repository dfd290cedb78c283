#include "base/block_compression_bptc.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "base/bits.hpp"

namespace tandem {
namespace {

constexpr uint32_t texelsInBlock = 16;

/// Hands out the 128 bits of a block, lowest first.
class BitReader {
 public:
  explicit BitReader(const std::byte* block) {
    std::memcpy(&low_, block, sizeof low_);
    std::memcpy(&high_, block + sizeof low_, sizeof high_);
  }

  uint32_t take(uint32_t count) {
    if (count == 0) return 0;
    const auto taken = static_cast<uint32_t>(low_ & lowBits(count));
    low_ = low_ >> count | high_ << (64 - count);
    high_ >>= count;
    return taken;
  }

 private:
  uint64_t low_ = 0;
  uint64_t high_ = 0;
};

/// Which pair of endpoints each texel uses. One texel of each subset, its anchor, has an index
/// that is a bit shorter. Texel 0 is the anchor of the first subset.
struct Partition {
  /// Two bits for each texel.
  uint32_t subsets = 0;
  uint8_t secondAnchor = 0;
  uint8_t thirdAnchor = 0;

  size_t subsetOf(uint32_t texel) const { return subsets >> (2 * texel) & 3; }
  bool isAnchor(uint32_t texel) const {
    return texel == 0 || texel == secondAnchor || texel == thirdAnchor;
  }
};

// clang-format off
constexpr std::array<Partition, 64> twoSubsets{{
    {0x50505050, 15}, {0x40404040, 15}, {0x54545454, 15}, {0x54505040, 15},
    {0x50404000, 15}, {0x55545450, 15}, {0x55545040, 15}, {0x54504000, 15},
    {0x50400000, 15}, {0x55555450, 15}, {0x55544000, 15}, {0x54400000, 15},
    {0x55555440, 15}, {0x55550000, 15}, {0x55555500, 15}, {0x55000000, 15},
    {0x55150100, 15}, {0x00004054,  2}, {0x15010000,  8}, {0x00405054,  2},
    {0x00004050,  2}, {0x15050100,  8}, {0x05010000,  8}, {0x40505054, 15},
    {0x00404050,  2}, {0x05010100,  8}, {0x14141414,  2}, {0x05141450,  2},
    {0x01155440,  8}, {0x00555500,  8}, {0x15014054,  2}, {0x05414150,  2},
    {0x44444444, 15}, {0x55005500, 15}, {0x11441144,  6}, {0x05055050,  8},
    {0x05500550,  2}, {0x11114444,  8}, {0x41144114, 15}, {0x44111144, 15},
    {0x15055054,  2}, {0x01055040,  8}, {0x05041050,  2}, {0x05455150,  2},
    {0x14414114,  2}, {0x50050550, 15}, {0x41411414, 15}, {0x00141400,  6},
    {0x00041504,  6}, {0x00105410,  2}, {0x10541000,  6}, {0x04150400,  8},
    {0x50410514, 15}, {0x41051450, 15}, {0x05415014,  2}, {0x14054150,  2},
    {0x41050514, 15}, {0x41505014, 15}, {0x40011554, 15}, {0x54150140, 15},
    {0x50505500, 15}, {0x00555050,  2}, {0x15151010,  2}, {0x54540404, 15},
}};

constexpr std::array<Partition, 64> threeSubsets{{
    {0xaa685050,  3, 15}, {0x6a5a5040,  3,  8}, {0x5a5a4200, 15,  8}, {0x5450a0a8, 15,  3},
    {0xa5a50000,  8, 15}, {0xa0a05050,  3, 15}, {0x5555a0a0, 15,  3}, {0x5a5a5050, 15,  8},
    {0xaa550000,  8, 15}, {0xaa555500,  8, 15}, {0xaaaa5500,  6, 15}, {0x90909090,  6, 15},
    {0x94949494,  6, 15}, {0xa4a4a4a4,  5, 15}, {0xa9a59450,  3, 15}, {0x2a0a4250,  3,  8},
    {0xa5945040,  3, 15}, {0x0a425054,  3,  8}, {0xa5a5a500,  8, 15}, {0x55a0a0a0, 15,  3},
    {0xa8a85454,  3, 15}, {0x6a6a4040,  3,  8}, {0xa4a45000,  6, 15}, {0x1a1a0500, 10,  8},
    {0x0050a4a4,  5,  3}, {0xaaa59090,  8, 15}, {0x14696914,  8,  6}, {0x69691400,  6, 10},
    {0xa08585a0,  8, 15}, {0xaa821414,  5, 15}, {0x50a4a450, 15, 10}, {0x6a5a0200, 15,  8},
    {0xa9a58000,  8, 15}, {0x5090a0a8, 15,  3}, {0xa8a09050,  3, 15}, {0x24242424,  5, 10},
    {0x00aa5500,  6, 10}, {0x24924924, 10,  8}, {0x24499224,  8,  9}, {0x50a50a50, 15, 10},
    {0x500aa550, 15,  6}, {0xaaaa4444,  3, 15}, {0x66660000, 15,  8}, {0xa5a0a5a0,  5, 15},
    {0x50a050a0, 15,  3}, {0x69286928, 15,  6}, {0x44aaaa44, 15,  6}, {0x66666600, 15,  8},
    {0xaa444444,  3, 15}, {0x54a854a8, 15,  3}, {0x95809580,  5, 15}, {0x96969600,  5, 15},
    {0xa85454a8,  5, 15}, {0x80959580,  8, 15}, {0xaa141414,  5, 15}, {0x96960000, 10, 15},
    {0xaaaa1414,  5, 15}, {0xa05050a0, 10, 15}, {0xa0a5a5a0,  8, 15}, {0x96000000, 13, 15},
    {0x40804080, 15,  3}, {0xa9a8a9a8, 12, 15}, {0xaaaaaa44,  3, 15}, {0x2a4a5254,  3,  8},
}};
// clang-format on

Partition partitionOf(uint32_t subsets, uint32_t number) {
  if (subsets == 1) return {};
  return subsets == 2 ? twoSubsets[number] : threeSubsets[number];
}

/// Each texel's share of its second endpoint, in 64ths.
using Weights = std::array<int32_t, texelsInBlock>;

Weights readWeights(BitReader& bits, uint32_t indexBits, const Partition& partition) {
  const uint32_t steps = (1U << indexBits) - 1;
  Weights weights{};
  for (uint32_t texel = 0; texel < texelsInBlock; ++texel) {
    const uint32_t index = bits.take(indexBits - (partition.isAnchor(texel) ? 1 : 0));
    weights[texel] = static_cast<int32_t>((index * 64 + steps / 2) / steps);
  }
  return weights;
}

int32_t interpolate(int32_t first, int32_t second, int32_t weight) {
  return ((64 - weight) * first + weight * second + 32) >> 6;
}

// BC7

struct Bc7Mode {
  uint8_t subsets;
  uint8_t partitionBits;
  uint8_t rotationBits;
  uint8_t selectorBits;
  uint8_t colourBits;
  uint8_t alphaBits;
  /// How many endpoints share one extra low bit (a P-bit). 0: there is none.
  uint8_t endpointsPerLowBit;
  uint8_t indexBits;
  uint8_t secondIndexBits;
};

constexpr std::array<Bc7Mode, 8> bc7Modes{{
    {3, 4, 0, 0, 4, 0, 1, 3, 0},
    {2, 6, 0, 0, 6, 0, 2, 3, 0},
    {3, 6, 0, 0, 5, 0, 0, 2, 0},
    {2, 6, 0, 0, 7, 0, 1, 2, 0},
    {1, 0, 2, 1, 5, 6, 0, 2, 3},
    {1, 0, 2, 0, 7, 8, 0, 2, 2},
    {1, 0, 0, 0, 7, 7, 1, 4, 0},
    {2, 6, 0, 0, 5, 5, 1, 2, 0},
}};

constexpr uint32_t alpha = 3;
using Bc7Endpoints = std::array<std::array<int32_t, 4>, 6>;

int32_t widenToByte(uint32_t value, uint32_t bits) {
  value <<= 8 - bits;
  return static_cast<int32_t>(value | value >> bits);
}

Bc7Endpoints readBc7Endpoints(BitReader& bits, const Bc7Mode& mode) {
  const uint32_t count = 2U * mode.subsets;
  const std::array<uint32_t, 4> widths{mode.colourBits, mode.colourBits, mode.colourBits,
                                       mode.alphaBits};
  std::array<std::array<uint32_t, 4>, 6> stored{};
  for (uint32_t channel = 0; channel < 4; ++channel) {
    for (uint32_t end = 0; end < count; ++end) stored[end][channel] = bits.take(widths[channel]);
  }

  Bc7Endpoints endpoints{};
  const uint32_t extraBits = mode.endpointsPerLowBit != 0 ? 1 : 0;
  uint32_t lowBit = 0;
  for (uint32_t end = 0; end < count; ++end) {
    if (extraBits != 0 && end % mode.endpointsPerLowBit == 0) lowBit = bits.take(1);
    for (uint32_t channel = 0; channel < 4; ++channel) {
      const uint32_t value = stored[end][channel] << extraBits | lowBit;
      endpoints[end][channel] =
          widths[channel] == 0 ? 255 : widenToByte(value, widths[channel] + extraBits);
    }
  }
  return endpoints;
}

// BC6H

/// A channel of one of the four endpoints.
enum Field : uint8_t { r0, g0, b0, r1, g1, b1, r2, g2, b2, r3, g3, b3, fieldCount };

/// The next `count` bits of the block are those of `field` from `firstBit` up.
struct Run {
  Field field = fieldCount;
  uint8_t firstBit = 0;
  uint8_t count = 1;
};

struct Bc6Mode {
  uint8_t number;
  uint8_t subsets;
  uint8_t endpointBits;
  /// Where these are not zero, later endpoints are stored as differences from the first.
  std::array<uint8_t, 3> deltaBits;
  std::array<Run, 24> runs;
};

// clang-format off
constexpr std::array<Bc6Mode, 14> bc6Modes{{
    {0, 2, 10, {5, 5, 5},
     {{{g2, 4}, {b2, 4}, {b3, 4}, {r0, 0, 10}, {g0, 0, 10}, {b0, 0, 10}, {r1, 0, 5}, {g3, 4},
       {g2, 0, 4}, {g1, 0, 5}, {b3, 0}, {g3, 0, 4}, {b1, 0, 5}, {b3, 1}, {b2, 0, 4}, {r2, 0, 5},
       {b3, 2}, {r3, 0, 5}, {b3, 3}}}},
    {1, 2, 7, {6, 6, 6},
     {{{g2, 5}, {g3, 4}, {g3, 5}, {r0, 0, 7}, {b3, 0}, {b3, 1}, {b2, 4}, {g0, 0, 7}, {b2, 5},
       {b3, 2}, {g2, 4}, {b0, 0, 7}, {b3, 3}, {b3, 5}, {b3, 4}, {r1, 0, 6}, {g2, 0, 4},
       {g1, 0, 6}, {g3, 0, 4}, {b1, 0, 6}, {b2, 0, 4}, {r2, 0, 6}, {r3, 0, 6}}}},
    {2, 2, 11, {5, 4, 4},
     {{{r0, 0, 10}, {g0, 0, 10}, {b0, 0, 10}, {r1, 0, 5}, {r0, 10}, {g2, 0, 4}, {g1, 0, 4},
       {g0, 10}, {b3, 0}, {g3, 0, 4}, {b1, 0, 4}, {b0, 10}, {b3, 1}, {b2, 0, 4}, {r2, 0, 5},
       {b3, 2}, {r3, 0, 5}, {b3, 3}}}},
    {6, 2, 11, {4, 5, 4},
     {{{r0, 0, 10}, {g0, 0, 10}, {b0, 0, 10}, {r1, 0, 4}, {r0, 10}, {g3, 4}, {g2, 0, 4},
       {g1, 0, 5}, {g0, 10}, {g3, 0, 4}, {b1, 0, 4}, {b0, 10}, {b3, 1}, {b2, 0, 4}, {r2, 0, 4},
       {b3, 0}, {b3, 2}, {r3, 0, 4}, {g2, 4}, {b3, 3}}}},
    {10, 2, 11, {4, 4, 5},
     {{{r0, 0, 10}, {g0, 0, 10}, {b0, 0, 10}, {r1, 0, 4}, {r0, 10}, {b2, 4}, {g2, 0, 4},
       {g1, 0, 4}, {g0, 10}, {b3, 0}, {g3, 0, 4}, {b1, 0, 5}, {b0, 10}, {b2, 0, 4}, {r2, 0, 4},
       {b3, 1}, {b3, 2}, {r3, 0, 4}, {b3, 4}, {b3, 3}}}},
    {14, 2, 9, {5, 5, 5},
     {{{r0, 0, 9}, {b2, 4}, {g0, 0, 9}, {g2, 4}, {b0, 0, 9}, {b3, 4}, {r1, 0, 5}, {g3, 4},
       {g2, 0, 4}, {g1, 0, 5}, {b3, 0}, {g3, 0, 4}, {b1, 0, 5}, {b3, 1}, {b2, 0, 4}, {r2, 0, 5},
       {b3, 2}, {r3, 0, 5}, {b3, 3}}}},
    {18, 2, 8, {6, 5, 5},
     {{{r0, 0, 8}, {g3, 4}, {b2, 4}, {g0, 0, 8}, {b3, 2}, {g2, 4}, {b0, 0, 8}, {b3, 3}, {b3, 4},
       {r1, 0, 6}, {g2, 0, 4}, {g1, 0, 5}, {b3, 0}, {g3, 0, 4}, {b1, 0, 5}, {b3, 1}, {b2, 0, 4},
       {r2, 0, 6}, {r3, 0, 6}}}},
    {22, 2, 8, {5, 6, 5},
     {{{r0, 0, 8}, {b3, 0}, {b2, 4}, {g0, 0, 8}, {g2, 5}, {g2, 4}, {b0, 0, 8}, {g3, 5}, {b3, 4},
       {r1, 0, 5}, {g3, 4}, {g2, 0, 4}, {g1, 0, 6}, {g3, 0, 4}, {b1, 0, 5}, {b3, 1}, {b2, 0, 4},
       {r2, 0, 5}, {b3, 2}, {r3, 0, 5}, {b3, 3}}}},
    {26, 2, 8, {5, 5, 6},
     {{{r0, 0, 8}, {b3, 1}, {b2, 4}, {g0, 0, 8}, {b2, 5}, {g2, 4}, {b0, 0, 8}, {b3, 5}, {b3, 4},
       {r1, 0, 5}, {g3, 4}, {g2, 0, 4}, {g1, 0, 5}, {b3, 0}, {g3, 0, 4}, {b1, 0, 6}, {b2, 0, 4},
       {r2, 0, 5}, {b3, 2}, {r3, 0, 5}, {b3, 3}}}},
    {30, 2, 6, {},
     {{{r0, 0, 6}, {g3, 4}, {b3, 0}, {b3, 1}, {b2, 4}, {g0, 0, 6}, {g2, 5}, {b2, 5}, {b3, 2},
       {g2, 4}, {b0, 0, 6}, {g3, 5}, {b3, 3}, {b3, 5}, {b3, 4}, {r1, 0, 6}, {g2, 0, 4},
       {g1, 0, 6}, {g3, 0, 4}, {b1, 0, 6}, {b2, 0, 4}, {r2, 0, 6}, {r3, 0, 6}}}},
    {3, 1, 10, {},
     {{{r0, 0, 10}, {g0, 0, 10}, {b0, 0, 10}, {r1, 0, 10}, {g1, 0, 10}, {b1, 0, 10}}}},
    {7, 1, 11, {9, 9, 9},
     {{{r0, 0, 10}, {g0, 0, 10}, {b0, 0, 10}, {r1, 0, 9}, {r0, 10}, {g1, 0, 9}, {g0, 10},
       {b1, 0, 9}, {b0, 10}}}},
    {11, 1, 12, {8, 8, 8},
     {{{r0, 0, 10}, {g0, 0, 10}, {b0, 0, 10}, {r1, 0, 8}, {r0, 11}, {r0, 10}, {g1, 0, 8},
       {g0, 11}, {g0, 10}, {b1, 0, 8}, {b0, 11}, {b0, 10}}}},
    {15, 1, 16, {4, 4, 4},
     {{{r0, 0, 10}, {g0, 0, 10}, {b0, 0, 10}, {r1, 0, 4}, {r0, 15}, {r0, 14}, {r0, 13},
       {r0, 12}, {r0, 11}, {r0, 10}, {g1, 0, 4}, {g0, 15}, {g0, 14}, {g0, 13}, {g0, 12},
       {g0, 11}, {g0, 10}, {b1, 0, 4}, {b0, 15}, {b0, 14}, {b0, 13}, {b0, 12}, {b0, 11},
       {b0, 10}}}},
}};
// clang-format on

using Bc6Endpoints = std::array<int32_t, fieldCount>;

int32_t signExtend(uint32_t value, uint32_t bits) {
  return static_cast<int32_t>(value << (32 - bits)) >> (32 - bits);
}

/// Stretches a magnitude of `bits` bits over `fullBits`, so that both ends of the range are exact.
int32_t stretch(int32_t magnitude, uint32_t bits, uint32_t fullBits) {
  if (bits >= fullBits || magnitude == 0) return magnitude;
  if (magnitude >= (1 << bits) - 1) return (1 << fullBits) - 1;
  return (2 * magnitude + 1) << (fullBits - bits - 1);
}

int32_t unquantize(uint32_t stored, uint32_t bits, bool isSigned) {
  if (!isSigned) return stretch(static_cast<int32_t>(stored & lowBits(bits)), bits, 16);
  const int32_t value = signExtend(stored, bits);
  const int32_t magnitude = stretch(std::abs(value), bits - 1, 15);
  return value < 0 ? -magnitude : magnitude;
}

Bc6Endpoints readBc6Endpoints(BitReader& bits, const Bc6Mode& mode, bool isSigned) {
  std::array<uint32_t, fieldCount> stored{};
  for (const Run& run : mode.runs) {
    if (run.field == fieldCount) break;
    stored[run.field] |= bits.take(run.count) << run.firstBit;
  }

  Bc6Endpoints endpoints{};
  for (uint32_t field = 0; field < fieldCount; ++field) {
    const uint32_t channel = field % 3;
    uint32_t value = stored[field];
    if (field >= r1 && mode.deltaBits[channel] != 0) {
      value = stored[channel] + static_cast<uint32_t>(signExtend(value, mode.deltaBits[channel]));
    }
    endpoints[field] = unquantize(value, mode.endpointBits, isSigned);
  }
  return endpoints;
}

/// Scales the whole integer range onto the bit patterns of the finite half floats.
uint64_t toHalf(int32_t value, bool isSigned) {
  const auto magnitude = static_cast<uint64_t>(std::abs(value) * 31 >> (isSigned ? 5 : 6));
  return value < 0 ? magnitude | 0x8000 : magnitude;
}

}  // namespace

DecodedBlock decodeBc7(const std::byte* block) {
  DecodedBlock texels{};
  const auto number = static_cast<uint32_t>(std::countr_zero(std::to_integer<uint8_t>(*block)));
  if (number >= bc7Modes.size()) return texels;

  const Bc7Mode& mode = bc7Modes[number];
  BitReader bits{block};
  bits.take(number + 1);
  const Partition partition = partitionOf(mode.subsets, bits.take(mode.partitionBits));
  const uint32_t rotation = bits.take(mode.rotationBits);
  const bool swapIndices = bits.take(mode.selectorBits) != 0;
  const Bc7Endpoints endpoints = readBc7Endpoints(bits, mode);
  Weights colourWeights = readWeights(bits, mode.indexBits, partition);
  Weights alphaWeights = colourWeights;
  if (mode.secondIndexBits != 0) alphaWeights = readWeights(bits, mode.secondIndexBits, partition);
  if (swapIndices) std::swap(colourWeights, alphaWeights);

  for (uint32_t texel = 0; texel < texelsInBlock; ++texel) {
    const size_t first = 2 * partition.subsetOf(texel);
    std::array<uint8_t, 4> colour{};
    for (uint32_t channel = 0; channel < 4; ++channel) {
      const int32_t weight = channel == alpha ? alphaWeights[texel] : colourWeights[texel];
      colour[channel] = static_cast<uint8_t>(
          interpolate(endpoints[first][channel], endpoints[first + 1][channel], weight));
    }
    if (rotation != 0) std::swap(colour[alpha], colour[rotation - 1]);
    texels[texel] = std::bit_cast<uint32_t>(colour);
  }
  return texels;
}

DecodedBlock decodeBc6h(const std::byte* block, bool isSigned) {
  constexpr uint64_t opaqueBlack = uint64_t{0x3c00} << 48;
  DecodedBlock texels{};
  texels.fill(opaqueBlack);

  BitReader bits{block};
  uint32_t number = bits.take(2);
  if (number >= 2) number |= bits.take(3) << 2;
  const auto* mode = std::ranges::find(bc6Modes, number, &Bc6Mode::number);
  if (mode == bc6Modes.end()) return texels;

  const Bc6Endpoints endpoints = readBc6Endpoints(bits, *mode, isSigned);
  const bool partitioned = mode->subsets == 2;
  const Partition partition = partitionOf(mode->subsets, bits.take(partitioned ? 5 : 0));
  const Weights weights = readWeights(bits, partitioned ? 3 : 4, partition);
  for (uint32_t texel = 0; texel < texelsInBlock; ++texel) {
    const size_t first = partition.subsetOf(texel) == 0 ? r0 : r2;
    for (size_t channel = 0; channel < 3; ++channel) {
      const int32_t value =
          interpolate(endpoints[first + channel], endpoints[first + 3 + channel], weights[texel]);
      texels[texel] |= toHalf(value, isSigned) << (16 * channel);
    }
  }
  return texels;
}

}  // namespace tandem
