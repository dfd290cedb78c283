// Integer arithmetic that every room needs.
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

}  // namespace tandem
