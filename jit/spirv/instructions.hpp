// The translation of instructions that need no state besides the `Context`. Each family has its own
// source file. A family's function returns false, and emits nothing, for an instruction of another.
#pragma once

#include "jit/spirv/context.hpp"

namespace tandem::jit::spirv {

/// What translating one instruction costs, in the steps of `ir::Budget`.
constexpr uint64_t stepsForInstruction = 64;

/// Finds the instruction's family and translates it. Throws ir::ShaderError if none has it.
void translateInstruction(Context& context, const Instruction& instruction);

/// Constants, specialisation constants and OpUndef.
bool declareConstant(Context& context, const Instruction& instruction);
/// Core instructions that work on each component alone.
bool translateArithmetic(Context& context, const Instruction& instruction);
/// Instructions that rearrange scalars, and the products of vectors and matrices.
bool translateComposite(Context& context, const Instruction& instruction);
/// Access chains, loads, stores, atomics and barriers.
bool translateMemory(Context& context, const Instruction& instruction);
bool translateImage(Context& context, const Instruction& instruction);
bool translateSubgroup(Context& context, const Instruction& instruction);
/// The result of a GLSL.std.450 instruction.
Scalars extendedInstruction(Context& context, const Instruction& instruction);

/// The dot product, summed in the order of the components.
Scalar dot(const Scalars& a, const Scalars& b);

}  // namespace tandem::jit::spirv
