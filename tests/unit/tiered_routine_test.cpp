// A routine whose optimised form cannot be compiled. No valid shader is known to be one.
#include <stdexcept>

#include "jit/tiered_routine.hpp"
#include "jit/warnings.hpp"
#include "tests/support/catch.hpp"

namespace tandem::jit {
namespace {

TEST_CASE("a failed optimisation leaves the baseline code running, with one warning") {
  Target target = chooseTarget({.optimize = Optimize::always, .diskCache = false});
  std::vector<std::string> warnings;
  target.warnings = std::make_shared<Warnings>(
      [&](const char*, const std::string& line) { warnings.push_back(line); });
  uint32_t attempts = 0;
  const Compiled<const void*, uint32_t> twice{target, "twice", Hasher{},
                                              [&](const Values& arguments) {
                                                if (currentTarget().baseline)
                                                  return arguments[1] * 2;
                                                ++attempts;
                                                throw std::logic_error{"a pass broke"};
                                              }};
  for (uint32_t number = 0; number < 3; ++number) CHECK(twice(nullptr, number) == 2 * number);
  CHECK(attempts == 1);
  REQUIRE(warnings.size() == 1);
  CHECK(warnings[0].ends_with("a pass broke"));
}

}  // namespace
}  // namespace tandem::jit
