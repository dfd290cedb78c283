// Emits the code with which an instrumented shader records its memory accesses.
// jit/abi/instrumentation.hpp describes the bitmaps that this code tests.
#pragma once

#include <functional>

#include "jit/abi/instrumentation.hpp"
#include "jit/backend/value.hpp"

namespace tandem::jit {

/// Emits the recording of one access, given each lane's offset, the size, and the lanes that make
/// it. The size is at most 16 bytes, unless the offset is a scalar.
using RecordAccess = std::function<void(Value offsets, uint32_t bytes, Value mask)>;

/// Records the accesses that `list` passes to its argument. The code that `list` emits runs only if
/// accesses to the resource are of interest. `context` points to a `ShaderContext`; `address` is a
/// scalar, from which the offsets count.
void emitAccessRecording(Value context, AccessType type, Value address,
                         const std::function<void(const RecordAccess&)>& list);

/// Records one access, for which each lane may have a different address.
void emitRecordAccess(Value context, AccessType type, Value addresses, Value offsets,
                      uint32_t bytes, Value mask);

/// Reports the access of the first lane in `mask`, if there is one, as out of bounds.
void emitOutOfBoundsReport(Value context, ReadOrWrite direction, Value addresses, Value offsets,
                           uint32_t bytes, Value mask);

}  // namespace tandem::jit
