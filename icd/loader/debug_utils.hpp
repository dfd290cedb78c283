// The program's VK_EXT_debug_utils messengers and VK_EXT_debug_report callbacks.
#pragma once

#include <vulkan/vulkan_core.h>

#include <functional>
#include <mutex>
#include <vector>

#include "devgroup/diagnostics/reporter.hpp"

namespace tandem::icd {

class Messengers {
 public:
  using Receiver = std::function<void(const group::Message&)>;

  /// Has reports delivered to `receiver` for as long as it lives.
  class Subscription {
   public:
    Subscription(Messengers& messengers, Receiver receiver);
    ~Subscription();
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;

   private:
    Messengers& messengers_;
    Receiver receiver_;
  };

  void deliver(const group::Message& message);

 private:
  std::mutex mutex_;
  std::vector<const Receiver*> receivers_;
};

}  // namespace tandem::icd
