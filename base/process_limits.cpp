#include "base/process_limits.hpp"

#include <sys/mman.h>
#include <sys/resource.h>

#include <cerrno>
#include <new>

namespace tandem {

void requireHeadroom(uint64_t bytes) {
  void* mapped = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc{};
  munmap(mapped, bytes);
}

bool fileMayReach(uint64_t bytes) {
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && bytes <= limit.rlim_cur) return true;
  errno = EFBIG;
  return false;
}

}  // namespace tandem
