#include "platform/threads.hpp"

#include <pthread.h>

#include <csignal>
#include <system_error>

#include "base/log.hpp"

namespace tandem::group {
namespace {

/// A new thread inherits the mask.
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
  logError("cannot start a thread: the process is at its limit of threads or of memory");
  throw std::bad_alloc{};
}

}  // namespace tandem::group
