// A container's limits, read from the files that each kind of runtime presents.
#include <unistd.h>

#include <fstream>
#include <map>

#include "platform/machine.hpp"
#include "tests/support/catch.hpp"

namespace tandem {
namespace {

ControlGroupLimits limitsWith(const std::map<std::string, std::string>& files) {
  const auto root =
      std::filesystem::temp_directory_path() / ("tandem-cgroups-" + std::to_string(getpid()));
  for (const auto& [name, contents] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream{root / name} << contents << '\n';
  }
  const ControlGroupLimits limits = readControlGroupLimits(root);
  std::filesystem::remove_all(root);
  return limits;
}

constexpr const char* unifiedMount =
    "25 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
    "30 25 0:26 / /sys/fs/cgroup ro shared:4 - cgroup2 cgroup2 rw";

TEST_CASE("version 2 of control groups gives the tightest limits of a group and its ancestors") {
  const ControlGroupLimits limits = limitsWith({{"proc/self/cgroup", "0::/pod/job"},
                                                {"proc/self/mountinfo", unifiedMount},
                                                {"sys/fs/cgroup/pod/cpu.max", "250000 100000"},
                                                {"sys/fs/cgroup/pod/memory.max", "8000"},
                                                {"sys/fs/cgroup/pod/job/cpu.max", "max 100000"},
                                                {"sys/fs/cgroup/pod/job/memory.max", "6000"}});
  CHECK(limits.cores == 3U);
  CHECK(limits.memoryBytes == 6000U);
}

TEST_CASE("version 1 of control groups is read where only the container's own are mounted") {
  const ControlGroupLimits limits =
      limitsWith({{"proc/self/cgroup", "5:cpuset:/\n4:cpu,cpuacct:/docker/a\n3:memory:/docker/a"},
                  {"proc/self/mountinfo",
                   "1 0 0:1 / /sys/fs/cgroup/cpuset ro - cgroup cgroup rw,cpuset\n"
                   "2 0 0:2 /docker/a /sys/fs/cgroup/cpu ro - cgroup cgroup rw,cpu,cpuacct\n"
                   "3 0 0:3 /docker/a /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory"},
                  {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000"},
                  {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000"},
                  {"sys/fs/cgroup/memory/memory.limit_in_bytes", "4096"}});
  CHECK(limits.cores == 1U);
  CHECK(limits.memoryBytes == 4096U);
}

TEST_CASE("missing, unlimited and garbled control groups limit nothing") {
  for (const char* contents : {"max 100000", "-1", "0 0", "", "many"}) {
    const ControlGroupLimits limits = limitsWith({{"proc/self/cgroup", "0::/"},
                                                  {"proc/self/mountinfo", unifiedMount},
                                                  {"sys/fs/cgroup/cpu.max", contents},
                                                  {"sys/fs/cgroup/memory.max", contents}});
    CHECK_FALSE((limits.cores || limits.memoryBytes));
  }
  CHECK_FALSE(limitsWith({}).cores);
}

}  // namespace
}  // namespace tandem
