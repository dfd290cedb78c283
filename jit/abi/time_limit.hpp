// How a shader that never ends is stopped. A routine whose shader has a loop reads a slow clock on
// entry, and again in each turn of each loop. Once that has moved too far, it returns `overran`.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>

#include "base/debug_object.hpp"

namespace tandem::jit {

using Ticks = std::atomic<uint32_t>;

/// A routine stops at the tick after these, so it has had at least as many whole ones.
constexpr uint32_t allowedTicks = 4;
/// No routine returns this otherwise.
constexpr uint32_t overran = UINT32_MAX;

/// What the call of such a routine throws. Its results are unfinished.
struct Overrun : std::exception {
  /// Takes the routine's first argument, which starts with a `ShaderContext`.
  explicit Overrun(const void* context);
  const char* what() const noexcept override { return "a shader ran for too long"; }

  /// The pipeline whose shader it was.
  const DebugObjectInfo* pipeline;
};

}  // namespace tandem::jit
