#include "platform/machine.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

namespace tandem {
namespace {

namespace fs = std::filesystem;

/// Whether a comma-separated list has the item. An empty list has the empty item.
bool hasItem(std::string_view list, std::string_view item) {
  return (',' + std::string{list} + ',').find(',' + std::string{item} + ',') != std::string::npos;
}

/// The process's group in the hierarchy that has `controller`. That of version 2 has the name "".
std::optional<fs::path> groupFor(const fs::path& root, std::string_view controller) {
  std::ifstream groups{root / "proc/self/cgroup"};
  std::string number;
  std::string controllers;
  std::string path;
  while (std::getline(groups, number, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, path))
    if (hasItem(controllers, controller)) return path;
  return std::nullopt;
}

/// The folders of that group and of its ancestors, as far as they are mounted.
std::vector<fs::path> foldersFor(const fs::path& root, std::string_view controller) {
  const std::optional<fs::path> group = groupFor(root, controller);
  std::ifstream mounts{root / "proc/self/mountinfo"};
  for (std::string line; group && std::getline(mounts, line);) {
    const size_t separator = line.find(" - ");
    if (separator == std::string::npos) continue;
    std::string skipped;
    std::string mountedGroup;
    std::string mountPoint;
    std::string type;
    std::string options;
    std::istringstream{line} >> skipped >> skipped >> skipped >> mountedGroup >> mountPoint;
    std::istringstream{line.substr(separator)} >> skipped >> type >> skipped >> options;
    if (controller.empty() ? type != "cgroup2" : type != "cgroup" || !hasItem(options, controller))
      continue;
    std::vector<fs::path> folders{root / fs::path{mountPoint}.relative_path()};
    for (const fs::path& part : group->lexically_relative(mountedGroup)) {
      if (part == "..") break;
      folders.push_back(folders.back() / part);
    }
    return folders;
  }
  return {};
}

/// A word of a file, counted from 0. "max" and -1, which mean no limit, are no numbers.
std::optional<uint64_t> numberIn(const fs::path& file, uint32_t position = 0) {
  std::ifstream stream{file};
  std::string word;
  for (uint32_t index = 0; index <= position; ++index)
    if (!(stream >> word)) return std::nullopt;
  uint64_t number = 0;
  std::from_chars(word.data(), word.data() + word.size(), number);
  return number != 0 ? std::optional{number} : std::nullopt;
}

/// Read once, since each device asks.
const ControlGroupLimits& ownLimits() {
  static const ControlGroupLimits limits = readControlGroupLimits("/");
  return limits;
}

}  // namespace

ControlGroupLimits readControlGroupLimits(const fs::path& root) {
  ControlGroupLimits limits;
  const auto limitCores = [&](std::optional<uint64_t> quota, std::optional<uint64_t> period) {
    if (!quota || !period) return;
    limits.cores = static_cast<uint32_t>(
        std::min<uint64_t>((*quota + *period - 1) / *period, limits.cores.value_or(UINT32_MAX)));
  };
  const auto limitMemory = [&](std::optional<uint64_t> bytes) {
    if (bytes) limits.memoryBytes = std::min(*bytes, limits.memoryBytes.value_or(UINT64_MAX));
  };
  for (const fs::path& folder : foldersFor(root, "")) {
    limitCores(numberIn(folder / "cpu.max"), numberIn(folder / "cpu.max", 1));
    limitMemory(numberIn(folder / "memory.max"));
  }
  for (const fs::path& folder : foldersFor(root, "cpu"))
    limitCores(numberIn(folder / "cpu.cfs_quota_us"), numberIn(folder / "cpu.cfs_period_us"));
  for (const fs::path& folder : foldersFor(root, "memory"))
    limitMemory(numberIn(folder / "memory.limit_in_bytes"));
  return limits;
}

uint32_t allowedCores() {
  cpu_set_t cores;
  // That fails on a machine with more cores than the set has bits.
  if (sched_getaffinity(getpid(), sizeof cores, &cores) == 0)
    return static_cast<uint32_t>(CPU_COUNT(&cores));
  return static_cast<uint32_t>(std::max(sysconf(_SC_NPROCESSORS_ONLN), 1L));
}

uint32_t usableCores() { return std::min(allowedCores(), ownLimits().cores.value_or(UINT32_MAX)); }

uint64_t usableMemoryBytes() {
  const auto installed = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  return std::min(installed, ownLimits().memoryBytes.value_or(UINT64_MAX));
}

}  // namespace tandem
