// Gathers and scatters: moves values between structures in memory and one vector for each member.
#pragma once

#include <array>
#include <span>

#include "jit/backend/value.hpp"

namespace tandem::jit {

/// A memory address for each lane. Lanes outside the mask access no memory, and load zero.
struct Addresses {
  /// One pointer for all lanes, or one for each.
  Value base;
  Value offsets;
  Value mask = boolean(true);
};

/// Loads `count` consecutive values for each lane. If `count` is above 1, it is at most 4 and the
/// type has 32 bits.
Values gather(Type type, uint32_t count, const Addresses& addresses);
/// Emits the scalar pointer of one lane. It is called just before that pointer is used.
using LanePointers = std::function<Value(uint32_t lane)>;
/// Like `gather`, from a scalar pointer for each lane.
Values gatherFrom(Type type, uint32_t count, uint32_t lanes, const LanePointers& pointerOf);
/// Stores consecutive values for each lane. If lanes share an address, the highest lane's value
/// stays.
void scatter(const Addresses& addresses, std::span<const Value> values);
void scatterTo(const LanePointers& pointerOf, uint32_t lanes, std::span<const Value> values);

/// Like `gather` and `scatter`, where each lane's values directly follow those of the lane before.
Values loadRecords(Type type, uint32_t count, Value pointer, Value mask);
void storeRecords(Value pointer, std::span<const Value> values, Value mask);

/// Transposes four vectors of 32-bit members into one vector of four i32 for each lane.
Values toRecords(const std::array<Value, 4>& members, uint32_t lanes);

}  // namespace tandem::jit
