// What the translator adds to an instrumented shader: all that the checker needs to know and that
// only the SPIR-V has. For any other shader these functions emit nothing.
#pragma once

#include "jit/spirv/context.hpp"

namespace tandem::jit::spirv {

/// Makes `pointer` remember an index of its access chain, so that `checkIndices` can report it.
void noteIndex(Context& context, Pointer& pointer, Scalar index, uint32_t length);
/// Checks the indices that led to `pointer`. A pointer that is never used may be out of bounds.
void checkIndices(Context& context, const Pointer& pointer);
void checkComponentIndex(Context& context, Scalar index, uint32_t length);

/// Applies the memory operands of a load or a store, which are `mask` and some more words, to its
/// pointer. Returns how many words they are.
uint32_t applyMemoryOperands(const Context& context, Pointer& pointer, uint32_t mask);

/// These two trace the release half and the acquire half of the memory semantics of an atomic.
/// `scope` and `semantics` are ids.
void traceRelease(Context& context, uint32_t scope, uint32_t semantics);
void traceAcquire(Context& context, uint32_t scope, uint32_t semantics);
/// Traces OpMemoryBarrier or OpControlBarrier. `emitBarrier` emits the instruction itself.
void traceBarrier(Context& context, const Instruction& instruction,
                  const std::function<void()>& emitBarrier);

}  // namespace tandem::jit::spirv
