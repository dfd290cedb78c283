// Threads, their signal masks, and waits that cross processes.
#pragma once

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>

namespace tandem {

/// Starts a thread that blocks all asynchronous signals, as do the threads that it starts in turn:
/// the program's signals must reach the program's own threads. Throws `LimitExceeded`.
std::thread startThread(const char* name, std::function<void()> body);

/// How many more threads with stacks of this size can exist at once, up to `most`. It finds out by
/// starting them.
uint32_t countPossibleThreads(uint32_t most, size_t stackBytes);

/// The CPU time that all threads of the process have used.
std::chrono::nanoseconds processCpuTime();

/// Blocks while `word` is `seen`, until `futexWakeAll`. It may also return early. Unlike
/// `std::atomic::wait`, it works on memory that is shared with other processes.
void futexWait(const std::atomic<uint32_t>& word, uint32_t seen);
void futexWakeAll(const std::atomic<uint32_t>& word);

/// Holds SIGPIPE back from the calling thread while it lives, and then discards one that was
/// raised meanwhile. A write to a socket whose peer has died raises it.
class BrokenPipeGuard {
 public:
  BrokenPipeGuard();
  ~BrokenPipeGuard();
  BrokenPipeGuard(const BrokenPipeGuard&) = delete;
  BrokenPipeGuard& operator=(const BrokenPipeGuard&) = delete;

 private:
  sigset_t brokenPipe_{};
  sigset_t formerMask_{};
  bool wasPending_ = false;
};

}  // namespace tandem
