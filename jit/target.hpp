// The CPU that code is generated for, and the options of compilation.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "base/settings.hpp"

namespace tandem::jit {

class DiskCache;
class Store;
class Warnings;

struct Target {
  InstructionSet instructionSet = InstructionSet::sse2;
  /// The vector width: how many shader invocations run side by side. It is also the subgroup size.
  uint32_t lanes = 4;
  /// The vector width that optimised code may use for a shader that does not observe its subgroup.
  /// Two registers for each value give the CPU independent work while it waits for a result.
  uint32_t wideLanes = 4;
  Optimize optimize = Optimize::hot;
  /// Set in the copy of the target with which baseline code is compiled.
  bool baseline = false;

  /// Whether routines are listed in /tmp/perf-PID.map, for `perf`.
  bool tellsPerf = false;
  /// Whether the IR verifier runs after the translator and after each pass.
  bool verifiesIr = false;
  /// Where the IR and assembly of all that is compiled are written. Empty for nowhere.
  std::string dumpDirectory;
  /// The disk cache and the pipeline cache. Either may be null.
  std::shared_ptr<const DiskCache> disk;
  std::weak_ptr<Store> store;
  /// Receives the compiler's warnings. Never null in what `chooseTarget` returns.
  std::shared_ptr<Warnings> warnings;
};

constexpr uint32_t maxLanes = 32;

/// The target that the settings ask for, limited to what this CPU has. It does not start LLVM.
Target chooseTarget(const Settings& settings);

}  // namespace tandem::jit
