#include "base/block_compression.hpp"

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "tests/support/catch.hpp"
#include "tests/support/random.hpp"

namespace tandem::test {
namespace {

/// Builds a block from (value, width) fields, lowest bits first.
DecodedBlock decode(VkFormat format, std::initializer_list<std::pair<uint64_t, uint32_t>> fields) {
  std::array<std::byte, 16> block{};
  uint32_t position = 0;
  for (const auto& [value, width] : fields) {
    for (uint32_t bit = 0; bit < width; ++bit, ++position) {
      block.at(position / 8) |= static_cast<std::byte>((value >> bit & 1) << position % 8);
    }
  }
  return decodeBlock(format, block.data());
}

using Four = std::array<uint64_t, 4>;
using Eight = std::array<uint64_t, 8>;

template <size_t Count>
std::array<uint64_t, Count> first(const DecodedBlock& texels) {
  std::array<uint64_t, Count> some{};
  std::copy_n(texels.begin(), Count, some.begin());
  return some;
}

constexpr uint64_t red565 = 0xf800;
constexpr uint64_t blue565 = 0x001f;
constexpr std::pair<uint64_t, uint32_t> countToThree{0b11'10'01'00, 32};
constexpr std::pair<uint64_t, uint32_t> countToSeven{076543210, 48};

TEST_CASE("the order of BC1's endpoints chooses four colours or three", "[bc]") {
  const auto colours = [](VkFormat format, uint64_t one, uint64_t other) {
    return first<4>(decode(format, {{one, 16}, {other, 16}, countToThree}));
  };
  CHECK(colours(VK_FORMAT_BC1_RGBA_UNORM_BLOCK, red565, blue565) ==
        Four{0xff0000ff, 0xffff0000, 0xff5500aa, 0xffaa0055});
  CHECK(colours(VK_FORMAT_BC1_RGBA_UNORM_BLOCK, blue565, red565) ==
        Four{0xffff0000, 0xff0000ff, 0xff800080, 0});
  CHECK(colours(VK_FORMAT_BC1_RGB_SRGB_BLOCK, blue565, red565)[3] == 0xff000000);
}

TEST_CASE("BC2 and BC3 always have four colours, and alpha of their own", "[bc]") {
  CHECK(first<4>(decode(VK_FORMAT_BC2_UNORM_BLOCK,
                        {{0xf810, 64}, {blue565, 16}, {red565, 16}, countToThree})) ==
        Four{0x00ff0000, 0x110000ff, 0x88aa0055, 0xff5500aa});
  CHECK(first<4>(
            decode(VK_FORMAT_BC3_UNORM_BLOCK,
                   {{0x70, 8}, {0, 8}, countToSeven, {blue565, 16}, {red565, 16}, countToThree})) ==
        Four{0x70ff0000, 0x000000ff, 0x60aa0055, 0x505500aa});
}

TEST_CASE("BC4 and BC5 keep the steps between bytes", "[bc]") {
  CHECK(first<8>(decode(VK_FORMAT_BC4_UNORM_BLOCK, {{1, 8}, {0, 8}, countToSeven})) ==
        Eight{257, 0, 220, 184, 147, 110, 73, 37});
  CHECK(first<8>(decode(VK_FORMAT_BC4_UNORM_BLOCK, {{0, 8}, {5, 8}, countToSeven})) ==
        Eight{0, 1285, 257, 514, 771, 1028, 0, 65535});
  CHECK(decode(VK_FORMAT_BC5_UNORM_BLOCK, {{1, 64}, {255, 64}})[15] == 0xffff0101);
}

TEST_CASE("signed ramps take -128 as -1", "[bc]") {
  CHECK(first<8>(decode(VK_FORMAT_BC4_SNORM_BLOCK, {{0x80, 8}, {0x7f, 8}, countToSeven})) ==
        Eight{0x8001, 0x7fff, 0xb334, 0xe667, 0x1999, 0x4ccc, 0x8001, 0x7fff});
  CHECK(decode(VK_FORMAT_BC5_SNORM_BLOCK, {{0x7f, 64}, {0x80, 64}})[0] == 0x80017fff);
}

TEST_CASE("BC6H reaches the largest half floats", "[bc]") {
  CHECK(decode(VK_FORMAT_BC6H_UFLOAT_BLOCK, {{3, 5}, {0x3ff, 10}, {0, 10}, {495, 10}})[0] ==
        0x3c00'3c00'0000'7bff);
  CHECK(decode(VK_FORMAT_BC6H_SFLOAT_BLOCK, {{3, 5}, {0x1ff, 10}, {0x201, 10}})[0] ==
        0x3c00'0000'fbff'7bff);
}

TEST_CASE("reserved modes decode to black", "[bc]") {
  CHECK(decode(VK_FORMAT_BC6H_UFLOAT_BLOCK, {{19, 5}, {~0ULL, 64}})[7] == 0x3c00'0000'0000'0000);
  CHECK(decode(VK_FORMAT_BC7_UNORM_BLOCK, {{0, 8}, {~0ULL, 64}})[7] == 0);
}

TEST_CASE("random blocks of BC6H and BC7 decode as on lavapipe", "[bc]") {
  // The digests are of what lavapipe 22.3 gives for the same blocks, which reach every mode and
  // every partition.
  const auto [format, expected] = GENERATE(table<VkFormat, uint64_t>({
      {VK_FORMAT_BC6H_UFLOAT_BLOCK, 0x6e3eb468fc2ab598},
      {VK_FORMAT_BC6H_SFLOAT_BLOCK, 0xda59889d9a3b64ff},
      {VK_FORMAT_BC7_UNORM_BLOCK, 0xb0169d8d2fee0645},
  }));
  Random random{1};
  uint64_t digest = 0;
  for (uint32_t count = 0; count < 16384; ++count) {
    std::vector<uint8_t> block = random.integers<uint8_t>(16);
    if (format == VK_FORMAT_BC7_UNORM_BLOCK) block[0] = (block[0] | 1) << count % 8;
    for (const uint64_t texel : decodeBlock(format, reinterpret_cast<std::byte*>(block.data()))) {
      digest = digest * 1'000'003 + texel;
    }
  }
  CHECK(digest == expected);
}

}  // namespace
}  // namespace tandem::test
