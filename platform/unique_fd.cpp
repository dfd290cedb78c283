#include "platform/unique_fd.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "platform/process_limits.hpp"

namespace tandem {

UniqueFd UniqueFd::open(const std::string& path, int flags, uint32_t mode) {
  return UniqueFd{::open(path.c_str(), flags | O_CLOEXEC, mode)};
}

UniqueFd UniqueFd::duplicate(int descriptor) {
  return UniqueFd{fcntl(descriptor, F_DUPFD_CLOEXEC, 0)};
}

UniqueFd::~UniqueFd() {
  if (*this) ::close(descriptor_);
}

bool UniqueFd::close() { return ::close(release()) == 0; }

bool UniqueFd::writeAt(uint64_t offset, std::span<const std::byte> bytes) const {
  if (!fileMayReach(offset + bytes.size())) return false;
  while (!bytes.empty()) {
    const ssize_t written =
        pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return false;
    offset += static_cast<uint64_t>(written);
    bytes = bytes.subspan(static_cast<size_t>(written));
  }
  return true;
}

}  // namespace tandem
