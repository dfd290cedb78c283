#include "jit/target.hpp"

#include <algorithm>

#include "jit/cache/disk.hpp"
#include "jit/warnings.hpp"

namespace tandem::jit {

Target chooseTarget(const Settings& settings) {
  const InstructionSet instructions = bestInstructionSet(settings.instructionSet);
  const uint32_t native = nativeLanes(instructions);
  const std::string cachePath = settings.diskCache ? DiskCache::usualPath() : "";
  return {.instructionSet = instructions,
          .lanes = settings.lanes != 0 ? settings.lanes : native,
          .wideLanes = settings.lanes != 0 ? settings.lanes : 2 * native,
          .optimize = settings.optimize,
          .tellsPerf = settings.perfMap,
          .verifiesIr = settings.verifyIr,
          .dumpDirectory = settings.dumpDirectory,
          .disk = cachePath.empty() ? nullptr
                                    : std::make_shared<DiskCache>(
                                          cachePath, uint64_t{settings.cacheMebibytes} << 20),
          .warnings = std::make_shared<Warnings>()};
}

}  // namespace tandem::jit
