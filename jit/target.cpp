#include "jit/target.hpp"

#include <algorithm>

namespace tandem::jit {
namespace {

InstructionSet bestInstructionSet() {
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("x86-64-v3")) return InstructionSet::sse2;
  return __builtin_cpu_supports("x86-64-v4") ? InstructionSet::avx512 : InstructionSet::avx2;
}

}  // namespace

Target chooseTarget(const Settings& settings) {
  const InstructionSet instructions = std::min(settings.instructionSet, bestInstructionSet());
  return {.instructionSet = instructions,
          .lanes = settings.lanes != 0 ? settings.lanes : nativeLanes(instructions),
          .dumpDirectory = settings.dumpDirectory};
}

}  // namespace tandem::jit
