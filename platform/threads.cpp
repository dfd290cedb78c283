#include "platform/threads.hpp"

#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <mutex>
#include <system_error>
#include <vector>

#include "platform/errors.hpp"

namespace tandem {
namespace {

/// Blocks asynchronous signals in the calling thread, whose mask a new thread inherits.
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t blocked;
    sigfillset(&blocked);
    for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS})
      sigdelset(&blocked, fault);
    pthread_sigmask(SIG_BLOCK, &blocked, &before_);
  }
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }
  SignalsBlocked(const SignalsBlocked&) = delete;
  SignalsBlocked& operator=(const SignalsBlocked&) = delete;

 private:
  sigset_t before_{};
};

}  // namespace

std::thread startThread(const char* name, std::function<void()> body) try {
  const SignalsBlocked blocked;
  std::thread thread{std::move(body)};
  pthread_setname_np(thread.native_handle(), name);
  return thread;
} catch (const std::system_error&) {
  throw LimitExceeded{"cannot start a thread: the process is at its limit of threads or of memory"};
}

uint32_t countPossibleThreads(uint32_t most, size_t stackBytes) {
  std::vector<pthread_t> threads;
  threads.reserve(most);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, stackBytes);
  const auto passGate = [](void* gate) -> void* {
    const std::lock_guard lock{*static_cast<std::mutex*>(gate)};
    return nullptr;
  };
  std::mutex gate;
  {
    const std::lock_guard closed{gate};
    for (pthread_t thread{};
         threads.size() < most && pthread_create(&thread, &attributes, passGate, &gate) == 0;)
      threads.push_back(thread);
  }
  for (const pthread_t thread : threads) pthread_join(thread, nullptr);
  pthread_attr_destroy(&attributes);
  return static_cast<uint32_t>(threads.size());
}

std::chrono::nanoseconds processCpuTime() {
  timespec used{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
  return std::chrono::seconds{used.tv_sec} + std::chrono::nanoseconds{used.tv_nsec};
}

void futexWait(const std::atomic<uint32_t>& word, uint32_t seen) {
  syscall(SYS_futex, &word, FUTEX_WAIT, seen, nullptr);
}

void futexWakeAll(const std::atomic<uint32_t>& word) {
  syscall(SYS_futex, &word, FUTEX_WAKE, INT32_MAX);
}

BrokenPipeGuard::BrokenPipeGuard() {
  sigemptyset(&brokenPipe_);
  sigaddset(&brokenPipe_, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &brokenPipe_, &formerMask_);
  sigset_t pending;
  sigpending(&pending);
  wasPending_ = sigismember(&pending, SIGPIPE) == 1;
}

BrokenPipeGuard::~BrokenPipeGuard() {
  const timespec noWait{};
  if (!wasPending_) sigtimedwait(&brokenPipe_, nullptr, &noWait);
  pthread_sigmask(SIG_SETMASK, &formerMask_, nullptr);
}

}  // namespace tandem
