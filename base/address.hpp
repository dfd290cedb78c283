// Addresses that mean different memory on each device.
#pragma once

#include <cstddef>
#include <cstdint>

namespace tandem {

/// A slot, which names a resource, and a byte offset in it. Each device has its own table from
/// slot to host pointer. Slot 0 is never given out, so that address 0 stays null.
enum class Address : uint64_t {};

constexpr uint32_t addressOffsetBits = 40;
constexpr uint32_t slotCount = 1U << 20;

/// One device's host pointer for each slot. The table does not move while the device lives.
using SlotTable = std::byte* const*;

constexpr Address slotAddress(uint32_t slot) {
  return Address{uint64_t{slot} << addressOffsetBits};
}

constexpr Address operator+(Address address, uint64_t bytes) {
  return Address{static_cast<uint64_t>(address) + bytes};
}

constexpr uint32_t slotOf(Address address) {
  return static_cast<uint32_t>(static_cast<uint64_t>(address) >> addressOffsetBits);
}

constexpr uint64_t offsetOf(Address address) {
  return static_cast<uint64_t>(address) & ((uint64_t{1} << addressOffsetBits) - 1);
}

inline std::byte* resolve(SlotTable slots, Address address) {
  return slots[slotOf(address)] + offsetOf(address);
}

}  // namespace tandem
