#include "platform/sync_file.hpp"

#include <fmt/core.h>
#include <linux/sync_file.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <array>
#include <span>

namespace tandem {
namespace {

/// Tandem's files are the only sockets of this type that a program is likely to hold.
constexpr int socketType = SOCK_SEQPACKET;

bool isSyncFile(int descriptor) {
  int type = 0;
  socklen_t bytes = sizeof type;
  if (getsockopt(descriptor, SOL_SOCKET, SO_TYPE, &type, &bytes) == 0) return type == socketType;
  sync_file_info info{};
  return ioctl(descriptor, SYNC_IOC_FILE_INFO, &info) == 0;
}

bool anyIsReadable(std::span<pollfd> files, int timeoutMilliseconds) {
  for (;;) {
    const int ready = poll(files.data(), files.size(), timeoutMilliseconds);
    if (ready >= 0 || errno != EINTR) return ready > 0;
  }
}

}  // namespace

SyncFileSignal::~SyncFileSignal() {
  // Closing is not enough, since a child of `fork` may hold the socket too.
  if (socket_) shutdown(socket_.get(), SHUT_WR);
}

SystemResult<std::pair<SyncFile, SyncFileSignal>> SyncFile::create() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, socketType | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    return SystemError{SystemError::Kind::outOfDescriptors,
                       "cannot create a sync file: " + errnoText()};
  }
  return std::pair{SyncFile{UniqueFd{ends[0]}}, SyncFileSignal{UniqueFd{ends[1]}}};
}

SystemResult<SyncFile> SyncFile::reopen(int descriptor) {
  if (!isSyncFile(descriptor)) {
    return SystemError{SystemError::Kind::badDescriptor,
                       fmt::format("file descriptor {} is not a sync file", descriptor)};
  }
  if (UniqueFd copy = UniqueFd::duplicate(descriptor)) return SyncFile{std::move(copy)};
  return SystemError{SystemError::Kind::outOfDescriptors,
                     "cannot import a sync file: " + errnoText()};
}

SystemResult<UniqueFd> SyncFile::duplicate() const {
  if (UniqueFd copy = UniqueFd::duplicate(file_.get())) return copy;
  return SystemError{SystemError::Kind::outOfDescriptors,
                     "cannot export a sync file: " + errnoText()};
}

uint64_t SyncFile::key() const {
  struct stat status{};
  return (fstat(file_.get(), &status) == 0 ? status.st_ino : 0) | uint64_t{1} << 63;
}

bool SyncFile::isSignalled() const {
  std::array files{pollfd{file_.get(), POLLIN}};
  return anyIsReadable(files, 0);
}

void SyncFile::waitForThisOr(const SyncFile& other) const {
  std::array files{pollfd{file_.get(), POLLIN}, pollfd{other.file_.get(), POLLIN}};
  anyIsReadable(files, -1);
}

}  // namespace tandem
