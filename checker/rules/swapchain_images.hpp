// The presentation engine as a thread. It reads a swapchain image until the acquire signals, so a
// write that does not wait for that races with it.
#pragma once

#include <map>

#include "checker/group_state.hpp"

namespace tandem::check {

/// It belongs to one logical device, and needs the process's lock.
class SwapchainImages {
 public:
  explicit SwapchainImages(GroupState& state) : state_{state} {}
  ~SwapchainImages();
  SwapchainImages(const SwapchainImages&) = delete;
  SwapchainImages& operator=(const SwapchainImages&) = delete;

  /// Records the engine's read, and adds it to the signal of `image`. In the instances outside
  /// `devices`, nothing ends that read.
  void acquire(const group::Memory& memory, group::ObservedSync& image, DeviceMask devices);
  void forget(const group::Memory& memory);

 private:
  struct Engine {
    Thread* thread = nullptr;
    uint64_t time = 0;
  };

  GroupState& state_;
  std::map<const group::Memory*, Engine> engines_;
};

}  // namespace tandem::check
