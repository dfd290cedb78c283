// The members of a logical device, one at a time and as sets.
#pragma once

#include <bit>
#include <cstdint>

#include "base/bits.hpp"

namespace tandem::group {

constexpr uint32_t maxDevices = 32;

enum class DeviceIndex : uint32_t {};

constexpr uint32_t number(DeviceIndex device) { return static_cast<uint32_t>(device); }

/// A range-for visits its devices from the lowest up.
class DeviceMask {
 public:
  constexpr DeviceMask() = default;
  constexpr explicit DeviceMask(uint32_t bits) : bits_{bits} {}
  static constexpr DeviceMask only(DeviceIndex device) { return DeviceMask{1U << number(device)}; }
  static constexpr DeviceMask firstDevices(uint32_t count) {
    return DeviceMask{static_cast<uint32_t>(lowBits(count))};
  }

  constexpr uint32_t bits() const { return bits_; }
  constexpr bool empty() const { return bits_ == 0; }
  constexpr uint32_t count() const { return static_cast<uint32_t>(std::popcount(bits_)); }
  constexpr bool has(DeviceIndex device) const { return ((bits_ >> number(device)) & 1U) != 0; }
  constexpr bool covers(DeviceMask other) const { return (other.bits_ & ~bits_) == 0; }
  constexpr DeviceIndex lowest() const { return DeviceIndex(std::countr_zero(bits_)); }

  constexpr DeviceMask operator&(DeviceMask other) const { return DeviceMask{bits_ & other.bits_}; }
  constexpr DeviceMask operator|(DeviceMask other) const { return DeviceMask{bits_ | other.bits_}; }
  constexpr bool operator==(const DeviceMask&) const = default;

  struct Iterator {
    uint32_t rest = 0;

    constexpr DeviceIndex operator*() const { return DeviceMask{rest}.lowest(); }
    constexpr void operator++() { rest &= rest - 1; }
    constexpr bool operator==(const Iterator&) const = default;
  };
  constexpr Iterator begin() const { return {bits_}; }
  static constexpr Iterator end() { return {}; }

 private:
  uint32_t bits_ = 0;
};

}  // namespace tandem::group
