// The machine that code is generated for, and how.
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
  /// Shader invocations that run side by side. This is also the subgroup size.
  uint32_t lanes = 4;
  /// The lanes that an optimised shader may have if it cannot tell. Two registers for each value
  /// give the CPU independent work while it waits for a result.
  uint32_t wideLanes = 4;
  Optimize optimize = Optimize::hot;
  /// Set while a draft is compiled.
  bool baseline = false;

  bool tellsPerf = false;
  std::string dumpDirectory;
  /// Where code is looked for and kept. Each may be null.
  std::shared_ptr<const DiskCache> disk;
  std::weak_ptr<Store> store;
  /// Never null in what `chooseTarget` returns.
  std::shared_ptr<Warnings> warnings;
};

constexpr uint32_t maxLanes = 32;

/// What the settings ask for, within what this CPU has. Cheap: it does not start LLVM.
Target chooseTarget(const Settings& settings);

}  // namespace tandem::jit
