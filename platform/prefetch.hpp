// Software prefetching. A cache line that another core has used can take hundreds of cycles to
// arrive.
#pragma once

#include <cstddef>
#include <cstdint>

namespace tandem {

enum class PrefetchIntent : bool { read, write };

/// Any address will do, null too.
inline void prefetchBytes(const void* first, size_t bytes,
                          PrefetchIntent use = PrefetchIntent::read) {
  constexpr uintptr_t lineBytes = 64;
  const auto start = reinterpret_cast<uintptr_t>(first);
  // The compiler would take a loop of its own prefetches for one that does nothing.
  for (uintptr_t line = start & -lineBytes; line < start + bytes; line += lineBytes) {
    if (use == PrefetchIntent::write)
      asm volatile("prefetchw (%0)" : : "r"(line));
    else
      asm volatile("prefetcht1 (%0)" : : "r"(line));
  }
}

/// Prefetches for a writer that fills memory in order, and has just allocated `bytes` at `first`.
inline void prefetchAhead(const void* first, size_t bytes) {
  constexpr size_t distance = 2048;
  prefetchBytes(static_cast<const std::byte*>(first) + distance,
                bytes < distance ? bytes : distance, PrefetchIntent::write);
}

}  // namespace tandem
