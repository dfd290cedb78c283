// Loads and stores through a `Pointer`, whatever it points into.
#pragma once

#include <functional>

#include "jit/spirv/context.hpp"

namespace tandem::jit::spirv {

/// The pointer that an id stands for. Throws ir::ShaderError for a variable pointer.
Pointer pointerOf(Context& context, uint32_t id);
/// Applies one index of an access chain.
void descend(Context& context, Pointer& pointer, Scalar index);

/// Emits a `resource` or a `resourceBuffer` node for the descriptor that `descriptor` points to.
Scalar resourceNode(Context& context, Op op, const Pointer& descriptor);
/// Turns a pointer to a buffer's descriptor into a pointer to the buffer's first byte.
Pointer bufferOf(Context& context, const Pointer& descriptor);

Scalars load(Context& context, const Pointer& pointer);
void store(Context& context, const Pointer& pointer, const Scalars& values);

/// Reads from storage that cannot be indexed at run time, by selecting among all places that the
/// pointer may point to. `read` takes the index of a scalar in the whole variable.
Scalars readIndexed(Context& context, const Pointer& pointer,
                    const std::function<Scalar(uint32_t index)>& read);
/// The same for a write. `write` must have no effect in lanes where `chosen` is false.
void writeIndexed(Context& context, const Pointer& pointer, const Scalars& values,
                  const std::function<void(uint32_t index, Scalar value, Scalar chosen)>& write);

/// The operation of a read-modify-write atomic instruction. Empty for any other instruction.
std::optional<AtomicOp> atomicOperation(spv::Op op);

}  // namespace tandem::jit::spirv
