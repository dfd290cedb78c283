// Declarations that are private to jit/backend/, the only folder that includes LLVM's headers.
#pragma once

#include <llvm/IR/IRBuilder.h>

#include <optional>

#include "jit/backend/value.hpp"

namespace llvm {
class TargetMachine;
}

namespace tandem::jit {

/// The state of the compilation that this thread is running.
struct Session {
  const Target& target;
  llvm::Module& module;
  llvm::IRBuilder<>& builder;
  /// The argument of `limitTime`, if the routine has a time limit.
  std::optional<size_t> clockOffset;
};

Session& session();
inline llvm::IRBuilder<>& builder() { return session().builder; }

llvm::Type* llvmType(Type type, uint32_t width = 1);

/// Adds a function to the module and emits its body, then restores the insertion point.
llvm::Function* defineFunction(const llvm::Twine& name, std::span<const Type> parameters,
                               const std::function<Value(const Values&)>& body);

constexpr const char* coroutineName = "coroutine";
constexpr const char* suspendName = "suspend";

/// Marker calls that `forRangeWithFission` leaves for `applyLoopFission`. A strip is a few
/// consecutive iterations of a loop, and its body lies between the start and the end marker. The
/// start marker takes the number of iterations, and returns the current one.
constexpr const char* stripStartName = "strip_start";
constexpr const char* orderedSectionName = "ordered_section";
constexpr const char* stripEndName = "strip_end";
/// The shader invocations in one strip.
constexpr uint32_t stripLanes = 128;

/// Replaces the function's strip markers, if it has any, with one or more loops.
void applyLoopFission(llvm::Function& function);

/// Adds a test of the time limit to each loop. Runs after the optimiser, so that it prevents no
/// unrolling.
void addTimeChecks(llvm::Function& function);

/// Runs the LLVM passes. Returns the size of the coroutine's frame, or 0 if the module has none.
uint32_t optimize(llvm::Module& module, llvm::TargetMachine& machine);

/// Turns the calls of `suspend` into returns, and returns the size of the frame that keeps the
/// values that are live across them.
uint32_t splitCoroutine(llvm::Function& function);

}  // namespace tandem::jit
