#include "jit/emit/instrumentation.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>

#include "base/bits.hpp"
#include "jit/abi/context.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/gather.hpp"
#include "jit/runtime.hpp"

namespace tandem::jit {
namespace {

/// As many bits of a map as one load gives at any offset, in a whole word.
constexpr uint32_t bytesInStep = 32;

Value instrumentationOf(Value context) {
  return field(Type::pointer, context, offsetof(ShaderContext, instrumentation));
}

/// A wild address accesses nothing, so any slot of the table will do for it.
Value slotOf(Value address) { return toInteger(address >> addressOffsetBits) & (slotCount - 1); }

Value laneBits(Value mask) { return maskBits(broadcast(mask, currentTarget().lanes)); }

}  // namespace

void emitAccessRecording(Value context, AccessType type, Value address,
                         const std::function<void(const RecordAccess&)>& list) {
  const Value instrumentation = instrumentationOf(context);
  const Value slot = slotOf(address);
  const Value table = field(Type::pointer, instrumentation, offsetof(InstrumentationContext, maps));
  const Value map =
      load(Type::pointer, 1, at(table, slot * sizeof(AccessBitmaps) + type.index() * sizeof(void*)),
           Stability::changing);

  whenRarely(~equal(map, table), [&] {
    const Value absent = equal(map, constant(Type::pointer, 0));
    const Value sizes =
        field(Type::pointer, instrumentation, offsetof(InstrumentationContext, sizes));
    const Value limit = select(absent, 0, load(Type::i32, 1, at(sizes, slot * sizeof(uint32_t))));
    const Value bits = select(absent, zeroBytes(), map);
    const Value block = stackBytes(sizeof(LaneAccesses));

    list([&](Value relative, uint32_t bytes, Value mask) {
      const Value offsets = toInteger(address) + relative;
      const Value places = minUnsigned(offsets, limit) >> 3;
      Value unrecorded;
      if (offsets.width() == 1) {
        // One lane speaks for all. Without a map, the first bytes tell already.
        Value unknown = 0;
        for (uint32_t done = 0; done < bytes; done += bytesInStep) {
          const Value word = load(Type::i64, 1, at(bits, places + select(absent, 0, done / 8)),
                                  Stability::changing);
          unknown = unknown | (toInteger(~word >> convertUnsigned(Type::i64, offsets & 7)) &
                               static_cast<uint32_t>(lowBits(std::min(bytes - done, bytesInStep))));
        }
        unrecorded = select(nonZero(laneBits(mask)) & nonZero(unknown), 1, 0);
      } else {
        const Value words = gather(Type::i32, 1, {bits, places})[0];
        unrecorded = laneBits(mask & nonZero(~words >> (offsets & 7) & lowBits(bytes)));
      }
      whenRarely(nonZero(unrecorded), [&] {
        store(block, broadcast(offsets, currentTarget().lanes));
        store(at(block, offsetof(LaneAccesses, lanes)), unrecorded);
        store(at(block, offsetof(LaneAccesses, slot)), slot);
        store(at(block, offsetof(LaneAccesses, bytes)), bytes);
        store(at(block, offsetof(LaneAccesses, type)),
              constant(Type::i16, std::bit_cast<uint16_t>(type)));
        callRuntime(recordAccessesName, Type::none, Values{instrumentation, block});
      });
    });
  });
}

void emitRecordAccess(Value context, AccessType type, Value addresses, Value offsets,
                      uint32_t bytes, Value mask) {
  if (addresses.width() == 1) {
    emitAccessRecording(context, type, addresses,
                        [&](const RecordAccess& record) { record(offsets, bytes, mask); });
    return;
  }
  // Once for each different resource.
  const Variable remaining{laneBits(mask)};
  when(nonZero(remaining.get()), [&] {
    repeat([&] {
      const Value slot = lane(slotOf(addresses), apply(Op::countTrailingZeros, remaining.get()));
      const Value served = mask & equal(slotOf(addresses), slot);
      emitRecordAccess(context, type, convertUnsigned(Type::i64, slot) << addressOffsetBits,
                       toInteger(addresses) + offsets, bytes, served);
      remaining.set(remaining.get() & ~laneBits(served));
      return nonZero(remaining.get());
    });
  });
}

void emitOutOfBoundsReport(Value context, ReadOrWrite direction, Value addresses, Value offsets,
                           uint32_t bytes, Value mask) {
  const Value lanes = laneBits(mask);
  whenRarely(nonZero(lanes), [&] {
    const Value first = apply(Op::countTrailingZeros, lanes);
    const Value address = lane(addresses, first) + convertUnsigned(Type::i64, lane(offsets, first));
    callRuntime(
        reportOutOfBoundsName, Type::none,
        Values{instrumentationOf(context), address, bytes, static_cast<uint32_t>(direction)});
  });
}

}  // namespace tandem::jit
