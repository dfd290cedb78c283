// Memory accesses in generated code, as the CPU has them. None needs alignment.
#pragma once

#include <cstddef>

#include "jit/backend/value.hpp"

namespace tandem::jit {

/// A signed offset in bytes.
inline Value at(Value pointer, Value offset) { return apply(Op::offsetPointer, pointer, offset); }

enum class Stability : uint8_t {
  plain,
  /// Does not change while the routine runs, so the load may leave a loop.
  constant,
  /// Is loaded each time, exactly as written.
  changing,
};

Value load(Type type, uint32_t width, Value pointer, Stability stability = Stability::plain);
void store(Value pointer, Value value);

/// A member of one of the driver's structures.
inline Value field(Type type, Value structure, size_t offset) {
  return load(type, 1, at(structure, offset), Stability::constant);
}

/// Lanes outside the mask touch no memory, and load zero.
Value maskedLoad(Type type, Value pointer, Value mask);
void maskedStore(Value pointer, Value value, Value mask);
/// With the CPU's own instruction, from a vector of pointers.
Value maskedGather(Type type, Value pointers, Value mask);

/// Returns the old value. `combine` is as in ir::Access.
Value atomic(Op combine, Value pointer, Value value, Value comparand);
void fence();
void prefetch(Value pointer);

/// Memory that lasts as long as this call of the routine, aligned to a cache line.
Value stackBytes(uint32_t bytes);
/// A value that the turns of `forRangeWithFission` change, and that must so stay in memory.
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

/// 64 bytes of zeros, for loads that must go somewhere.
Value zeroBytes();

}  // namespace tandem::jit
