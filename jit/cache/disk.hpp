// The cache that all of a user's processes share: a folder with a file for each record.
//
// It holds machine code, so it is used only where nobody else can write. It is never needed, so
// a failure to read or write it is no error.
#pragma once

#include <cstdint>
#include <mutex>
#include <string>

#include "jit/cache/store.hpp"

namespace tandem::jit {

class DiskCache {
 public:
  /// Touches no file yet.
  DiskCache(std::string path, uint64_t mostBytes) : path_{std::move(path)}, mostBytes_{mostBytes} {}

  /// Where the environment puts it. Empty if it names no home.
  static std::string usualPath();

  Blob find(const Hash& key) const;
  /// Makes room by dropping what was used longest ago.
  void add(const Hash& key, std::string_view contents) const;

 private:
  class Descriptor;

  /// Anew each time, since a program may close descriptors that it does not know.
  Descriptor openFolder() const;

  std::string path_;
  uint64_t mostBytes_;
  mutable std::mutex writing_;
  mutable std::once_flag warned_;
};

}  // namespace tandem::jit
