// How much of the machine the process may use.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace tandem {

/// What control groups, of version 1 or 2, allow a process: a container's limits.
struct ControlGroupLimits {
  /// The CPU quota, rounded up to whole cores.
  std::optional<uint32_t> cores;
  std::optional<uint64_t> memoryBytes;
};

/// The tightest limits along the process's groups and their ancestors. `root` stands for "/".
ControlGroupLimits readControlGroupLimits(const std::filesystem::path& root);

/// The cores that the process may run on.
uint32_t allowedCores();
/// The allowed cores, or fewer where the process's CPU quota keeps fewer busy.
uint32_t usableCores();
/// The machine's memory, or the process's limit if that is less.
uint64_t usableMemoryBytes();

}  // namespace tandem
