// Control flow, variables and calls in generated code.
#pragma once

#include <functional>
#include <span>
#include <string_view>

#include "jit/backend/value.hpp"

namespace llvm {
class BasicBlock;
}

namespace tandem::jit {

/// A mutable variable in generated code, of one type and width. LLVM promotes it to a register.
class Variable {
 public:
  Variable() = default;
  Variable(Type type, uint32_t width);
  /// Also emits an assignment of `first` at the current position.
  explicit Variable(Value first);

  Value get() const;
  void set(Value value) const;

 private:
  Value address_;
  Type type_ = Type::none;
  uint32_t width_ = 1;
};

using Block = llvm::BasicBlock*;

Block makeBlock();
/// Directs the code that is emitted next to `block`. The current block must have ended in a jump or
/// a branch.
void enter(Block block);
void jump(Block target);
void branch(Value condition, Block whenTrue, Block whenFalse);
void unreachable();

using Body = std::function<void()>;
/// Emits an if statement.
void when(Value condition, const Body& body, const Body& otherwise = {});
/// Emits an if statement whose body is unlikely to run, and so is placed out of line.
void whenRarely(Value condition, const Body& body);
/// Emits an if statement, and returns the values of whichever arm runs.
Values choose(Value condition, const std::function<Values()>& whenTrue,
              const std::function<Values()>& whenFalse);
/// Emits a do-while loop. `body` returns the condition.
void repeat(const std::function<Value()>& body);
/// Emits a counted loop. The body runs at least once, whatever `end` is.
void forRange(Value begin, Value end, Value step, const std::function<void(Value index)>& body);
/// Emits a counted loop that the optimiser may strip-mine and split (loop fission), so that the CPU
/// overlaps iterations. Iterations may depend on each other only through memory, and only after
/// `beginOrderedSection`. `beforeStrip` emits code that runs before each strip, given the strip's
/// first and last index. Baseline code keeps one plain loop, and does not call `beforeStrip`.
void forRangeWithFission(Value begin, Value end, uint32_t step,
                         const std::function<void(Value index)>& body,
                         const std::function<void(Value first, Value last)>& beforeStrip = {});
/// Keeps the rest of the enclosing `forRangeWithFission` body in one loop, so that it runs in
/// order.
void beginOrderedSection();
/// Emits a loop over the positions of the set bits, lowest first.
void forEachBit(Value bits, const std::function<void(Value place)>& body);

/// Gives the routine the time limit of jit/abi/time_limit.hpp. The structure that its first
/// argument points to has a pointer to the clock at `clockOffset`.
void limitTime(size_t clockOffset);

/// Calls one of the functions that `runtime.hpp` lists.
Value callRuntime(std::string_view name, Type result, std::span<const Value> arguments);
Value call(Value function, Type result, std::span<const Value> arguments);

/// The first word of a coroutine's frame is its state. The caller sets it to 0, and calls the
/// coroutine until it has this value.
constexpr int32_t coroutineDone = -1;

/// Emits a coroutine: a function that returns at each `suspend`, and resumes there at the next
/// call. Its first parameter points to a frame of `Routine::frameBytes`. The body may not use
/// values of the enclosing function.
Value defineCoroutine(std::span<const Type> parameters,
                      const std::function<void(const Values& arguments)>& body);
void suspend();

}  // namespace tandem::jit
