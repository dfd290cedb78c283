// The on-disk cache that all of a user's processes share: a folder with one file for each record.
//
// It holds machine code, so it is used only if no other user can write to it. The driver works
// without it, so a failure to read or write it is not an error.
#pragma once

#include <cstdint>
#include <mutex>
#include <string>

#include "jit/cache/store.hpp"
#include "platform/unique_fd.hpp"

namespace tandem::jit {

class DiskCache {
 public:
  /// Does not access the file system. `mostBytes` limits the total size of the records.
  DiskCache(std::string path, uint64_t mostBytes) : path_{std::move(path)}, mostBytes_{mostBytes} {}

  /// The cache's folder under XDG_CACHE_HOME or HOME. Empty if neither is set.
  static std::string usualPath();

  /// Returns the contents that are stored under `key`, or null.
  Blob find(const Hash& key) const;
  /// Stores a record. If the cache is full, the least recently used records are removed first.
  void add(const Hash& key, std::string_view contents) const;

 private:
  /// Opens the folder for one operation. No descriptor is kept, since a program may close
  /// descriptors that it does not know.
  UniqueFd openFolder() const;

  std::string path_;
  uint64_t mostBytes_;
  mutable std::mutex writing_;
  mutable std::once_flag warned_;
};

}  // namespace tandem::jit
