// IntervalMap against an array with a value for each byte.
#include "checker/shadow/interval_map.hpp"

#include <span>

#include "tests/support/catch.hpp"
#include "tests/support/random.hpp"

namespace tandem::test {
namespace {

using group::ByteRange;

TEST_CASE("an interval map holds what was assigned last to each byte") {
  constexpr uint32_t size = 300;
  Random random{GENERATE(range(0U, 20U))};
  // Pages of 32 bytes, so that most ranges cross several.
  check::IntervalMap<uint32_t, 5> map;
  std::vector<std::optional<uint32_t>> model(size);
  const auto anyRange = [&] {
    const uint32_t first = random.below(size);
    return ByteRange{first, random.below(size - first + 1)};
  };

  for (int round = 0; round < 100; ++round) {
    const ByteRange written = anyRange();
    const auto value = random.below(4) == 0 ? std::nullopt : std::optional{random.below(3)};
    map.assign(written, value);
    std::fill_n(model.data() + written.offset, written.bytes, value);

    const ByteRange read = anyRange();
    std::vector<std::optional<uint32_t>> found;
    map.forEach(read, [&](ByteRange part, const uint32_t* held) {
      REQUIRE(part.offset == read.offset + found.size());
      REQUIRE(part.bytes != 0);
      found.insert(found.end(), part.bytes, held != nullptr ? std::optional{*held} : std::nullopt);
    });
    REQUIRE(std::ranges::equal(found, std::span{model}.subspan(read.offset, read.bytes)));
  }
}

TEST_CASE("an interval map that is filled in order keeps one run") {
  check::IntervalMap<bool> map;
  for (uint64_t offset = 0; offset < 1000; offset += 10) map.assign({offset, 10}, true);
  std::vector<uint64_t> lengths;
  map.forEachSet({0, 2000}, [&](ByteRange part, bool) { lengths.push_back(part.bytes); });
  CHECK(lengths == std::vector<uint64_t>{1000});
}

}  // namespace
}  // namespace tandem::test
