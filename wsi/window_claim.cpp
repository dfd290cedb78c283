#include "wsi/window_claim.hpp"

#include <mutex>
#include <set>

namespace tandem::wsi {
namespace {

struct Claims {
  std::mutex mutex;
  std::set<std::string> identities;
};

Claims& claims() {
  static Claims instance;
  return instance;
}

}  // namespace

Result<std::unique_ptr<WindowClaim>> WindowClaim::make(const Window& window) {
  std::unique_ptr<WindowClaim> claim{new WindowClaim};
  std::string identity = window.identity();
  if (const std::lock_guard lock{claims().mutex}; !claims().identities.insert(identity).second) {
    return Error{
        VK_ERROR_NATIVE_WINDOW_IN_USE_KHR,
        "cannot create a swapchain: the window has one, which is not given as oldSwapchain"};
  }
  claim->identity_ = std::move(identity);
  return claim;
}

WindowClaim::~WindowClaim() {
  const std::lock_guard lock{claims().mutex};
  claims().identities.erase(identity_);
}

}  // namespace tandem::wsi
