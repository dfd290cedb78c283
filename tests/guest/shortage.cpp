#include "tests/guest/shortage.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <new>

namespace tandem::test {
namespace {

struct Countdown {
  bool active = false;
  bool lasting = false;
  bool struck = false;
  uint64_t left = 0;
};

thread_local Countdown countdown;
std::atomic<bool> refusingCode = false;
std::atomic<bool> refusedCode = false;
std::atomic<bool> diskIsFull = false;
std::atomic<int64_t> blocks = 0;
std::atomic<int64_t> threadsLeft = INT64_MAX;

bool fails() {
  if (!countdown.active) return false;
  if (countdown.struck ? !countdown.lasting : countdown.left-- > 0) return false;
  errno = ENOMEM;
  return countdown.struck = true;
}

bool hasNoRoom(int file) {
  struct stat status{};
  // A memory file has no name on any disk.
  if (!diskIsFull || file <= STDERR_FILENO || fstat(file, &status) != 0 ||
      !S_ISREG(status.st_mode) || status.st_nlink == 0)
    return false;
  errno = ENOSPC;
  return true;
}

void* reallocate(void*, void* old, size_t bytes, size_t, VkSystemAllocationScope) {
  if (fails()) return nullptr;
  if (old == nullptr) ++blocks;
  return std::realloc(old, bytes);
}

void* allocate(void* user, size_t bytes, size_t alignment, VkSystemAllocationScope scope) {
  return reallocate(user, nullptr, bytes, alignment, scope);
}

void release(void*, void* block) {
  if (block != nullptr) --blocks;
  std::free(block);
}

}  // namespace

Shortage::Shortage(uint64_t first, bool lasting) {
  countdown = {.active = true, .lasting = lasting, .left = first};
}
Shortage::~Shortage() { countdown.active = false; }
bool Shortage::hasStruck() { return countdown.struck; }

CodeShortage::CodeShortage() {
  refusedCode = false;
  refusingCode = true;
}
CodeShortage::~CodeShortage() { refusingCode = false; }
bool CodeShortage::hasStruck() { return refusedCode; }

ThreadShortage::ThreadShortage(int64_t threads) { threadsLeft = threads; }
ThreadShortage::~ThreadShortage() { threadsLeft = INT64_MAX; }

FullDisk::FullDisk() { diskIsFull = true; }
FullDisk::~FullDisk() { diskIsFull = false; }

const VkAllocationCallbacks callbacks{nullptr, allocate, reallocate, release};

int64_t blocksHeld() { return blocks; }

}  // namespace tandem::test

// What follows takes the place of the libraries' functions for the whole process.
using namespace tandem::test;
#pragma GCC visibility push(default)

void* operator new(size_t bytes, const std::nothrow_t&) noexcept {
  return fails() ? nullptr : std::malloc(bytes);
}
void* operator new(size_t bytes) {
  if (void* block = operator new(bytes, std::nothrow)) return block;
  throw std::bad_alloc{};
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, size_t) noexcept { std::free(block); }

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

void* mmap64(void* place, size_t bytes, int access, int flags, int file, off_t offset) noexcept {
  if (fails()) return MAP_FAILED;
  return reinterpret_cast<void*>(syscall(SYS_mmap, place, bytes, access, flags, file, offset));
}

int mprotect(void* place, size_t bytes, int access) noexcept {
  if (!refusingCode || (access & PROT_EXEC) == 0)
    return static_cast<int>(syscall(SYS_mprotect, place, bytes, access));
  refusedCode = true;
  errno = ENOMEM;
  return -1;
}

int memfd_create(const char* name, unsigned flags) noexcept {
  return fails() ? -1 : static_cast<int>(syscall(SYS_memfd_create, name, flags));
}

int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*),
                   void* argument) noexcept {
  const auto real = reinterpret_cast<decltype(&pthread_create)>(dlsym(RTLD_NEXT, "pthread_create"));
  return fails() || threadsLeft-- <= 0 ? EAGAIN : real(thread, attributes, body, argument);
}

ssize_t write(int file, const void* bytes, size_t count) {
  return hasNoRoom(file) ? -1 : syscall(SYS_write, file, bytes, count);
}

ssize_t pwrite64(int file, const void* bytes, size_t count, off_t offset) {
  return hasNoRoom(file) ? -1 : syscall(SYS_pwrite64, file, bytes, count, offset);
}

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

#pragma GCC visibility pop
