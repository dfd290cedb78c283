// Routines that this process has compiled or loaded, shared by all its devices and pipelines.
#pragma once

#include <chrono>
#include <memory>
#include <span>
#include <string_view>

#include "jit/backend/routine.hpp"
#include "jit/cache/hash.hpp"

namespace tandem::jit {

/// How to compile a routine, and how to recognise it in a cache.
struct Recipe {
  /// The start of the routine's name in dumps and profiles, such as "fragment".
  std::string_view kind;
  /// A hash of all that `body` depends on besides the target.
  Hash key;
  std::span<const Type> parameters;
  RoutineBody body;
};

/// Returns the routine if the process or one of the target's caches has it, and null otherwise.
std::shared_ptr<const Routine> findRoutine(const Target& target, const Recipe& recipe);
/// Returns the routine, and compiles it if no cache has it. It is compiled once, even if several
/// threads ask at the same time.
std::shared_ptr<const Routine> findOrCompile(const Target& target, const Recipe& recipe);

/// How long this thread has spent in `findRoutine` and `findOrCompile`.
std::chrono::steady_clock::duration timeSpentCompiling();

}  // namespace tandem::jit
