// Integer arithmetic that every layer needs.
#pragma once

#include <bit>
#include <concepts>
#include <cstdint>
#include <type_traits>

namespace tandem {

template <std::integral T>
constexpr T divideRoundingUp(T value, std::type_identity_t<T> divisor) {
  return value / divisor + (value % divisor != 0 ? 1 : 0);
}

template <std::integral T>
constexpr T roundUp(T value, std::type_identity_t<T> multiple) {
  return divideRoundingUp(value, multiple) * multiple;
}

/// A word with its lowest `count` bits set, for a count of 0 to 64.
constexpr uint64_t lowBits(uint32_t count) {
  return count >= 64 ? ~uint64_t{0} : (uint64_t{1} << count) - 1;
}

/// The exponent of a power of two.
constexpr uint32_t exactLog2(uint32_t power) {
  return static_cast<uint32_t>(std::countr_zero(power));
}

/// Takes the words of a bit map in order, and calls `visit(first, count)` for each run of set bits.
template <class Visit>
class BitRuns {
 public:
  explicit BitRuns(Visit visit) : visit_{visit} {}

  void add(uint64_t word) {
    for (uint64_t edges = word ^ (word << 1 | (inside_ ? 1 : 0)); edges != 0; edges &= edges - 1) {
      const uint64_t place = next_ + std::countr_zero(edges);
      if (inside_) visit_(first_, place - first_);
      first_ = place;
      inside_ = !inside_;
    }
    next_ += 64;
  }
  void finish() { add(0); }

 private:
  Visit visit_;
  uint64_t next_ = 0;
  uint64_t first_ = 0;
  bool inside_ = false;
};

}  // namespace tandem
