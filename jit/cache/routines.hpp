// Routines that this process has compiled or loaded, shared by all its devices and pipelines.
#pragma once

#include <chrono>
#include <memory>
#include <span>
#include <string_view>

#include "jit/backend/routine.hpp"
#include "jit/cache/hash.hpp"

namespace tandem::jit {

struct Recipe {
  std::string_view kind;
  /// Covers all that `body` depends on besides the target.
  Hash key;
  std::span<const Type> parameters;
  RoutineBody body;
};

/// Null unless the process or a cache has it.
std::shared_ptr<const Routine> findRoutine(const Target& target, const Recipe& recipe);
/// Each routine is compiled once, even if several threads ask at the same time.
std::shared_ptr<const Routine> findOrCompile(const Target& target, const Recipe& recipe);

/// How long this thread has spent in those two.
std::chrono::steady_clock::duration timeSpentCompiling();

}  // namespace tandem::jit
