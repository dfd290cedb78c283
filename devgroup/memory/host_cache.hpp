// Memory that is host-cached and not coherent. The host maps a copy, which only flushes and
// invalidations bring into step with what the devices see.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <set>
#include <span>

#include "devgroup/memory/byte_range.hpp"
#include "platform/mapping.hpp"

namespace tandem::group {

/// A flush writes back only the words that the host has changed, as a cache writes back only dirty
/// lines. Any thread may use it.
class HostCache {
 public:
  /// `memory` is what the devices see. The two mappings are as large, and zero.
  HostCache(std::span<std::byte> memory, Mapping cached, Mapping clean);

  /// What the host maps.
  std::byte* data() const { return cached_.data(); }
  /// Comes before the host gets `data`. Until then the cache costs nothing.
  void map();
  void flush(ByteRange range);
  void invalidate(ByteRange range);
  /// Replaces with poison the host's copy of each word that a device has changed. Were the old
  /// value left, a host write of that very value could not be told from no write.
  void poisonOutdated();
  /// The bounds of the words of a range that the host has changed and not flushed, if any.
  std::optional<ByteRange> unflushed(ByteRange range);

 private:
  /// Calls `visit(offset)` for each word of a range in which two of the copies differ.
  template <class Visit>
  void forEachDifference(const std::byte* one, const std::byte* other, ByteRange range,
                         const Visit& visit) const;

  std::mutex mutex_;
  std::span<std::byte> memory_;
  std::atomic<bool> wasMapped_ = false;
  Mapping cached_;
  /// What `cached_` would hold if the host had not written to it.
  Mapping clean_;
};

/// The caches of a logical device.
class HostCaches {
 public:
  /// Those of external memory, which any logical device of the process may write.
  static HostCaches& external();

  void add(HostCache& cache);
  void remove(HostCache& cache);
  /// Comes after a device's work, before the host can learn of that. It covers `external` too.
  void poisonOutdated();

 private:
  std::atomic<bool> isEmpty_ = true;
  std::mutex mutex_;
  std::set<HostCache*> caches_;
};

}  // namespace tandem::group
