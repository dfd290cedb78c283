#include "jit/emit/gather.hpp"

#include <algorithm>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"

namespace tandem::jit {
namespace {

/// Swaps rows and columns within each group of four lanes, which takes only cheap shuffles.
std::array<Value, 4> transposeFours(const std::array<Value, 4>& rows) {
  const uint32_t width = rows[0].width();
  const auto weave = [&](Value a, Value b, uint32_t half) {
    return shuffle(a, b, width, [&](uint32_t lane) {
      return (lane & ~3U) + half + lane % 4 / 2 + lane % 2 * width;
    });
  };
  const auto pair = [&](Value a, Value b, uint32_t half) {
    return shuffle(a, b, width, [&](uint32_t lane) {
      return (lane & ~3U) + half + lane % 2 + lane % 4 / 2 * width;
    });
  };
  const std::array woven{weave(rows[0], rows[1], 0), weave(rows[2], rows[3], 0),
                         weave(rows[0], rows[1], 2), weave(rows[2], rows[3], 2)};
  return {pair(woven[0], woven[1], 0), pair(woven[0], woven[1], 2), pair(woven[2], woven[3], 0),
          pair(woven[2], woven[3], 2)};
}

/// Through memory, where a load is cheaper than moving each lane out of a vector register.
LanePointers scalarsOf(Value vector) {
  const uint32_t bytes = bytesOf(vector.type());
  const Value spilled = stackBytes(bytes * vector.width());
  store(spilled, vector);
  return [=](uint32_t index) {
    return load(vector.type(), 1, at(spilled, index * bytes), Stability::changing);
  };
}

uint32_t widthOf(const Addresses& addresses) {
  return std::max({addresses.base.width(), addresses.offsets.width(), addresses.mask.width()});
}

/// Lanes outside the mask get `elsewhere`, which spares a branch for each.
LanePointers pointersOf(const Addresses& addresses, Value elsewhere) {
  const Value offsets = broadcast(addresses.offsets, widthOf(addresses));
  if (!addresses.mask.isAllSet() || addresses.base.width() > 1)
    return scalarsOf(select(addresses.mask, at(addresses.base, offsets), elsewhere));
  return [base = addresses.base, offsetOf = scalarsOf(offsets)](uint32_t index) {
    return at(base, offsetOf(index));
  };
}

Value loadUpToFour(Type type, uint32_t count, Value pointer) {
  const Value record = load(type, count, pointer);
  return count == 4 ? record : shuffle(record, record, 4, [](uint32_t lane) { return lane % 3; });
}

Values deinterleave(Value records, uint32_t count) {
  if (count == 1) return {records};
  Values members;
  for (uint32_t member = 0; member < count; ++member)
    members.push_back(shuffle(records, records, records.width() / count,
                              [&](uint32_t lane) { return lane * count + member; }));
  return members;
}

Value repeatEachLane(Value mask, uint32_t count) {
  if (count == 1) return mask;
  return shuffle(mask, mask, mask.width() * count, [&](uint32_t lane) { return lane / count; });
}

/// Without AVX-512, spreading a mask over records and sorting their members takes many shuffles.
bool masksServe(Type type, uint32_t count, Value mask) {
  const bool cheap = currentTarget().instructionSet == InstructionSet::avx512 && count != 3;
  return count == 1 || (count == 2 && mask.isAllSet()) || cheap || bytesOf(type) != 4;
}

Value all(Value mask) { return mask.isAllSet() ? boolean(true) : ~any(~mask); }

}  // namespace

Values gather(Type type, uint32_t count, const Addresses& addresses) {
  if (widthOf(addresses) == 1) {
    const Value pointer =
        select(addresses.mask, at(addresses.base, addresses.offsets), zeroBytes());
    Values members;
    for (uint32_t index = 0; index < count; ++index)
      members.push_back(load(type, 1, at(pointer, index * bytesOf(type))));
    return members;
  }
  return gatherFrom(type, count, widthOf(addresses), pointersOf(addresses, zeroBytes()));
}

Values gatherFrom(Type type, uint32_t count, uint32_t lanes, const LanePointers& pointerOf) {
  if (count == 1) {
    Values loaded;
    for (uint32_t index = 0; index < lanes; ++index)
      loaded.push_back(load(type, 1, pointerOf(index)));
    return {fromLanes(loaded)};
  }

  // Row r has the records of lanes r, r + 4 and so on, each in a group of four lanes. Pairs need
  // only two rows, with two records in each group.

  if (count == 2) {
    std::array<Value, 2> rows;
    for (uint32_t row = 0; row < rows.size(); ++row) {
      Values pairs;
      for (uint32_t index = 0; index < lanes / 2; ++index)
        pairs.push_back(load(Type::f64, 1, pointerOf(index / 2 * 4 + row * 2 + index % 2)));
      rows[row] = reshape(Type::f32, fromLanes(pairs));
    }
    const auto member = [&](uint32_t which) {
      return bitcast(type, shuffle(rows[0], rows[1], lanes, [&](uint32_t lane) {
                       return (lane & ~3U) + lane % 2 * 2 + which + lane % 4 / 2 * lanes;
                     }));
    };
    return {member(0), member(1)};
  }
  std::array<Value, 4> rows;
  for (uint32_t row = 0; row < rows.size(); ++row) {
    Values records;
    for (uint32_t index = row; index < lanes; index += 4)
      records.push_back(loadUpToFour(type, count, pointerOf(index)));
    rows[row] = concatenate(records);
  }
  const std::array<Value, 4> members = transposeFours(rows);
  return {members.begin(), members.begin() + count};
}

Values toRecords(const std::array<Value, 4>& members, uint32_t lanes) {
  std::array<Value, 4> columns;
  std::ranges::transform(members, columns.begin(),
                         [&](Value member) { return broadcast(asInteger(member), lanes); });
  const std::array<Value, 4> rows = transposeFours(columns);
  Values records;
  for (uint32_t index = 0; index < lanes; ++index)
    records.push_back(slice(rows[index % 4], index & ~3U, 4));
  return records;
}

void scatterTo(const LanePointers& pointerOf, uint32_t lanes, std::span<const Value> values) {
  const auto count = static_cast<uint32_t>(values.size());
  const auto member = [&](uint32_t index) { return values[std::min(index, count - 1)]; };
  const Values records =
      count == 1 ? Values{} : toRecords({member(0), member(1), member(2), member(3)}, lanes);
  for (uint32_t index = 0; index < lanes; ++index)
    store(pointerOf(index), count == 1 ? lane(values[0], index) : slice(records[index], 0, count));
}

void scatter(const Addresses& addresses, std::span<const Value> values) {
  scatterTo(pointersOf(addresses, stackBytes(16)), widthOf(addresses), values);
}

Values loadRecords(Type type, uint32_t count, Value pointer, Value mask) {
  if (masksServe(type, count, mask))
    return deinterleave(maskedLoad(type, pointer, repeatEachLane(mask, count)), count);
  const uint32_t lanes = mask.width();
  const auto offsetOf = [&](auto index) { return index * (count * bytesOf(type)); };
  return choose(
      all(mask),
      [&] {
        return gatherFrom(type, count, lanes,
                          [&](uint32_t index) { return at(pointer, offsetOf(index)); });
      },
      [&] { return gather(type, count, {pointer, offsetOf(laneIndices(lanes)), mask}); });
}

void storeRecords(Value pointer, std::span<const Value> values, Value mask) {
  const uint32_t width = mask.width();
  const auto count = static_cast<uint32_t>(values.size());
  if (masksServe(values[0].type(), count, mask)) {
    Values members;
    for (const Value value : values) members.push_back(broadcast(value, width));
    const Value records = permute(
        concatenate(members), [&](uint32_t lane) { return lane % count * width + lane / count; });
    return maskedStore(pointer, records, repeatEachLane(mask, count));
  }
  const auto offsetOf = [&](auto index) { return index * (count * 4); };
  when(
      all(mask),
      [&] {
        scatterTo([&](uint32_t index) { return at(pointer, offsetOf(index)); }, width, values);
      },
      [&] { scatter({pointer, offsetOf(laneIndices(width)), mask}, values); });
}

}  // namespace tandem::jit
