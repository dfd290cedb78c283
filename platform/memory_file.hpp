// Anonymous files (memfd), whose pages can be mapped at several addresses and in several processes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>

#include "platform/errors.hpp"
#include "platform/unique_fd.hpp"

namespace tandem {

class MemoryFile {
 public:
  /// Whether writes through a mapping reach the file, or stay in that mapping.
  enum class Writes : uint8_t { shared, copyOnWrite };

  MemoryFile() = default;
  static SystemResult<MemoryFile> create(uint64_t bytes);
  /// Creates a file whose size is sealed, so that no other process can pull pages from under a
  /// mapping. `exporter` says who made it, and is stored after the `bytes`.
  static SystemResult<MemoryFile> createForExport(uint64_t bytes, uint32_t exporter);
  /// What `createForExport` was given. Empty for a descriptor of anything else.
  static std::optional<uint32_t> exporterOf(int descriptor);
  /// Opens a file that `createForExport` made with exactly this size. `descriptor` stays the
  /// caller's. `what` names, for the error, the kind of object that should have exported it.
  static SystemResult<MemoryFile> reopen(int descriptor, uint64_t bytes, const char* what);

  explicit operator bool() const { return static_cast<bool>(file_); }
  /// The descriptor stays this object's.
  int descriptor() const { return file_.get(); }
  SystemResult<UniqueFd> duplicate() const;
  /// The same for all descriptors of the file, in any process.
  uint64_t inode() const;

  SystemResult<void> resize(uint64_t bytes) const;
  /// Gives a range's memory back to the system. It then reads as zero.
  void discard(uint64_t offset, uint64_t bytes) const;
  SystemResult<void> write(uint64_t offset, std::span<const std::byte> bytes) const;
  /// Maps the file from `offset` on over `place`, which is whole pages of some `Mapping`.
  SystemResult<void> mapOver(std::span<std::byte> place, uint64_t offset, Writes writes) const;

 private:
  explicit MemoryFile(UniqueFd file) : file_{std::move(file)} {}

  UniqueFd file_;
};

}  // namespace tandem
