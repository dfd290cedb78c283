// The types and operations that shaders and fixed-function code are both made of.
#pragma once

#include <cstdint>

namespace tandem::jit {

enum class Type : uint8_t { none, boolean, i8, i16, i32, i64, f16, f32, f64, pointer };

constexpr bool isFloat(Type type) { return type >= Type::f16 && type <= Type::f64; }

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

/// Where an operation serves integers and floats, integers are signed and comparisons of floats
/// are false for NaN.
enum class Op : uint8_t {
  // Pure, lane by lane.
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
  shiftLeft,  // Counts are below the width.
  shiftRight,
  shiftRightSigned,
  countOnes,
  countLeadingZeros,
  countTrailingZeros,
  reverseBits,
  equal,
  less,
  lessEqual,
  below,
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
  offsetPointer,
  sine,
  cosine,
  exp2,
  log2,
  toHalf,  // Between an f32 and the low 16 bits of an i32.
  fromHalf,

  // The rest occur in shaders only. These have no effect, and go if their result is unused.
  constant,    // immediate: the bits
  phi,         // A result of a scope, or a value that a loop carries.
  extract,     // (several results), immediate: which
  builtin,     // immediate: ir::Builtin
  input,       // (x or sample, y), immediate: ir::InputPlace
  descriptor,  // (index), immediate: the set
  load,        // (base, offset, allowed), immediate: ir::Access. Several results.
  loadLocal,   // (index), immediate: the array
  readImage,   // Operands as ir::ImageOperand, immediate: ir::ImageOperation. Several results.
  derivative,  // (value), immediate: ir::Derivative
  isHelper,
  ballot,    // (condition): a bit for each active lane where it holds
  readLane,  // (value, lane)
  reduce,    // (value, identity), immediate: ir::Reduction

  // These have an effect.
  store,       // (base, offset, allowed, values...), immediate: ir::Access
  atomic,      // (base, offset, allowed, value, comparand), immediate: ir::Access
  storeLocal,  // (index, value), immediate: the array
  writeImage,
  touch,   // (address, offset, allowed), immediate: ir::Touching
  output,  // (value), immediate: the word of a record
  demote,
  fence,
  barrier,

  // Control flow. All but a scope end their region.
  scope,   // Runs its body. A jump to it continues after it.
  loop,    // (first values). A jump to it starts its body again.
  branch,  // (condition)
  jump,    // (values for the target's phis), immediate: the target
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

constexpr bool isPure(Op op) { return op <= Op::fromHalf; }
constexpr bool hasEffect(Op op) { return op >= Op::store; }
constexpr bool isComparison(Op op) { return op >= Op::equal && op <= Op::belowEqual; }

}  // namespace tandem::jit
