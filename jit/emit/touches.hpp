// The code with which a watched shader tells what it touches.
#pragma once

#include <functional>

#include "jit/abi/instrumentation.hpp"
#include "jit/backend/value.hpp"

namespace tandem::jit {

/// Takes each lane's offset from the address, the size of the access, and the lanes that make it.
/// An access has at most 16 bytes, unless its offset is a scalar.
using NoteTouch = std::function<void(Value offsets, uint32_t bytes, Value mask)>;

/// `list` emits what runs only while touches of the resource matter. `context` points to a
/// `ShaderContext`, and `address` is the same for all lanes.
void emitTouches(Value context, ReadOrWrite touch, Value address,
                 const std::function<void(const NoteTouch&)>& list);

/// One access, where each lane may have an address of its own.
void emitTouch(Value context, ReadOrWrite touch, Value addresses, Value offsets, uint32_t bytes,
               Value mask);

/// Tells of the first lane of the mask, if it has any.
void emitStray(Value context, ReadOrWrite touch, Value addresses, Value offsets, uint32_t bytes,
               Value mask);

}  // namespace tandem::jit
