// Loads, stores and atomics in generated code. No pointer needs to be aligned.
#pragma once

#include <cstddef>

#include "jit/backend/value.hpp"

namespace tandem::jit {

/// Adds a signed offset in bytes to a pointer.
inline Value at(Value pointer, Value offset) { return apply(Op::offsetPointer, pointer, offset); }

/// What the optimiser may assume about the memory that a load reads.
enum class Stability : uint8_t {
  plain,
  /// The memory does not change while the routine runs, so the load may be hoisted out of a loop.
  constant,
  /// The load is volatile: it is neither moved nor merged with another.
  changing,
};

Value load(Type type, uint32_t width, Value pointer, Stability stability = Stability::plain);
void store(Value pointer, Value value);

/// Loads a member of one of the driver's structures, which is constant while the routine runs.
inline Value field(Type type, Value structure, size_t offset) {
  return load(type, 1, at(structure, offset), Stability::constant);
}

/// Loads a vector. Lanes outside the mask access no memory, and yield zero.
Value maskedLoad(Type type, Value pointer, Value mask);
void maskedStore(Value pointer, Value value, Value mask);
/// Loads through a vector of pointers, with the CPU's gather instruction where it has one.
Value maskedGather(Type type, Value pointers, Value mask);

/// Emits a sequentially consistent atomic, and returns the old value. Only `compareExchange` has a
/// comparand.
Value atomic(AtomicOp op, Value pointer, Value value, Value comparand);
void fence();
void prefetch(Value pointer);

/// Allocates stack memory that lasts until the routine returns, aligned to a cache line.
Value stackBytes(uint32_t bytes);
/// A variable that is never promoted to a register. The iterations of `forRangeWithFission` can
/// communicate through it.
class MemoryVariable {
 public:
  explicit MemoryVariable(Value first)
      : first_{first}, place_{stackBytes(bytesOf(first.type()) * first.width())} {
    set(first);
  }

  Value get() const { return load(first_.type(), first_.width(), place_, Stability::changing); }
  void set(Value value) const { store(place_, value); }

 private:
  Value first_;
  Value place_;
};

/// A pointer to 64 bytes of zeros. A load that must not happen is redirected there, which saves a
/// branch.
Value zeroBytes();

}  // namespace tandem::jit
