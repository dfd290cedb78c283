#include "jit/cache/disk.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <optional>
#include <span>
#include <thread>
#include <utility>
#include <vector>

#include "base/bits.hpp"
#include "base/log.hpp"
#include "platform/process_limits.hpp"

namespace tandem::jit {
namespace {

/// Holds the bytes that the records take. A writer locks it.
constexpr const char* totalName = "total";
constexpr const char* temporaryName = "incomplete";
constexpr size_t nameLength = 32;
constexpr uint64_t diskBlockBytes = 4096;

std::string nameOf(const Hash& key) { return fmt::format("{:016x}{:016x}", key[0], key[1]); }

/// The size of an open file, provided that it is this user's and no other user can write to it.
std::optional<uint64_t> sizeIfPrivate(const UniqueFd& file) {
  struct stat status{};
  if (!file || fstat(file.get(), &status) != 0 || status.st_uid != geteuid() ||
      (status.st_mode & (S_IWGRP | S_IWOTH)) != 0)
    return std::nullopt;
  return static_cast<uint64_t>(status.st_size);
}

/// Opens a file of the cache. It follows no link, and does not block if the file is a pipe.
UniqueFd openIn(const UniqueFd& folder, const std::string& name, int flags) {
  return UniqueFd{openat(folder.get(), name.c_str(), flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK,
                         S_IRUSR | S_IWUSR)};
}

void makeFolders(const std::string& path) {
  for (size_t end = 0; end != std::string::npos;) {
    end = path.find('/', end + 1);
    mkdir(path.substr(0, end).c_str(), S_IRWXU);
  }
}

/// A writer that was stopped while it held the lock must not stop the others.
bool lockSoon(const UniqueFd& file) {
  for (int attempt = 0; attempt < 100; ++attempt) {
    if (flock(file.get(), LOCK_EX | LOCK_NB) == 0) return true;
    if (errno != EWOULDBLOCK) break;
    std::this_thread::sleep_for(std::chrono::microseconds{200});
  }
  return false;
}

/// Removes the oldest records until the rest fit, and returns their size.
uint64_t trim(const UniqueFd& folder, uint64_t mostBytes) {
  struct File {
    std::pair<time_t, long> lastUse;
    uint64_t bytes;
    std::string name;
  };
  UniqueFd listed = openIn(folder, ".", O_RDONLY);
  const std::unique_ptr<DIR, int (*)(DIR*)> listing{fdopendir(listed.get()), closedir};
  if (!listing) return UINT64_MAX / 2;
  // The listing has taken over the descriptor.
  listed.release();
  std::vector<File> files;
  while (const dirent* entry = readdir(listing.get())) {
    const std::string name = entry->d_name;
    struct stat status{};
    if (name.size() == nameLength &&
        name.find_first_not_of("0123456789abcdef") == std::string::npos &&
        fstatat(folder.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0)
      files.push_back({{status.st_mtim.tv_sec, status.st_mtim.tv_nsec},
                       roundUp<uint64_t>(status.st_size, diskBlockBytes),
                       name});
  }
  std::ranges::sort(files, std::greater{}, &File::lastUse);
  uint64_t total = 0;
  uint64_t kept = 0;
  for (const File& file : files) {
    total += file.bytes;
    if (total <= mostBytes || unlinkat(folder.get(), file.name.c_str(), 0) != 0) kept += file.bytes;
  }
  return kept;
}

}  // namespace

std::string DiskCache::usualPath() {
  const auto absolute = [](const char* variable) {
    const char* value = secure_getenv(variable);
    return value != nullptr && value[0] == '/' ? value : nullptr;
  };
  if (const char* caches = absolute("XDG_CACHE_HOME")) return fmt::format("{}/tandem", caches);
  if (const char* home = absolute("HOME")) return fmt::format("{}/.cache/tandem", home);
  return {};
}

UniqueFd DiskCache::openFolder() const {
  UniqueFd folder = UniqueFd::open(path_, O_RDONLY | O_DIRECTORY);
  if (!folder || sizeIfPrivate(folder)) return folder;
  std::call_once(warned_, [&] {
    logWarning(
        fmt::format("the code cache {} is not used, since another user can write to it", path_));
  });
  return {};
}

Blob DiskCache::find(const Hash& key) const {
  const UniqueFd file = openIn(openFolder(), nameOf(key), O_RDONLY);
  const std::optional<uint64_t> size = sizeIfPrivate(file);
  if (!size || *size > mostBytes_) return nullptr;
  std::string bytes(*size, '\0');
  if (read(file.get(), bytes.data(), bytes.size()) != std::ssize(bytes)) return nullptr;
  std::string_view records = bytes;
  const auto record = takeRecord(records);
  if (!record || record->key != key) return nullptr;
  futimens(file.get(), nullptr);
  return std::make_shared<const std::string>(record->contents);
}

void DiskCache::add(const Hash& key, std::string_view contents) const {
  std::string record;
  appendRecord(record, key, contents);
  const uint64_t bytes = roundUp<uint64_t>(record.size(), diskBlockBytes);
  if (bytes > mostBytes_ / 4 || !fileMayReach(record.size())) return;

  const std::scoped_lock lock{writing_};
  if (access(path_.c_str(), F_OK) != 0) makeFolders(path_);
  const UniqueFd folder = openFolder();
  const UniqueFd counter = openIn(folder, totalName, O_RDWR | O_CREAT);
  if (!sizeIfPrivate(counter) || !lockSoon(counter)) return;

  uint64_t total = 0;
  if (pread(counter.get(), &total, sizeof total, 0) != sizeof total || total > mostBytes_ - bytes)
    total = trim(folder, mostBytes_ / 4 * 3);
  total += bytes;
  // A reader takes no lock, so the record gets its name only once it is whole.
  unlinkat(folder.get(), temporaryName, 0);
  const bool written = total <= mostBytes_ &&
                       counter.writeAt(0, std::as_bytes(std::span{&total, 1})) &&
                       openIn(folder, temporaryName, O_WRONLY | O_CREAT | O_EXCL)
                           .writeAt(0, std::as_bytes(std::span{record}));
  if (!written || renameat(folder.get(), temporaryName, folder.get(), nameOf(key).c_str()) != 0)
    unlinkat(folder.get(), temporaryName, 0);
  // A child that was forked meanwhile would keep the lock alive.
  flock(counter.get(), LOCK_UN);
}

}  // namespace tandem::jit
