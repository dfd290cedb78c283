// The program's VK_EXT_debug_utils messengers.
#pragma once

#include <vulkan/vulkan_core.h>

#include <mutex>
#include <vector>

#include "devgroup/report.hpp"

namespace tandem::icd {

class Messengers {
 public:
  /// `messenger` stays where it is until it is removed.
  void add(const VkDebugUtilsMessengerCreateInfoEXT& messenger);
  void remove(const VkDebugUtilsMessengerCreateInfoEXT& messenger);
  void deliver(const group::Report& report);

 private:
  std::mutex mutex_;
  std::vector<const VkDebugUtilsMessengerCreateInfoEXT*> messengers_;
};

}  // namespace tandem::icd
