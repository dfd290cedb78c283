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

/// Holds values of one type and width, and ends up in a register.
class Variable {
 public:
  Variable() = default;
  Variable(Type type, uint32_t width);
  /// Sets it here, and so anew each time that this place is reached.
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
/// What is emitted next goes to `block`. The block before must have ended in a jump or a branch.
void enter(Block block);
void jump(Block target);
void branch(Value condition, Block whenTrue, Block whenFalse);
void unreachable();

using Body = std::function<void()>;
void when(Value condition, const Body& body, const Body& otherwise = {});
/// The same, with the body kept out of the way of the code around it.
void whenRarely(Value condition, const Body& body);
/// The values of whichever arm runs.
Values choose(Value condition, const std::function<Values()>& whenTrue,
              const std::function<Values()>& whenFalse);
/// Runs `body` again for as long as it yields true.
void repeat(const std::function<Value()>& body);
/// Runs at least once, whatever `end` is.
void forRange(Value begin, Value end, Value step, const std::function<void(Value index)>& body);
/// The same as `forRange`, for turns that depend on each other only after `beginOrderedSection`,
/// and only through memory. A long body becomes several short loops, whose turns the CPU can
/// overlap. Those take a strip of turns at a time, whose indices go to `beforeStrip`. Drafts have
/// no strips.
void forRangeWithFission(Value begin, Value end, uint32_t step,
                         const std::function<void(Value index)>& body,
                         const std::function<void(Value first, Value last)>& beforeStrip = {});
void beginOrderedSection();
/// For the place of each set bit, lowest first.
void forEachBit(Value bits, const std::function<void(Value place)>& body);

/// Gives the routine the limit of jit/abi/time_limit.hpp. Its first argument has a pointer to the
/// clock at this offset.
void limitTime(size_t clockOffset);

/// Calls one of the functions that `runtime.hpp` lists.
Value callRuntime(std::string_view name, Type result, std::span<const Value> arguments);
Value call(Value function, Type result, std::span<const Value> arguments);

/// The first word of a coroutine's frame: set it to 0 to start, and call until it is this.
constexpr int32_t coroutineDone = -1;

/// A function whose first parameter points to a frame of `Routine::frameBytes`, and that returns
/// at each `suspend` to go on from there at the next call. It cannot see its caller's values.
Value defineCoroutine(std::span<const Type> parameters,
                      const std::function<void(const Values& arguments)>& body);
void suspend();

}  // namespace tandem::jit
