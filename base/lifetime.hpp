// Lets a checked shader tell whether the object behind a descriptor still exists, without following
// a pointer to it. The technique is that of generational indices.
#pragma once

#include <cstdint>

namespace tandem {

/// An index into `Lifetime::table`, and above it a count of the earlier uses of that index.
enum class LifetimeToken : uint32_t {
  /// Stands for no object, and is never valid.
  none = 0,
  /// Stands for any object that is not tracked, and is always valid.
  untracked = 1,
};

constexpr uint32_t lifetimeIndexMask = (1U << 22) - 1;

/// A member of each object that a descriptor can lead to. Its token is valid until it is destroyed,
/// or until the one that it depends on ends. Any thread may create and destroy one.
class Lifetime {
 public:
  /// An object is left untracked where `tracked` is false, or the table is full.
  explicit Lifetime(bool tracked);
  ~Lifetime();
  Lifetime(const Lifetime&) = delete;
  Lifetime& operator=(const Lifetime&) = delete;

  /// One table for the process. A token is valid while the entry at its index equals it.
  static const LifetimeToken* table();

  LifetimeToken token() const { return token_; }
  bool isTracked() const { return token_ != LifetimeToken::untracked; }
  /// Makes this lifetime end with `owner`, in place of any earlier owner.
  void dependOn(const Lifetime& owner);

 private:
  LifetimeToken token_ = LifetimeToken::untracked;
  LifetimeToken owner_ = LifetimeToken::none;
};

}  // namespace tandem
