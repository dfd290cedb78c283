// The scalar types and the operations of the shader IR. Fixed-function code uses the types and the
// pure operations too. jit/ir/op_info.cpp lists the properties of each operation.
#pragma once

#include <cstdint>

namespace tandem::jit {

enum class Type : uint8_t { none, boolean, i8, i16, i32, i64, f16, f32, f64, pointer };

constexpr bool isFloat(Type type) {
  return type == Type::f16 || type == Type::f32 || type == Type::f64;
}

constexpr uint32_t bitsOf(Type type) {
  switch (type) {
    case Type::none: return 0;
    case Type::boolean: return 1;
    case Type::i8: return 8;
    case Type::i16:
    case Type::f16: return 16;
    case Type::i32:
    case Type::f32: return 32;
    default: return 64;
  }
}

constexpr uint32_t bytesOf(Type type) { return bitsOf(type) / 8; }

constexpr Type integerType(uint32_t bits) {
  if (bits <= 8) return Type::i8;
  if (bits <= 16) return Type::i16;
  return bits <= 32 ? Type::i32 : Type::i64;
}

/// An operation that serves both integers and floats treats integers as signed, and its comparisons
/// are false for NaN. A comment gives the operands in brackets (`?`: may be absent), and after
/// "immediate:" what `ir::Node::immediate` holds; jit/ir/immediates.hpp has those types.
enum class Op : uint8_t {
  // Pure operations, which work on each lane alone.
  add,
  subtract,
  multiply,
  divide,
  divideUnsigned,
  remainder,
  remainderUnsigned,
  negate,
  absolute,
  minimum,  // The second operand where either is NaN.
  maximum,
  minimumUnsigned,
  maximumUnsigned,
  bitAnd,
  bitOr,
  bitXor,
  shiftLeft,  // The count of a shift is below the width of the type.
  shiftRight,
  shiftRightSigned,
  countOnes,
  countLeadingZeros,
  countTrailingZeros,
  reverseBits,
  equal,
  less,
  lessEqual,
  below,  // Unsigned less than.
  belowEqual,
  select,
  multiplyAdd,
  squareRoot,
  floor,
  ceiling,
  truncate,
  roundEven,
  convert,
  convertUnsigned,
  bitcast,
  offsetPointer,  // (pointer, signed bytes)
  sine,
  cosine,
  exp2,
  log2,
  toHalf,  // Between an f32 and the low 16 bits of an i32.
  fromHalf,

  // Values of shaders. They have no effect, and are removed if their result is unused.
  constant,    // immediate: the bits
  phi,         // A result of a scope, or a value that a loop carries.
  extract,     // (a node with several results), immediate: the index of one
  builtin,     // immediate: Builtin
  input,       // (x or sample?, y?), immediate: InputPlace
  descriptor,  // (index in the set), immediate: the set. Points to a `Descriptor`.
  load,        // (base, offset, allowed), immediate: Access. Has several results.
  loadLocal,   // (index), immediate: the local array
  readImage,   // Operands as in ImageOperand, immediate: ImageOperation. Has several results.
  derivative,  // (value), immediate: Derivative
  isHelper,
  ballot,    // (condition): a bit for each active lane in which it holds
  readLane,  // (value, lane)
  reduce,    // (value, identity), immediate: Reduction

  // Operations with a side effect.
  store,              // (base, offset, allowed, values...), immediate: Access
  atomic,             // (base, offset, allowed, value, comparand?), immediate: Access
  storeLocal,         // (index, value), immediate: the local array
  writeImage,         // Operands as in ImageOperand, immediate: ImageOperation
  recordAccess,       // (address, offset, allowed), immediate: ReportedAccess. For allowed lanes.
  reportOutOfBounds,  // (address, offset, allowed), immediate: ReportedAccess. For the others.
  check,              // (holds, index, limit), immediate: ShaderFault. Reports it unless it holds.
  traceAccess,        // Operands as in TraceOperand, immediate: AccessTraits
  traceFence,         // immediate: Fence
  output,             // (value), immediate: the word in `StageIoLayout`
  demote,
  fence,
  barrier,

  // Control flow. All but a scope end their region.
  scope,   // Runs its body. A jump to it continues after it.
  loop,    // (the phis' first values). A jump to it starts its body again.
  branch,  // (condition)
  jump,    // (values for the target's phis), immediate: the target

  // Abstract operations, which the translator emits and the passes lower. A "buffer" is a range of
  // memory. It is the base of a load, a store or an atomic until `lowerBuffers` has run.
  // In an instrumented shader, a resource also has the length of its array (0 if it is unknown) and
  // its `ImageChecks`.
  resource,  // (element, length?, checks?), immediate: ResourceBinding. An image or a sampler.
  resourceBuffer,  // The same for a uniform or a storage buffer.
  pushConstants,   // The buffer of push constants.
  imageBuffer,     // (image): the buffer that holds its texels
  imageQuery,      // (image), immediate: ImageProperty
  physicalBuffer,  // (device address): the buffer from there to the end of its resource
  sharedVariable,  // immediate: SharedRange. The buffer of a Workgroup variable.
  buffer,          // (pointer, size?, address?), immediate: BufferInfo. What those become.
  bufferSize,      // (buffer): its size in bytes
  elementOffset,   // (index), immediate: the stride. The byte offset of an element in a buffer.
  stageIoBlock,    // (vertex?), immediate: Direction. A vertex's values, or else the patch's.
  loadStageIo,     // (block), immediate: the word in `StageIoLayout`
  storeStageIo,    // (block, allowed, value), immediate: the word in `StageIoLayout`
  emitVertex,      // (block, allowed, continues a strip, vertices so far), immediate: the stream
};

/// The read-modify-write operation of an atomic.
enum class AtomicOp : uint8_t {
  exchange,
  compareExchange,
  add,
  subtract,
  minimum,
  maximum,
  minimumUnsigned,
  maximumUnsigned,
  bitAnd,
  bitOr,
  bitXor,
};

constexpr bool isComparison(Op op) {
  return op == Op::equal || op == Op::less || op == Op::lessEqual || op == Op::below ||
         op == Op::belowEqual;
}

}  // namespace tandem::jit
