// Command buffers, and the device masks that their commands are recorded under.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "devgroup/commands/command_list.hpp"
#include "devgroup/commands/rendering.hpp"
#include "icd/commands/bound_state.hpp"
#include "icd/commands/mask_coverage.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

/// The queries and the render pass that a recording has begun and not yet ended.
struct ActiveScopes {
  /// The masks that the active queries began under.
  group::DeviceMask occlusionMask;
  group::DeviceMask statisticsMask;
  std::array<group::DeviceMask, jit::maxStreams> streamMasks{};

  /// The render pass object, if the current pass has one.
  const RenderPass* renderPass = nullptr;
  const Framebuffer* framebuffer = nullptr;
  std::span<const VkImageView> attachments;
  uint32_t subpass = 0;
  std::span<const VkClearValue> clearValues;
  group::RenderAreas areas;
};

class CommandBuffer : public Object {
 public:
  explicit CommandBuffer(Device& device);

  Device& device() const { return device_; }
  group::CommandList& list() { return list_; }
  BoundState& state() { return recording_.state; }
  ActiveScopes& scopes() { return recording_.scopes; }

  /// Null unless a group of several devices is checked.
  MaskCoverage* coverage() const { return coverage_.get(); }

  void reset(bool releaseMemory);
  void begin(group::DeviceMask mask);
  /// Returns what vkEndCommandBuffer does.
  VkResult end();
  /// The first failure since `begin`.
  VkResult result() const { return recording_.result; }
  /// Makes vkEndCommandBuffer return `code`, unless an earlier failure stands.
  void fail(VkResult code);
  /// Reports a misuse of this command buffer. The recording goes on.
  void report(const char* vuid, const std::string& cause) const;

  /// The mask for a command that is being recorded.
  group::DeviceMask currentMask() const {
    if (recording_.current != recording_.chosen && !recording_.pass) warnOfLeftoverMask();
    return recording_.current;
  }
  void setMask(uint32_t bits);

  const group::DrawState* drawState(bool indexed) {
    return state().forDraw(list_, recording_.current, indexed);
  }
  group::DispatchState dispatchState() { return state().forDispatch(list_, recording_.current); }

  /// Appends a command for the devices of the current mask.
  template <class Command>
  void record(const Command& command) {
    recordFor(currentMask(), command);
  }

  /// Makes the render pass's mask the current one. `placement` may be null.
  void enterPass(const VkDeviceGroupRenderPassBeginInfo* placement);
  void leavePass() { recording_.pass.reset(); }
  /// Appends a command for all devices of the render pass, whatever the current mask is. Loads,
  /// stores and subpass dependencies are such commands.
  template <class Command>
  void recordForPass(const Command& command) {
    recordFor(recording_.pass.value_or(recording_.current), command);
  }

 private:
  struct Recording {
    group::DeviceMask initial;
    group::DeviceMask current;
    /// The last mask that was set outside a render pass.
    group::DeviceMask chosen;
    std::optional<group::DeviceMask> pass;
    VkResult result = VK_SUCCESS;
    BoundState state;
    ActiveScopes scopes;
  };

  template <class Command>
  void recordFor(group::DeviceMask devices, const Command& command) {
    list_.record(devices, command);
    if constexpr (actionName<Command> != nullptr) {
      if (coverage_) [[unlikely]]
        coverage_->addAction(devices, actionName<Command>);
    }
  }

  /// Reports `vuid` if `mask` is not within `ceiling`, and returns what is.
  group::DeviceMask limited(group::DeviceMask mask, group::DeviceMask ceiling, const char* vuid,
                            const char* ceilingName) const;
  void warnOfLeftoverMask() const;

  Device& device_;
  group::CommandList list_;
  std::unique_ptr<MaskCoverage> coverage_;
  Recording recording_;
};

}  // namespace tandem::icd
