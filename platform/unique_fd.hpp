// Ownership of a file descriptor.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <utility>

namespace tandem {

/// Closes its descriptor when it is destroyed. Every descriptor that it makes is closed on `exec`.
/// A failure gives an empty object or false, and sets `errno`.
class UniqueFd {
 public:
  UniqueFd() = default;
  /// Takes ownership. A negative `descriptor` gives an empty object.
  explicit UniqueFd(int descriptor) : descriptor_{descriptor} {}
  /// `flags` and `mode` are those of open(2).
  static UniqueFd open(const std::string& path, int flags, uint32_t mode = 0666);
  /// A new descriptor for the same file. `descriptor` stays the caller's.
  static UniqueFd duplicate(int descriptor);

  UniqueFd(UniqueFd&& other) noexcept : descriptor_{other.release()} {}
  UniqueFd& operator=(UniqueFd&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~UniqueFd();

  explicit operator bool() const { return descriptor_ >= 0; }
  int get() const { return descriptor_; }
  /// Passes ownership to the caller.
  int release() { return std::exchange(descriptor_, -1); }
  /// Closes the descriptor now. Some file systems report a failed write only here.
  bool close();

  /// Writes all of `bytes`, unless the file would pass the process's size limit.
  bool writeAt(uint64_t offset, std::span<const std::byte> bytes) const;

 private:
  int descriptor_ = -1;
};

}  // namespace tandem
