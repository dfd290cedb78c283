// Tells whether the process has touched some pages, with no signal handler. The pages are dropped
// from the page table, and /proc/self/pagemap later shows whether a fault has brought one back.
#pragma once

#include <cstddef>
#include <span>

#include "platform/unique_fd.hpp"

namespace tandem {

/// `pages` are always whole pages of a shared mapping. Those of a private one would lose their
/// contents.
class PageWatch {
 public:
  PageWatch();

  /// False where the system does not tell which pages are mapped.
  bool works() const { return static_cast<bool>(pagemap_); }
  /// False if the pages cannot be watched, as when they are locked.
  bool begin(std::span<std::byte> pages) const;
  /// Returns whether any of the pages was read or written since `begin`.
  bool end(std::span<std::byte> pages) const;

 private:
  bool anyMapped(std::span<std::byte> pages) const;

  UniqueFd pagemap_;
};

/// Moves the used parts of a shared mapping into huge pages, where the kernel can. They start in
/// small ones, which makes scattered accesses several times as slow.
void moveToHugePages(std::span<std::byte> pages);

}  // namespace tandem
