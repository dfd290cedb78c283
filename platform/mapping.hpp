// Ranges of the process's address space, straight from the kernel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "platform/errors.hpp"

namespace tandem {

size_t systemPageBytes();

/// Owns a writable range that reads as zero and takes up memory only where it is written.
class Mapping {
 public:
  enum class PageSize : uint8_t { small, hugeWherePossible };

  Mapping() = default;
  /// The size is rounded up to whole pages.
  static SystemResult<Mapping> reserve(size_t bytes, PageSize pageSize = PageSize::small);
  /// Like `reserve` with small pages, but the range is shared, so a `PageWatch` can watch it.
  static SystemResult<Mapping> reserveShared(size_t bytes);
  /// Like `reserve` with small pages, but throws std::bad_alloc.
  static Mapping require(size_t bytes);

  Mapping(Mapping&& other) noexcept : range_{std::exchange(other.range_, {})} {}
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(range_, other.range_);
    return *this;
  }
  ~Mapping();

  std::byte* data() const { return range_.data(); }
  size_t size() const { return range_.size(); }

  /// Asks for small pages below `offset`, and for huge pages from there on.
  void useHugePagesFrom(size_t offset) const;
  /// Makes the range executable and no longer writable. False, with `errno` set, if that fails.
  bool makeExecutable() const;
  /// Forgets every private write, so that the range reads as it did when it was mapped.
  void revert() const;
  /// Maps fresh zeros over `place`, which is whole pages of some `Mapping`.
  static SystemResult<void> blank(std::span<std::byte> place);

 private:
  explicit Mapping(std::span<std::byte> range) : range_{range} {}

  std::span<std::byte> range_;
};

/// The error "cannot <action> <bytes> bytes: <errno in words>".
SystemError memoryError(const char* action, uint64_t bytes);

}  // namespace tandem
