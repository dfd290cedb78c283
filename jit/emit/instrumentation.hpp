// The code with which a watched shader tells what it touches.
#pragma once

#include <functional>

#include "jit/abi/instrumentation.hpp"
#include "jit/backend/value.hpp"

namespace tandem::jit {

/// Takes each lane's offset from the address, the size of the access, and the lanes that make it.
/// An access has at most 16 bytes, unless its offset is a scalar.
using RecordAccess = std::function<void(Value offsets, uint32_t bytes, Value mask)>;

/// `list` emits what runs only while touches of the resource matter. `context` points to a
/// `ShaderContext`, and `address` is the same for all lanes.
void emitAccessRecording(Value context, ReadOrWrite direction, Value address,
                         const std::function<void(const RecordAccess&)>& list);

/// One access, where each lane may have an address of its own.
void emitRecordAccess(Value context, ReadOrWrite direction, Value addresses, Value offsets,
                      uint32_t bytes, Value mask);

/// Tells of the first lane of the mask, if it has any.
void emitOutOfBoundsReport(Value context, ReadOrWrite direction, Value addresses, Value offsets,
                           uint32_t bytes, Value mask);

}  // namespace tandem::jit
