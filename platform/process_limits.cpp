#include "platform/process_limits.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <iterator>
#include <mutex>

#include "platform/mapping.hpp"

namespace tandem {

void requireHeadroom(uint64_t bytes) { Mapping::require(bytes); }

bool fileMayReach(uint64_t bytes) {
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && bytes <= limit.rlim_cur) return true;
  errno = EFBIG;
  return false;
}

bool canSpareMapping() {
  constexpr int64_t leftToProgram = 2048;
  constexpr int64_t leastBetweenCounts = 512;
  // Neighbours may merge, so only the system knows the number. Asking takes milliseconds.
  static std::mutex mutex;
  static int64_t spare = leastBetweenCounts;
  const std::lock_guard lock{mutex};
  if (spare <= 0) {
    int64_t most = 0;
    if (!(std::ifstream{"/proc/sys/vm/max_map_count"} >> most)) return true;
    std::ifstream mappings{"/proc/self/maps"};
    const int64_t left =
        most - leftToProgram - std::count(std::istreambuf_iterator{mappings}, {}, '\n');
    if (left < leastBetweenCounts) return false;
    spare = left;
  }
  spare -= 2;
  return true;
}

}  // namespace tandem
