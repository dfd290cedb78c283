#include "platform/mapping.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "base/bits.hpp"
#include "platform/process_limits.hpp"

namespace tandem::group {
namespace {

constexpr size_t hugePageBytes = size_t{2} << 20;
constexpr int readAndWrite = PROT_READ | PROT_WRITE;
constexpr int privateZeros = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

constexpr int fixedSize = F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL;

Error refusal(const char* action, uint64_t bytes) {
  return {VK_ERROR_OUT_OF_DEVICE_MEMORY, fmt::format("cannot {} {} bytes: {}", action, bytes,
                                                     std::generic_category().message(errno))};
}

}  // namespace

size_t systemPageBytes() { return static_cast<size_t>(sysconf(_SC_PAGESIZE)); }

Result<Mapping> Mapping::reserve(size_t bytes, Size size) {
  const bool huge = size == Size::hugeWherePossible && bytes >= hugePageBytes;
  // A last huge page is worth having when it is at least half used.
  const bool hugeTail = huge && bytes % hugePageBytes >= hugePageBytes / 2;
  const size_t length = roundUp(bytes, hugeTail ? hugePageBytes : systemPageBytes());
  const size_t slack = huge ? hugePageBytes : 0;
  void* mapped = mmap(nullptr, length + slack, readAndWrite, privateZeros, -1, 0);
  if (mapped == MAP_FAILED) return refusal("reserve", bytes);

  auto* start = static_cast<std::byte*>(mapped);
  if (huge) {
    const auto address = reinterpret_cast<uintptr_t>(mapped);
    const size_t lead = roundUp(address, hugePageBytes) - address;
    if (lead != 0) munmap(start, lead);
    start += lead;
    munmap(start + length, slack - lead);
    madvise(start, length, MADV_HUGEPAGE);
  }
  return Mapping{{start, length}};
}

Mapping Mapping::require(size_t bytes) {
  auto pages = reserve(bytes);
  if (!pages) throw std::bad_alloc{};
  return std::move(*pages);
}

Mapping::~Mapping() {
  if (!range_.empty()) munmap(data(), size());
}

void Mapping::revert() const { madvise(data(), size(), MADV_DONTNEED); }

Result<void> Mapping::blank(std::span<std::byte> place) {
  if (mmap(place.data(), place.size(), readAndWrite, privateZeros | MAP_FIXED, -1, 0) == MAP_FAILED)
    return refusal("unmap", place.size());
  return {};
}

Result<MemoryFile> MemoryFile::create(uint64_t bytes) {
  MemoryFile file{memfd_create("tandem", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
  if (!file) return refusal("create a memory file of", bytes);
  if (auto sized = file.resize(bytes); !sized) return sized.error();
  return file;
}

Result<MemoryFile> MemoryFile::createForExport(uint64_t bytes) {
  auto file = create(bytes);
  if (file && fcntl(file->descriptor_, F_ADD_SEALS, fixedSize) != 0) return refusal("seal", bytes);
  return file;
}

Result<MemoryFile> MemoryFile::reopen(int descriptor, uint64_t bytes, const char* what) {
  struct stat status{};
  const int seals = fcntl(descriptor, F_GET_SEALS);
  if (seals < 0 || (seals & fixedSize) != fixedSize || fstat(descriptor, &status) != 0 ||
      std::cmp_not_equal(status.st_size, bytes)) {
    return Error{VK_ERROR_INVALID_EXTERNAL_HANDLE,
                 fmt::format("file descriptor {} was not exported from {}", descriptor, what)};
  }
  MemoryFile file{fcntl(descriptor, F_DUPFD_CLOEXEC, 0)};
  if (!file) return refusal("import", bytes);
  return file;
}

Result<int> MemoryFile::duplicate() const {
  const int copy = fcntl(descriptor_, F_DUPFD_CLOEXEC, 0);
  if (copy >= 0) return copy;
  return Error{VK_ERROR_TOO_MANY_OBJECTS,
               "cannot export a file descriptor: " + std::generic_category().message(errno)};
}

Result<void> MemoryFile::resize(uint64_t bytes) const {
  if (!fileMayReach(bytes) || ftruncate(descriptor_, static_cast<off_t>(bytes)) != 0)
    return refusal("grow a memory file to", bytes);
  return {};
}

void MemoryFile::discard(uint64_t offset, uint64_t bytes) const {
  fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
            static_cast<off_t>(bytes));
}

MemoryFile::~MemoryFile() {
  if (*this) close(descriptor_);
}

Result<void> MemoryFile::write(uint64_t offset, std::span<const std::byte> bytes) const {
  while (!bytes.empty()) {
    const ssize_t written =
        pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return refusal("share", bytes.size());
    offset += static_cast<uint64_t>(written);
    bytes = bytes.subspan(static_cast<size_t>(written));
  }
  return {};
}

Result<void> MemoryFile::mapOver(std::span<std::byte> place, uint64_t offset, Writes writes) const {
  if (!canSpareMapping())
    return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
                 "the process is near its limit of mappings, which vm.max_map_count sets"};
  const int sharing = writes == Writes::shared ? MAP_SHARED : MAP_PRIVATE | MAP_NORESERVE;
  if (mmap(place.data(), place.size(), readAndWrite, sharing | MAP_FIXED, descriptor_,
           static_cast<off_t>(offset)) == MAP_FAILED)
    return refusal("map", place.size());
  return {};
}

}  // namespace tandem::group
