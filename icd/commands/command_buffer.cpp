#include "icd/commands/command_buffer.hpp"

#include <fmt/core.h>

#include "devgroup/commands/sync_commands.hpp"
#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/loader/dispatch.hpp"
#include "icd/pool.hpp"

namespace tandem::icd {

class CommandPool : public Object {
 public:
  Pool<CommandBuffer>& buffers() { return buffers_; }

 private:
  Pool<CommandBuffer> buffers_;
};

namespace {

group::DeviceMask checkedNonZero(const CommandBuffer& commands, uint32_t bits,
                                 const char* validVuid, const char* zeroVuid) {
  if (bits == 0) commands.report(zeroVuid, "the device mask is 0");
  return commands.device().checkedMask(bits, validVuid, commands);
}

}  // namespace

CommandBuffer::CommandBuffer(Device& device) : device_{device}, list_{debugInfo()} {
  if (device.group().options().checks && device.size() > 1)
    coverage_ = std::make_unique<MaskCoverage>(device.reporter(), debugInfo());
}

void CommandBuffer::reset(bool releaseMemory) {
  if (coverage_) coverage_->finish();
  if (releaseMemory)
    list_.release();
  else
    list_.clear();
}

void CommandBuffer::begin(group::DeviceMask mask) {
  reset(false);
  recording_ = {.initial = mask, .current = mask, .chosen = mask};
}

VkResult CommandBuffer::end() {
  // A command with a foreign handle was left out, and the rest may rely on it.
  if (recording_.result == VK_ERROR_VALIDATION_FAILED_EXT) begin(recording_.initial);
  return recording_.result;
}

void CommandBuffer::fail(VkResult code) {
  if (recording_.result == VK_SUCCESS) recording_.result = code;
}

void failRecording(CommandBuffer& commands, VkResult code) noexcept { commands.fail(code); }

void CommandBuffer::report(const char* vuid, const std::string& cause) const {
  device_.reporter().error(vuid, debugInfo(), cause);
}

group::DeviceMask CommandBuffer::limited(group::DeviceMask mask, group::DeviceMask ceiling,
                                         const char* vuid, const char* ceilingName) const {
  if (!ceiling.covers(mask)) {
    report(vuid, fmt::format("device mask {:#x} is not within the {} mask {:#x}", mask.bits(),
                             ceilingName, ceiling.bits()));
  }
  return mask & ceiling;
}

void CommandBuffer::setMask(uint32_t bits) {
  group::DeviceMask mask = checkedNonZero(*this, bits, "VUID-vkCmdSetDeviceMask-deviceMask-00108",
                                          "VUID-vkCmdSetDeviceMask-deviceMask-00109");
  mask = limited(mask, recording_.initial, "VUID-vkCmdSetDeviceMask-deviceMask-00110", "initial");
  if (recording_.pass)
    mask = limited(mask, *recording_.pass, "VUID-vkCmdSetDeviceMask-deviceMask-00111",
                   "render pass's");
  else
    recording_.chosen = mask;
  recording_.current = mask;
}

void CommandBuffer::enterPass(const VkDeviceGroupRenderPassBeginInfo* placement) {
  group::DeviceMask mask = recording_.initial;
  if (placement != nullptr) {
    mask = checkedNonZero(*this, placement->deviceMask,
                          "VUID-VkDeviceGroupRenderPassBeginInfo-deviceMask-00905",
                          "VUID-VkDeviceGroupRenderPassBeginInfo-deviceMask-00906");
    mask = limited(mask, recording_.initial,
                   "VUID-VkDeviceGroupRenderPassBeginInfo-deviceMask-00907", "initial");
  }
  recording_.pass = mask;
  recording_.current = mask;
}

void CommandBuffer::warnOfLeftoverMask() const {
  device_.reporter().warn(
      "Tandem-leftover-mask", debugInfo(),
      fmt::format("a command runs under device mask {:#x}, which a render pass left behind; before "
                  "the pass it was {:#x}",
                  recording_.current.bits(), recording_.chosen.bits()));
}

Result<Owned<CommandPool>> createCommandPool(Device&, const VkCommandPoolCreateInfo&,
                                             const HostAllocator& host) {
  return host.make<CommandPool>();
}

Result<void> resetCommandPool(Device&, CommandPool& pool, VkCommandPoolResetFlags flags) {
  pool.buffers().forEach([flags](CommandBuffer& commands) {
    commands.reset((flags & VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT) != 0);
  });
  return {};
}

// A pool keeps no memory beyond that of its buffers.
void trimCommandPool(Device&, CommandPool&, VkCommandPoolTrimFlags) {}

Result<void> allocateCommandBuffers(Device& device, const VkCommandBufferAllocateInfo& info,
                                    VkCommandBuffer* out) {
  CommandPool& pool = *fromHandle(info.commandPool);
  pool.buffers().allocate({out, info.commandBufferCount},
                          [&](size_t) { return pool.host().make<CommandBuffer>(device); });
  return {};
}

void freeCommandBuffers(Device&, CommandPool& pool, std::span<const VkCommandBuffer> buffers) {
  checkHandles(buffers);
  pool.buffers().free(buffers);
}

Result<void> beginCommandBuffer(CommandBuffer& commands, const VkCommandBufferBeginInfo& info) {
  group::DeviceMask mask = commands.device().everyDevice();
  if (const auto* given = chained<VkDeviceGroupCommandBufferBeginInfo>(info)) {
    mask = checkedNonZero(commands, given->deviceMask,
                          "VUID-VkDeviceGroupCommandBufferBeginInfo-deviceMask-00106",
                          "VUID-VkDeviceGroupCommandBufferBeginInfo-deviceMask-00107");
  }
  commands.begin(mask);
  if (commands.coverage() != nullptr &&
      (info.flags & VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT) != 0)
    commands.coverage()->setOneTimeSubmit();
  return {};
}

Result<void> endCommandBuffer(CommandBuffer& commands) {
  if (commands.end() != VK_SUCCESS)
    commands.device().group().monitor().noteUnsubmittedWork("vkEndCommandBuffer");
  return Error{commands.result()};
}

Result<void> resetCommandBuffer(CommandBuffer& commands, VkCommandBufferResetFlags flags) {
  commands.reset((flags & VK_COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT) != 0);
  return {};
}

void cmdSetDeviceMask(CommandBuffer& commands, uint32_t mask) { commands.setMask(mask); }

void cmdExecuteCommands(CommandBuffer& commands, std::span<const VkCommandBuffer> secondaries) {
  for (VkCommandBuffer handle : secondaries) {
    CommandBuffer& secondary = *fromHandle(handle);
    commands.fail(secondary.result());
    if (commands.coverage() != nullptr && secondary.coverage() != nullptr)
      commands.coverage()->addSecondary(commands.currentMask(), *secondary.coverage());
    const group::CommandList& list = secondary.list();
    commands.record(group::ExecuteCommands{&list});
    commands.list().skipOrdinals(list.ordinals());
  }
}

}  // namespace tandem::icd
