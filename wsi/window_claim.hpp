// A native window has at most one swapchain that is not retired.
#pragma once

#include <memory>
#include <string>

#include "base/result.hpp"
#include "wsi/window.hpp"

namespace tandem::wsi {

/// While it lives, no other claim on its window succeeds, from any VkInstance of the process.
class WindowClaim {
 public:
  /// Fails with VK_ERROR_NATIVE_WINDOW_IN_USE_KHR.
  static Result<std::unique_ptr<WindowClaim>> make(const Window& window);
  ~WindowClaim();
  WindowClaim(const WindowClaim&) = delete;
  WindowClaim& operator=(const WindowClaim&) = delete;

 private:
  WindowClaim() = default;

  /// Empty until the claim has succeeded.
  std::string identity_;
};

}  // namespace tandem::wsi
