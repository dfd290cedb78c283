// Address ranges and memory files, straight from the kernel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "base/result.hpp"

namespace tandem::group {

/// Vector code may load, and then ignore, this much beyond the end of a resource.
constexpr size_t overreadBytes = 256;

size_t systemPageBytes();

/// A private range that reads as zero and takes up memory only where it is written.
class Mapping {
 public:
  enum class Size : uint8_t { small, hugeWherePossible };

  Mapping() = default;
  static Result<Mapping> reserve(size_t bytes, Size size = Size::small);
  /// The same, but throws std::bad_alloc.
  static Mapping require(size_t bytes);
  Mapping(Mapping&& other) noexcept : range_{std::exchange(other.range_, {})} {}
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(range_, other.range_);
    return *this;
  }
  ~Mapping();

  std::byte* data() const { return range_.data(); }
  size_t size() const { return range_.size(); }
  /// Forgets every private write.
  void revert() const;
  /// Puts fresh zeros in the place of whatever is mapped over whole pages of some `Mapping`.
  static Result<void> blank(std::span<std::byte> place);

 private:
  explicit Mapping(std::span<std::byte> range) : range_{range} {}

  std::span<std::byte> range_;
};

/// Memory that can appear at several addresses.
class MemoryFile {
 public:
  enum class Writes : uint8_t { shared, kept };

  MemoryFile() = default;
  static Result<MemoryFile> create(uint64_t bytes);
  /// Its size can never change, so no other process can pull pages from under a mapping.
  static Result<MemoryFile> createForExport(uint64_t bytes);
  /// Such a file of exactly this size. The descriptor stays the caller's. `what` is for the error.
  static Result<MemoryFile> reopen(int descriptor, uint64_t bytes, const char* what);
  MemoryFile(MemoryFile&& other) noexcept : descriptor_{std::exchange(other.descriptor_, -1)} {}
  MemoryFile& operator=(MemoryFile&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~MemoryFile();

  explicit operator bool() const { return descriptor_ >= 0; }
  /// A new descriptor, which the caller owns.
  Result<int> duplicate() const;
  Result<void> resize(uint64_t bytes) const;
  /// Gives a range's memory back to the system.
  void discard(uint64_t offset, uint64_t bytes) const;
  Result<void> write(uint64_t offset, std::span<const std::byte> bytes) const;
  /// Replaces `place`, whole pages of some `Mapping`, with the file from `offset` on. Writes that
  /// are `kept` stay in that place and do not reach the file.
  Result<void> mapOver(std::span<std::byte> place, uint64_t offset, Writes writes) const;

 private:
  explicit MemoryFile(int descriptor) : descriptor_{descriptor} {}

  int descriptor_ = -1;
};

}  // namespace tandem::group
