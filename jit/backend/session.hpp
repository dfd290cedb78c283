// What the files of this folder share. Nothing outside it includes this, or any LLVM header.
#pragma once

#include <llvm/IR/IRBuilder.h>

#include <optional>

#include "jit/backend/value.hpp"

namespace llvm {
class TargetMachine;
}

namespace tandem::jit {

/// The routine that this thread is compiling.
struct Session {
  const Target& target;
  llvm::Module& module;
  llvm::IRBuilder<>& builder;
  /// Set by `limitTime`.
  std::optional<size_t> clockOffset;
};

Session& session();
inline llvm::IRBuilder<>& builder() { return session().builder; }

llvm::Type* llvmType(Type type, uint32_t width = 1);

/// Adds a function to the module and emits its body. Emission then goes on where it was.
llvm::Function* defineFunction(const llvm::Twine& name, std::span<const Type> parameters,
                               const std::function<Value(const Values&)>& body);

constexpr const char* coroutineName = "coroutine";
constexpr const char* suspendName = "suspend";

/// A strip is some turns of a loop. Its body is emitted once, from a call that takes the number of
/// turns and yields the turn, to a call at the end.
constexpr const char* stripStartName = "strip_start";
constexpr const char* orderedSectionName = "ordered_section";
constexpr const char* stripEndName = "strip_end";
constexpr uint32_t stripLanes = 128;

/// Builds the loops of the function's strip, if it has one.
void applyLoopFission(llvm::Function& function);

/// Comes last, so that it keeps no loop from being unrolled.
void addTimeChecks(llvm::Function& function);

/// Returns the bytes of a coroutine's frame, or 0.
uint32_t optimize(llvm::Module& module, llvm::TargetMachine& machine);

/// Turns the calls of `suspend` into returns, and gives the size of the frame that this takes.
uint32_t splitCoroutine(llvm::Function& function);

}  // namespace tandem::jit
