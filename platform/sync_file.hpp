// Sync files: descriptors that become readable, for good, when some work is done.
//
// Only a kernel driver can make a real one. Tandem's is one end of a socket pair, which can be
// polled, duplicated and passed to other processes like a real one, but takes none of its ioctls.
#pragma once

#include <cstdint>
#include <utility>

#include "platform/errors.hpp"
#include "platform/unique_fd.hpp"

namespace tandem {

/// Signals a sync file when it is destroyed. So does the end of the process.
class SyncFileSignal {
 public:
  explicit SyncFileSignal(UniqueFd socket) : socket_{std::move(socket)} {}
  SyncFileSignal(SyncFileSignal&&) noexcept = default;
  SyncFileSignal& operator=(SyncFileSignal&&) noexcept = default;
  ~SyncFileSignal();

 private:
  UniqueFd socket_;
};

class SyncFile {
 public:
  static SystemResult<std::pair<SyncFile, SyncFileSignal>> create();
  /// Opens one of Tandem's sync files, or of the kernel's. `descriptor` stays the caller's.
  static SystemResult<SyncFile> reopen(int descriptor);

  /// The same for all descriptors of one of Tandem's files, and unlike any memory file's inode.
  uint64_t key() const;
  bool isSignalled() const;
  /// Blocks until this file or `other` is signalled.
  void waitForThisOr(const SyncFile& other) const;
  SystemResult<UniqueFd> duplicate() const;
  UniqueFd release() { return std::move(file_); }

 private:
  explicit SyncFile(UniqueFd file) : file_{std::move(file)} {}

  UniqueFd file_;
};

}  // namespace tandem
