// Makes allocations fail on request: those of `callbacks`, of `new`, of mappings, of memory files
// and of threads.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>

namespace tandem::test {

/// While it lives, this thread's allocation number `first`, counted from 0, fails.
class Shortage {
 public:
  /// With `lasting`, so do all later ones.
  Shortage(uint64_t first, bool lasting);
  ~Shortage();
  Shortage(const Shortage&) = delete;
  Shortage& operator=(const Shortage&) = delete;

  static bool hasStruck();
};

/// While it lives, no thread can make memory executable.
class CodeShortage {
 public:
  CodeShortage();
  ~CodeShortage();
  CodeShortage(const CodeShortage&) = delete;
  CodeShortage& operator=(const CodeShortage&) = delete;

  static bool hasStruck();
};

/// While it lives, only so many more threads can be started, from whichever thread.
class ThreadShortage {
 public:
  explicit ThreadShortage(int64_t threads);
  ~ThreadShortage();
  ThreadShortage(const ThreadShortage&) = delete;
  ThreadShortage& operator=(const ThreadShortage&) = delete;
};

/// While it lives, every write to a regular file but the standard streams finds the disk full.
class FullDisk {
 public:
  FullDisk();
  ~FullDisk();
  FullDisk(const FullDisk&) = delete;
  FullDisk& operator=(const FullDisk&) = delete;
};

extern const VkAllocationCallbacks callbacks;
/// The blocks that `callbacks` gave and have not got back.
int64_t blocksHeld();

}  // namespace tandem::test
