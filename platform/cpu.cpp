#include "platform/cpu.hpp"

#include <sched.h>

namespace tandem {

InstructionSet bestInstructionSet(InstructionSet ceiling) {
  __builtin_cpu_init();
  if (ceiling == InstructionSet::sse2 || !__builtin_cpu_supports("x86-64-v3"))
    return InstructionSet::sse2;
  if (ceiling == InstructionSet::avx2 || !__builtin_cpu_supports("x86-64-v4"))
    return InstructionSet::avx2;
  return InstructionSet::avx512;
}

int currentCore() { return sched_getcpu(); }

}  // namespace tandem
