// Seeded numbers that are the same with every standard library, as its distributions are not.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <iterator>
#include <vector>

namespace tandem::test {

class Random {
 public:
  explicit Random(uint64_t seed) : state_{seed} {}

  /// The next 32 bits of a SplitMix64 sequence.
  uint32_t word() {
    uint64_t mixed = state_ += 0x9E3779B97F4A7C15;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB;
    return static_cast<uint32_t>(mixed >> 32);
  }

  uint32_t below(size_t limit) { return static_cast<uint32_t>(word() % limit); }
  bool oneIn(uint32_t count) { return below(count) == 0; }

  /// A number from `low` to `high`, both included.
  int32_t between(int32_t low, int32_t high) {
    return low + static_cast<int32_t>(below(static_cast<size_t>(high - low) + 1));
  }

  float real(float low = 0, float high = 1) {
    return low + (high - low) * static_cast<float>(word() >> 8) * 0x1p-24F;
  }

  template <class Choices>
  auto pick(const Choices& choices) {
    return std::data(choices)[below(std::size(choices))];
  }
  template <class T>
  T pick(std::initializer_list<T> choices) {
    return std::data(choices)[below(choices.size())];
  }

  template <class T = uint32_t>
  std::vector<T> integers(size_t count) {
    std::vector<T> values(count);
    for (T& value : values) value = static_cast<T>(word());
    return values;
  }

 private:
  uint64_t state_;
};

}  // namespace tandem::test
