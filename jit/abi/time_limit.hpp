// How a shader that never ends is stopped. A routine whose shader has a loop reads a slow clock on
// entry, and again in each iteration of each loop. Once the clock has advanced too far, the routine
// returns `overran`.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>

#include "base/debug_object.hpp"

namespace tandem::jit {

/// The clock, which a watchdog thread advances.
using Ticks = std::atomic<uint32_t>;

/// A routine runs for at least this many whole ticks, and stops at the next one.
constexpr uint32_t allowedTicks = 4;
/// What a routine returns when it has passed its time limit, and in no other case.
constexpr uint32_t overran = UINT32_MAX;

/// Thrown by the call of a routine that has passed its time limit. Its results are incomplete.
struct Overrun : std::exception {
  /// Takes the routine's first argument, which starts with a `ShaderContext`.
  explicit Overrun(const void* context);
  const char* what() const noexcept override { return "a shader ran for too long"; }

  /// The pipeline whose shader it was.
  const DebugObjectInfo* pipeline;
};

}  // namespace tandem::jit
