// The compressed map of byte states, against a plain array.
#include "checker/shadow/state_map.hpp"

#include <random>

#include "checker/shadow/memoized_update.hpp"
#include "tests/support/catch.hpp"

namespace tandem::test {
namespace {

using check::ByteRange;
using check::ByteState;
using check::shadowPageBytes;

TEST_CASE("a state map agrees with an array under random updates") {
  constexpr uint32_t size = 70 * shadowPageBytes;
  const uint32_t seed = GENERATE(range(0U, 6U));
  std::mt19937 random{seed};
  check::StateMap map{size};
  std::vector<uint64_t> expected(size);
  // Half of the runs keep to few pages, whose palettes then outgrow a byte.
  const uint32_t reach = seed % 2 == 0 ? size : 2 * shadowPageBytes;

  for (uint32_t step = 1; step <= 600; ++step) {
    const bool overwrites = random() % 3 == 0;
    const auto next = [=](uint64_t value) { return overwrites ? step : value * 3 + step; };
    check::StateEdit edit{
        [&](ByteState& state) { state.contents.sequence = next(state.contents.sequence); }};
    const auto apply = [&](ByteRange range) {
      for (uint64_t byte = range.offset; byte < range.end(); ++byte)
        expected[byte] = next(expected[byte]);
    };
    const uint32_t unit = 1U << random() % 7;
    if (step % 16 == 0) {
      check::PageBits bits{};
      for (uint32_t count = 0; count < 20; ++count) {
        check::forEachWord({random() % shadowPageBytes / unit * unit, unit},
                           [&bits](uint64_t word, uint64_t more) { bits[word] |= more; });
      }
      const uint64_t page = random() % (reach / shadowPageBytes);
      map.update(page, bits, edit);
      check::forEachRun(page * shadowPageBytes, bits, apply);
    } else {
      const uint64_t first = step % 250 == 0 ? 0 : random() % reach / unit * unit;
      const uint64_t bytes = step % 50 == 0 ? size : unit * (1 + random() % 4);
      const ByteRange range{first, std::min(bytes, size - first)};
      map.update(range, edit);
      apply(range);
    }
    if (step % 49 != 0) continue;
    std::vector<uint64_t> found;
    map.forEach({0, size}, [&found](ByteRange part, const ByteState& state) {
      found.resize(part.end(), state.contents.sequence);
    });
    CAPTURE(seed, step);
    REQUIRE((found == expected));
  }
}

}  // namespace
}  // namespace tandem::test
