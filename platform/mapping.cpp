#include "platform/mapping.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <new>

namespace tandem {
namespace {

constexpr size_t hugePageBytes = size_t{2} << 20;
constexpr int readAndWrite = PROT_READ | PROT_WRITE;
constexpr int privateZeros = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

/// `pageBytes` is a power of two.
size_t alignUp(size_t value, size_t pageBytes) { return (value + pageBytes - 1) & -pageBytes; }

}  // namespace

size_t systemPageBytes() { return static_cast<size_t>(sysconf(_SC_PAGESIZE)); }

SystemError memoryError(const char* action, uint64_t bytes) {
  return {SystemError::Kind::outOfMemory,
          fmt::format("cannot {} {} bytes: {}", action, bytes, errnoText())};
}

SystemResult<Mapping> Mapping::reserve(size_t bytes, PageSize pageSize) {
  const bool huge = pageSize == PageSize::hugeWherePossible && bytes >= hugePageBytes;
  // A last huge page is worth having when it is at least half used.
  const bool hugeTail = huge && bytes % hugePageBytes >= hugePageBytes / 2;
  const size_t length = alignUp(bytes, hugeTail ? hugePageBytes : systemPageBytes());
  const size_t slack = huge ? hugePageBytes : 0;
  void* mapped = mmap(nullptr, length + slack, readAndWrite, privateZeros, -1, 0);
  if (mapped == MAP_FAILED) return memoryError("reserve", bytes);

  auto* start = static_cast<std::byte*>(mapped);
  if (huge) {
    const auto address = reinterpret_cast<uintptr_t>(mapped);
    const size_t lead = alignUp(address, hugePageBytes) - address;
    if (lead != 0) munmap(start, lead);
    start += lead;
    munmap(start + length, slack - lead);
    madvise(start, length, MADV_HUGEPAGE);
  }
  return Mapping{{start, length}};
}

SystemResult<Mapping> Mapping::reserveShared(size_t bytes) {
  // The private mapping only finds a place where huge pages can be had later.
  auto place = reserve(bytes, PageSize::hugeWherePossible);
  if (place && mmap(place->data(), place->size(), readAndWrite,
                    MAP_FIXED | MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) == MAP_FAILED)
    return memoryError("reserve", bytes);
  return place;
}

Mapping Mapping::require(size_t bytes) {
  auto mapping = reserve(bytes);
  if (!mapping) throw std::bad_alloc{};
  return std::move(*mapping);
}

Mapping::~Mapping() {
  if (!range_.empty()) munmap(data(), size());
}

void Mapping::useHugePagesFrom(size_t offset) const {
  madvise(data(), offset, MADV_NOHUGEPAGE);
  madvise(data() + offset, size() - offset, MADV_HUGEPAGE);
}

bool Mapping::makeExecutable() const {
  return mprotect(data(), size(), PROT_READ | PROT_EXEC) == 0;
}

void Mapping::revert() const { madvise(data(), size(), MADV_DONTNEED); }

SystemResult<void> Mapping::blank(std::span<std::byte> place) {
  if (mmap(place.data(), place.size(), readAndWrite, privateZeros | MAP_FIXED, -1, 0) == MAP_FAILED)
    return memoryError("unmap", place.size());
  return {};
}

}  // namespace tandem
