// An exception cannot unwind through generated code. A runtime function that fails leaves its
// exception here, and the caller of the routine throws it once the routine has returned.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <utility>

namespace tandem::jit {

/// The calling thread's pending exception.
class DeferredFailure {
 public:
  static bool isPending() { return pendingThreads.load(std::memory_order_relaxed) != 0 && failure; }

  /// Keeps the exception that is being handled, unless an earlier one is pending.
  static void keepCurrent() noexcept {
    if (failure) return;
    failure = std::current_exception();
    ++pendingThreads;
  }

  static void rethrow() {
    if (!isPending()) [[likely]]
      return;
    --pendingThreads;
    std::rethrow_exception(std::exchange(failure, nullptr));
  }

 private:
  /// How many threads have a pending exception. While it is 0, a routine's caller need not look up
  /// thread-local storage.
  static inline std::atomic<uint32_t> pendingThreads = 0;
  static inline thread_local std::exception_ptr failure;
};

}  // namespace tandem::jit
