// Recording of barriers and events.
#include <fmt/core.h>

#include "devgroup/commands/sync_commands.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/entry_points.hpp"
#include "icd/sync/dependencies.hpp"
#include "icd/sync/sync.hpp"

namespace tandem::icd {
namespace {

void checkOneDevice(CommandBuffer& commands, const char* vuid) {
  const group::DeviceMask mask = commands.currentMask();
  if (mask.count() == 1) return;
  commands.report(vuid, fmt::format("an event is used under device mask {:#x}, which does not name "
                                    "exactly one device",
                                    mask.bits()));
}

void recordWait(CommandBuffer& commands, VkEvent handle,
                std::span<const group::Dependency> dependencies) {
  Event& event = *fromHandle(handle);
  commands.record(group::WaitEvent{&event.state(), &event.debugInfo(), dependencies});
}

}  // namespace

void cmdPipelineBarrier2(CommandBuffer& commands, const VkDependencyInfo& info) {
  commands.record(group::Barrier{toDependencies(commands.list(), info)});
}

void cmdPipelineBarrier(CommandBuffer& commands, VkPipelineStageFlags sourceStages,
                        VkPipelineStageFlags destinationStages, VkDependencyFlags flags,
                        std::span<const VkMemoryBarrier> memory,
                        std::span<const VkBufferMemoryBarrier> buffers,
                        std::span<const VkImageMemoryBarrier> images) {
  const LegacyDependencyInfo info{sourceStages, destinationStages, flags, memory, buffers, images};
  commands.record(group::Barrier{toDependencies(commands.list(), info)});
}

void cmdSetEvent2(CommandBuffer& commands, Event& event, const VkDependencyInfo& info) {
  checkOneDevice(commands, "VUID-vkCmdSetEvent2-commandBuffer-03826");
  commands.record(group::SetEvent{&event.state(), toDependencies(commands.list(), info)});
}

void cmdSetEvent(CommandBuffer& commands, Event& event, VkPipelineStageFlags stages) {
  checkOneDevice(commands, "VUID-vkCmdSetEvent-commandBuffer-01152");
  const LegacyDependencyInfo info{.sourceStages = stages};
  commands.record(group::SetEvent{&event.state(), toDependencies(commands.list(), info)});
}

void cmdResetEvent2(CommandBuffer& commands, Event& event, VkPipelineStageFlags2 stages) {
  checkOneDevice(commands, "VUID-vkCmdResetEvent2-commandBuffer-03833");
  commands.record(group::ResetEvent{&event.state(), stages});
}

void cmdResetEvent(CommandBuffer& commands, Event& event, VkPipelineStageFlags stages) {
  checkOneDevice(commands, "VUID-vkCmdResetEvent-commandBuffer-01157");
  commands.record(group::ResetEvent{&event.state(), stages});
}

void cmdWaitEvents2(CommandBuffer& commands, std::span<const VkEvent> events,
                    std::span<const VkDependencyInfo> infos) {
  checkOneDevice(commands, "VUID-vkCmdWaitEvents2-commandBuffer-03846");
  for (size_t index = 0; index < events.size(); ++index) {
    const VkDependencyInfo& info = infos[index];
    if ((info.dependencyFlags & VK_DEPENDENCY_DEVICE_GROUP_BIT) != 0) {
      commands.report(
          "VUID-vkCmdWaitEvents2-dependencyFlags-10394",
          fmt::format("dependencyFlags is {:#x}, but a wait for an event cannot span devices",
                      info.dependencyFlags));
    }
    recordWait(commands, events[index], toDependencies(commands.list(), info));
  }
}

void cmdWaitEvents(CommandBuffer& commands, std::span<const VkEvent> events,
                   VkPipelineStageFlags sourceStages, VkPipelineStageFlags destinationStages,
                   std::span<const VkMemoryBarrier> memory,
                   std::span<const VkBufferMemoryBarrier> buffers,
                   std::span<const VkImageMemoryBarrier> images) {
  checkOneDevice(commands, "VUID-vkCmdWaitEvents-commandBuffer-01167");
  const LegacyDependencyInfo info{sourceStages, destinationStages, 0, memory, buffers, images};
  // The barriers apply once, after all of the events, so they go with the last.
  for (const VkEvent& event : events) {
    recordWait(commands, event,
               &event == &events.back() ? toDependencies(commands.list(), info)
                                        : std::span<const group::Dependency>{});
  }
}

}  // namespace tandem::icd
