#include "jit/target.hpp"

#include <algorithm>

#include "jit/cache/disk.hpp"
#include "jit/warnings.hpp"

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
  const uint32_t native = nativeLanes(instructions);
  const std::string cachePath = settings.diskCache ? DiskCache::usualPath() : "";
  return {.instructionSet = instructions,
          .lanes = settings.lanes != 0 ? settings.lanes : native,
          .wideLanes = settings.lanes != 0 ? settings.lanes : 2 * native,
          .optimize = settings.optimize,
          .tellsPerf = settings.perfMap,
          .dumpDirectory = settings.dumpDirectory,
          .disk = cachePath.empty() ? nullptr
                                    : std::make_shared<DiskCache>(
                                          cachePath, uint64_t{settings.cacheMebibytes} << 20),
          .warnings = std::make_shared<Warnings>()};
}

}  // namespace tandem::jit
