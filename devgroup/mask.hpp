// Device indices and device masks.
#pragma once

#include <bit>
#include <cstdint>

#include "base/bits.hpp"

namespace tandem::group {

constexpr uint32_t maxDevices = 32;

enum class DeviceIndex : uint32_t {};

constexpr uint32_t number(DeviceIndex device) { return static_cast<uint32_t>(device); }

/// For a range-for over the set bits of a word, from the lowest up. `Name` turns a bit's position
/// into what the loop sees.
template <class T, T (*Name)(uint32_t)>
struct BitRange {
  struct Iterator {
    uint32_t rest = 0;

    constexpr T operator*() const { return Name(static_cast<uint32_t>(std::countr_zero(rest))); }
    constexpr void operator++() { rest &= rest - 1; }
    constexpr bool operator==(const Iterator&) const = default;
  };

  uint32_t bits = 0;

  constexpr Iterator begin() const { return {bits}; }
  static constexpr Iterator end() { return {}; }
};

constexpr DeviceIndex toDevice(uint32_t position) { return DeviceIndex{position}; }
constexpr uint32_t toFlag(uint32_t position) { return 1U << position; }
constexpr uint32_t toPosition(uint32_t position) { return position; }

/// Each flag of a word, such as each aspect of an image.
constexpr BitRange<uint32_t, toFlag> setBits(uint32_t flags) { return {flags}; }
/// The position of each set bit, such as each view of a view mask.
constexpr BitRange<uint32_t, toPosition> setPositions(uint32_t mask) { return {mask}; }

/// A set of the devices of a group. A range-for visits them from the lowest up.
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

  constexpr BitRange<DeviceIndex, toDevice>::Iterator begin() const { return {bits_}; }
  static constexpr BitRange<DeviceIndex, toDevice>::Iterator end() { return {}; }

 private:
  uint32_t bits_ = 0;
};

}  // namespace tandem::group
