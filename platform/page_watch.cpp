#include "platform/page_watch.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <vector>

#include "platform/mapping.hpp"

namespace tandem {

PageWatch::PageWatch() : pagemap_{open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC)} {}

bool PageWatch::anyMapped(std::span<std::byte> pages) const {
  std::vector<uint64_t> entries(pages.size() / systemPageBytes());
  const uintptr_t first = reinterpret_cast<uintptr_t>(pages.data()) / systemPageBytes();
  return pread(pagemap_.get(), entries.data(), entries.size() * sizeof(uint64_t),
               static_cast<off_t>(first * sizeof(uint64_t))) > 0 &&
         std::ranges::any_of(entries, [](uint64_t entry) { return entry >> 63 != 0; });
}

bool PageWatch::begin(std::span<std::byte> pages) const {
  // A read fault maps the neighbouring pages too, but never those of another memory area. Advice
  // that differs from the neighbours' makes these pages an area of their own.
  if (!works() || madvise(pages.data(), pages.size(), MADV_RANDOM) != 0) return false;
  if (madvise(pages.data(), pages.size(), MADV_DONTNEED) == 0 && !anyMapped(pages)) return true;
  end(pages);
  return false;
}

bool PageWatch::end(std::span<std::byte> pages) const {
  const bool touched = anyMapped(pages);
  madvise(pages.data(), pages.size(), MADV_NORMAL);
  return touched;
}

void moveToHugePages(std::span<std::byte> pages) {
  // MADV_COLLAPSE of Linux 6.1, which older C libraries do not name.
  constexpr int collapse = 25;
  madvise(pages.data(), pages.size(), collapse);
}

}  // namespace tandem
