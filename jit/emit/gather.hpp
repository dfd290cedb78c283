// Between records in memory and one vector for each of their members.
#pragma once

#include <array>
#include <span>

#include "jit/backend/value.hpp"

namespace tandem::jit {

/// A place for each lane. Lanes outside the mask touch no memory, and load zero.
struct Addresses {
  /// One pointer, or one for each lane.
  Value base;
  Value offsets;
  Value mask = boolean(true);
};

/// `count` neighbouring values for each lane. Several are at most four, of 32 bits each.
Values gather(Type type, uint32_t count, const Addresses& addresses);
/// The same from a scalar pointer for each lane, which is asked for just before it is used.
using LanePointers = std::function<Value(uint32_t lane)>;
Values gatherFrom(Type type, uint32_t count, uint32_t lanes, const LanePointers& pointerOf);
/// In order, so that the highest lane wins where several meet.
void scatter(const Addresses& addresses, std::span<const Value> values);
void scatterTo(const LanePointers& pointerOf, uint32_t lanes, std::span<const Value> values);

/// The same where each lane's record follows that of the lane before.
Values loadRecords(Type type, uint32_t count, Value pointer, Value mask);
void storeRecords(Value pointer, std::span<const Value> values, Value mask);

/// Four 32-bit members, as one vector of four i32 for each lane.
Values toRecords(const std::array<Value, 4>& members, uint32_t lanes);

}  // namespace tandem::jit
