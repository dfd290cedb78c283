// What the CPU can do.
#pragma once

#include <cstdint>

namespace tandem {

/// The levels of x86-64 that code is generated for: the baseline, v3 and v4.
enum class InstructionSet : uint8_t { sse2, avx2, avx512 };

/// How many 32-bit lanes a vector register has.
constexpr uint32_t nativeLanes(InstructionSet instructions) {
  switch (instructions) {
    case InstructionSet::avx512: return 16;
    case InstructionSet::avx2: return 8;
    default: return 4;
  }
}

/// The best instruction set that this CPU has, but none better than `ceiling`.
InstructionSet bestInstructionSet(InstructionSet ceiling);

/// The core that the calling thread runs on at this moment.
int currentCore();

}  // namespace tandem
