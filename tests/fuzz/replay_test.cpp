// The fuzzers' seeds, and each input that once made a target fail.
#include <filesystem>

#include "base/text_file.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/support/catch.hpp"

namespace tandem::test::fuzz {
namespace {

TEST_CASE("no kept input makes a parser fail") {
  for (const auto& [name, target] : targets) {
    for (const auto& file :
         std::filesystem::directory_iterator{std::filesystem::path{INPUTS_FOLDER} / name}) {
      CAPTURE(file.path());
      CHECK_NOTHROW(target(readFile(file.path())));
    }
  }
}

}  // namespace
}  // namespace tandem::test::fuzz
