// The machine that code is generated for.
#pragma once

#include <cstdint>
#include <string>

#include "base/settings.hpp"

namespace tandem::jit {

struct Target {
  InstructionSet instructionSet = InstructionSet::sse2;
  /// Shader invocations that run side by side. This is also the subgroup size.
  uint32_t lanes = 4;
  std::string dumpDirectory;
};

/// How many 32-bit lanes a register has.
constexpr uint32_t nativeLanes(InstructionSet instructions) {
  return 4U << static_cast<uint32_t>(instructions);
}

constexpr uint32_t maxLanes = 16;

/// What the settings ask for, within what this CPU has. Cheap: it does not start LLVM.
Target chooseTarget(const Settings& settings);

}  // namespace tandem::jit
