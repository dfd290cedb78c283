#include "platform/memory_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "platform/mapping.hpp"
#include "platform/process_limits.hpp"

namespace tandem {
namespace {

constexpr int fixedSize = F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL;

/// What follows the contents of an exported file.
using Exporter = uint32_t;

/// The size of the contents of a file that was made for export. Empty for any other.
std::optional<uint64_t> exportedBytes(int descriptor) {
  struct stat status{};
  const int seals = fcntl(descriptor, F_GET_SEALS);
  if (seals < 0 || (seals & fixedSize) != fixedSize || fstat(descriptor, &status) != 0 ||
      std::cmp_less(status.st_size, sizeof(Exporter)))
    return std::nullopt;
  return static_cast<uint64_t>(status.st_size) - sizeof(Exporter);
}

}  // namespace

SystemResult<MemoryFile> MemoryFile::create(uint64_t bytes) {
  MemoryFile file{UniqueFd{memfd_create("tandem", MFD_CLOEXEC | MFD_ALLOW_SEALING)}};
  if (!file) return memoryError("create a memory file of", bytes);
  if (auto sized = file.resize(bytes); !sized) return sized.error();
  return file;
}

SystemResult<MemoryFile> MemoryFile::createForExport(uint64_t bytes, uint32_t exporter) {
  auto file = create(bytes + sizeof(Exporter));
  if (!file) return file;
  if (auto written = file->write(bytes, std::as_bytes(std::span{&exporter, 1})); !written)
    return written.error();
  if (fcntl(file->descriptor(), F_ADD_SEALS, fixedSize) != 0) return memoryError("seal", bytes);
  return file;
}

std::optional<uint32_t> MemoryFile::exporterOf(int descriptor) {
  const std::optional<uint64_t> bytes = exportedBytes(descriptor);
  Exporter exporter = 0;
  if (!bytes ||
      std::cmp_not_equal(pread(descriptor, &exporter, sizeof exporter, static_cast<off_t>(*bytes)),
                         sizeof exporter))
    return std::nullopt;
  return exporter;
}

SystemResult<MemoryFile> MemoryFile::reopen(int descriptor, uint64_t bytes, const char* what) {
  if (exportedBytes(descriptor) != bytes) {
    return SystemError{
        SystemError::Kind::badDescriptor,
        fmt::format("file descriptor {} was not exported from {}", descriptor, what)};
  }
  MemoryFile file{UniqueFd::duplicate(descriptor)};
  if (!file) return memoryError("import", bytes);
  return file;
}

SystemResult<UniqueFd> MemoryFile::duplicate() const {
  if (UniqueFd copy = UniqueFd::duplicate(descriptor())) return copy;
  return SystemError{SystemError::Kind::outOfDescriptors,
                     "cannot export a file descriptor: " + errnoText()};
}

uint64_t MemoryFile::inode() const {
  struct stat status{};
  return fstat(descriptor(), &status) == 0 ? status.st_ino : 0;
}

SystemResult<void> MemoryFile::resize(uint64_t bytes) const {
  if (!fileMayReach(bytes) || ftruncate(descriptor(), static_cast<off_t>(bytes)) != 0)
    return memoryError("grow a memory file to", bytes);
  return {};
}

void MemoryFile::discard(uint64_t offset, uint64_t bytes) const {
  fallocate(descriptor(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
            static_cast<off_t>(bytes));
}

SystemResult<void> MemoryFile::write(uint64_t offset, std::span<const std::byte> bytes) const {
  if (!file_.writeAt(offset, bytes)) return memoryError("share", bytes.size());
  return {};
}

SystemResult<void> MemoryFile::mapOver(std::span<std::byte> place, uint64_t offset,
                                       Writes writes) const {
  if (!canSpareMapping()) {
    return SystemError{SystemError::Kind::outOfMemory,
                       "the process is near its limit of mappings, which vm.max_map_count sets"};
  }
  const int sharing = writes == Writes::shared ? MAP_SHARED : MAP_PRIVATE | MAP_NORESERVE;
  if (mmap(place.data(), place.size(), PROT_READ | PROT_WRITE, sharing | MAP_FIXED, descriptor(),
           static_cast<off_t>(offset)) == MAP_FAILED)
    return memoryError("map", place.size());
  return {};
}

}  // namespace tandem
