// libFuzzer's way in. FUZZ_TARGET names the target.
#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "tests/fuzz/targets.hpp"
#include "tests/support/random.hpp"

extern "C" size_t LLVMFuzzerMutate(uint8_t* data, size_t bytes, size_t mostBytes);

namespace tandem::test::fuzz {
namespace {

constexpr size_t headerWords = 5;

Target* chosenTarget() {
  const char* name = std::getenv("FUZZ_TARGET");
  for (const auto& [known, target] : targets)
    if (name != nullptr && known == name) return target;
  throw std::invalid_argument{"FUZZ_TARGET must be spirv, caches, settings or cts"};
}

/// Changes to bytes seldom get past the validator, so this changes an instruction.
void mutateModule(std::vector<uint32_t>& words, Random& random) {
  std::vector<size_t> starts;
  for (size_t at = headerWords;
       at < words.size() && words[at] >> 16 != 0 && at + (words[at] >> 16) <= words.size();
       at += words[at] >> 16)
    starts.push_back(at);
  if (starts.empty()) return;
  const auto one = words.begin() + static_cast<ptrdiff_t>(random.pick(starts));
  const auto other = words.begin() + static_cast<ptrdiff_t>(random.pick(starts));
  const uint32_t length = *one >> 16;
  uint32_t& operand = one[length > 1 ? 1 + random.below(length - 1) : 0];
  switch (random.below(8)) {
    case 0: operand = random.below(std::max(words[3], 1U)); break;
    case 1: operand += random.between(-4, 4); break;
    case 2:
      operand = random.pick<uint32_t>({0, 1, 2, 3, 8, 16, 31, 32, 64, 255, 65535, 1U << 31, ~0U});
      break;
    case 3: operand = other[random.below(*other >> 16)]; break;
    case 4: *one += random.between(-8, 8); break;
    case 5: *one = length << 16 | (*other & 0xffff); break;
    case 6: words.erase(one, one + length); break;
    default: {
      const std::vector<uint32_t> copy(one, one + length);
      words.insert(other, copy.begin(), copy.end());
    }
  }
}

}  // namespace
}  // namespace tandem::test::fuzz

using namespace tandem::test;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t bytes) {
  fuzz::chosenTarget()({reinterpret_cast<const char*>(data), bytes});
  return 0;
}

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t bytes, size_t mostBytes,
                                          unsigned seed) {
  Random random{seed};
  if (fuzz::chosenTarget() != fuzz::spirv || bytes < 4 || random.oneIn(10))
    return LLVMFuzzerMutate(data, bytes, mostBytes);
  std::vector<uint32_t> words(bytes / 4);
  std::memcpy(words.data(), data, words.size() * 4);
  fuzz::mutateModule(words, random);
  bytes = std::min(words.size() * 4, mostBytes);
  std::memcpy(data, words.data(), bytes);
  return bytes;
}
