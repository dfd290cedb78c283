// The one lock under which a group's fences, semaphores, events and queries change.
#pragma once

#include <vulkan/vulkan_core.h>

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <string_view>

namespace tandem::group {

constexpr uint64_t forever = UINT64_MAX;

/// Yields for a moment while `counter` is `seen`. Work often arrives sooner than a sleeping thread
/// can be woken.
void lingerWhileEqual(const std::atomic<uint64_t>& counter, uint64_t seen);

class Monitor {
 public:
  /// Runs `action` under the lock, then lets every waiter look again.
  template <class Action>
  void change(const Action& action) {
    {
      const std::lock_guard lock{mutex_};
      action();
      ++changes_;
    }
    changed_.notify_all();
  }

  /// Runs `action` under the lock, where it ends no wait.
  template <class Action>
  auto inspect(const Action& action) {
    const std::lock_guard lock{mutex_};
    return action();
  }

  /// `ready` runs under the lock. Returns VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST.
  VkResult await(const std::function<bool()>& ready, uint64_t timeoutNanoseconds = forever);

  bool lost() const { return lost_; }
  /// Ends every wait, now and later. An empty cause is for teardown, and prints nothing.
  void lose(std::string_view cause);

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<uint64_t> changes_ = 0;
  std::atomic<bool> lost_ = false;
};

}  // namespace tandem::group
