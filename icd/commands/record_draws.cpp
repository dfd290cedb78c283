// Recording of state, draws and dispatches.
#include <fmt/core.h>

#include "devgroup/commands/draw_commands.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/device/limits.hpp"
#include "icd/entry_points.hpp"
#include "icd/resources/buffer.hpp"

namespace tandem::icd {
namespace {

void drawIndirect(CommandBuffer& commands, bool indexed, Address arguments, uint32_t stride,
                  uint32_t maxCount, Address count = {}) {
  if (commands.state().hasNullPipeline(VK_PIPELINE_BIND_POINT_GRAPHICS)) return;
  commands.record(group::DrawIndirect{commands.drawState(indexed), indexed, arguments, stride,
                                      maxCount, count});
}

group::FeedbackCounters feedbackCounters(uint32_t first, std::span<const VkBuffer> buffers,
                                         std::span<const VkDeviceSize> offsets) {
  group::FeedbackCounters counters{};
  for (size_t index = 0; index < buffers.size(); ++index)
    counters.at(first + index) =
        rangeOf(fromHandle(buffers[index]), offsets.empty() ? 0 : offsets[index]).address;
  return counters;
}

void checkBase(CommandBuffer& commands, const raster::WorkgroupRange& groups) {
  constexpr std::array baseVuids{"VUID-vkCmdDispatchBase-baseGroupX-00421",
                                 "VUID-vkCmdDispatchBase-baseGroupX-00422",
                                 "VUID-vkCmdDispatchBase-baseGroupZ-00423"};
  constexpr std::array countVuids{"VUID-vkCmdDispatchBase-groupCountX-00424",
                                  "VUID-vkCmdDispatchBase-groupCountY-00425",
                                  "VUID-vkCmdDispatchBase-groupCountZ-00426"};
  for (size_t axis = 0; axis < groups.base.size(); ++axis) {
    const uint32_t base = groups.base[axis];
    if (base < maxWorkgroupCount && groups.count[axis] <= maxWorkgroupCount - base) continue;
    commands.report(base >= maxWorkgroupCount ? baseVuids[axis] : countVuids[axis],
                    fmt::format("{} workgroups from {} on pass the limit of {}", groups.count[axis],
                                base, maxWorkgroupCount));
  }
  if (groups.base != std::array<uint32_t, 3>{} &&
      !commands.state().computePipeline()->compute().allowsBase) {
    commands.report(
        "VUID-vkCmdDispatchBase-baseGroupX-00427",
        fmt::format("the base is ({}, {}, {}), but the pipeline was made without DISPATCH_BASE",
                    groups.base[0], groups.base[1], groups.base[2]));
  }
}

}  // namespace

void cmdBindPipeline(CommandBuffer& commands, VkPipelineBindPoint point, Pipeline* pipeline) {
  // A program that has ignored the refusal of a pipeline copes no better with a failed recording.
  if (pipeline == nullptr)
    commands.report("VUID-vkCmdBindPipeline-pipeline-parameter",
                    "a null pipeline is bound, so the commands that would use it are left out");
  commands.state().bindPipeline(commands.currentMask(), point, pipeline);
}

void cmdBindDescriptorSets(CommandBuffer& commands, VkPipelineBindPoint point,
                           PipelineLayout& layout, uint32_t first,
                           std::span<const VkDescriptorSet> sets,
                           std::span<const uint32_t> dynamicOffsets) {
  commands.state().bindSets(commands.currentMask(), point, layout, first, sets, dynamicOffsets);
}

void cmdPushDescriptorSetKHR(CommandBuffer& commands, VkPipelineBindPoint point,
                             PipelineLayout& layout, uint32_t set,
                             std::span<const VkWriteDescriptorSet> writes) {
  const SetContents contents =
      commands.state().pushSet(commands.currentMask(), point, layout, set, commands.list());
  for (const VkWriteDescriptorSet& write : writes) contents.write(write);
}

void cmdPushDescriptorSetWithTemplateKHR(CommandBuffer& commands, DescriptorUpdateTemplate& updates,
                                         PipelineLayout& layout, uint32_t set, const void* data) {
  updates.apply(commands.state().pushSet(commands.currentMask(), updates.bindPoint(), layout, set,
                                         commands.list()),
                data);
}

void cmdPushConstants(CommandBuffer& commands, PipelineLayout&, VkShaderStageFlags, uint32_t offset,
                      std::span<const std::byte> bytes) {
  commands.state().pushConstants(commands.currentMask(), offset, bytes);
}

void cmdBindVertexBuffers2(CommandBuffer& commands, uint32_t first,
                           std::span<const VkBuffer> buffers, std::span<const VkDeviceSize> offsets,
                           std::span<const VkDeviceSize> sizes,
                           std::span<const VkDeviceSize> strides) {
  for (uint32_t index = 0; index < buffers.size(); ++index) {
    commands.state().bindVertexBuffer(
        commands.currentMask(), first + index,
        rangeOf(fromHandle(buffers[index]), offsets[index],
                sizes.empty() ? VK_WHOLE_SIZE : sizes[index]),
        strides.empty() ? std::nullopt : std::optional{static_cast<uint32_t>(strides[index])});
  }
}

void cmdBindVertexBuffers(CommandBuffer& commands, uint32_t first,
                          std::span<const VkBuffer> buffers,
                          std::span<const VkDeviceSize> offsets) {
  cmdBindVertexBuffers2(commands, first, buffers, offsets, {}, {});
}

void cmdBindIndexBuffer(CommandBuffer& commands, Buffer* buffer, VkDeviceSize offset,
                        VkIndexType type) {
  const uint32_t indexBytes = type == VK_INDEX_TYPE_UINT8_EXT ? 1
                              : type == VK_INDEX_TYPE_UINT16  ? 2
                                                              : 4;
  commands.state().bindIndexBuffer(commands.currentMask(), rangeOf(buffer, offset), indexBytes);
}

void cmdDraw(CommandBuffer& commands, uint32_t vertices, uint32_t instances, uint32_t firstVertex,
             uint32_t firstInstance) {
  if (commands.state().hasNullPipeline(VK_PIPELINE_BIND_POINT_GRAPHICS)) return;
  commands.record(group::Draw{.state = commands.drawState(false),
                              .counts = {vertices, instances, firstVertex, 0, firstInstance}});
}

void cmdDrawIndexed(CommandBuffer& commands, uint32_t indices, uint32_t instances,
                    uint32_t firstIndex, int32_t vertexOffset, uint32_t firstInstance) {
  if (commands.state().hasNullPipeline(VK_PIPELINE_BIND_POINT_GRAPHICS)) return;
  commands.record(
      group::Draw{.state = commands.drawState(true),
                  .indexed = true,
                  .counts = {indices, instances, firstIndex, vertexOffset, firstInstance}});
}

void cmdDrawIndirect(CommandBuffer& commands, Buffer& buffer, VkDeviceSize offset, uint32_t count,
                     uint32_t stride) {
  drawIndirect(commands, false, buffer.address(offset), stride, count);
}

void cmdDrawIndexedIndirect(CommandBuffer& commands, Buffer& buffer, VkDeviceSize offset,
                            uint32_t count, uint32_t stride) {
  drawIndirect(commands, true, buffer.address(offset), stride, count);
}

void cmdDrawIndirectCount(CommandBuffer& commands, Buffer& buffer, VkDeviceSize offset,
                          Buffer& counts, VkDeviceSize countOffset, uint32_t maxCount,
                          uint32_t stride) {
  drawIndirect(commands, false, buffer.address(offset), stride, maxCount,
               counts.address(countOffset));
}

void cmdDrawIndexedIndirectCount(CommandBuffer& commands, Buffer& buffer, VkDeviceSize offset,
                                 Buffer& counts, VkDeviceSize countOffset, uint32_t maxCount,
                                 uint32_t stride) {
  drawIndirect(commands, true, buffer.address(offset), stride, maxCount,
               counts.address(countOffset));
}

void cmdBindTransformFeedbackBuffersEXT(CommandBuffer& commands, uint32_t first,
                                        std::span<const VkBuffer> buffers,
                                        std::span<const VkDeviceSize> offsets,
                                        std::span<const VkDeviceSize> sizes) {
  for (uint32_t index = 0; index < buffers.size(); ++index) {
    commands.state().bindFeedbackBuffer(first + index,
                                        rangeOf(fromHandle(buffers[index]), offsets[index],
                                                sizes.empty() ? VK_WHOLE_SIZE : sizes[index]));
  }
}

void cmdBeginTransformFeedbackEXT(CommandBuffer& commands, uint32_t first,
                                  std::span<const VkBuffer> counters,
                                  std::span<const VkDeviceSize> offsets) {
  commands.record(group::BeginFeedback{commands.state().feedbackBuffers(),
                                       feedbackCounters(first, counters, offsets)});
}

void cmdEndTransformFeedbackEXT(CommandBuffer& commands, uint32_t first,
                                std::span<const VkBuffer> counters,
                                std::span<const VkDeviceSize> offsets) {
  commands.record(group::EndFeedback{feedbackCounters(first, counters, offsets)});
}

void cmdDrawIndirectByteCountEXT(CommandBuffer& commands, uint32_t instances,
                                 uint32_t firstInstance, Buffer& counter, VkDeviceSize offset,
                                 uint32_t skippedBytes, uint32_t stride) {
  if (commands.state().hasNullPipeline(VK_PIPELINE_BIND_POINT_GRAPHICS)) return;
  commands.record(group::DrawByteCount{commands.drawState(false), counter.address(offset),
                                       skippedBytes, stride, instances, firstInstance});
}

void cmdDispatch(CommandBuffer& commands, uint32_t x, uint32_t y, uint32_t z) {
  if (commands.state().hasNullPipeline(VK_PIPELINE_BIND_POINT_COMPUTE)) return;
  commands.record(group::Dispatch{commands.dispatchState(), {.count = {x, y, z}}});
}

void cmdDispatchBase(CommandBuffer& commands, uint32_t baseX, uint32_t baseY, uint32_t baseZ,
                     uint32_t x, uint32_t y, uint32_t z) {
  if (commands.state().hasNullPipeline(VK_PIPELINE_BIND_POINT_COMPUTE)) return;
  const group::Dispatch dispatch{commands.dispatchState(), {{baseX, baseY, baseZ}, {x, y, z}}};
  checkBase(commands, dispatch.groups);
  commands.record(dispatch);
}

void cmdDispatchIndirect(CommandBuffer& commands, Buffer& buffer, VkDeviceSize offset) {
  if (commands.state().hasNullPipeline(VK_PIPELINE_BIND_POINT_COMPUTE)) return;
  commands.record(
      group::Dispatch{.state = commands.dispatchState(), .arguments = buffer.address(offset)});
}

void cmdBeginConditionalRenderingEXT(CommandBuffer& commands,
                                     const VkConditionalRenderingBeginInfoEXT& info) {
  commands.record(
      group::BeginCondition{fromHandle(info.buffer)->address(info.offset),
                            (info.flags & VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT) != 0});
}

void cmdEndConditionalRenderingEXT(CommandBuffer& commands) {
  commands.record(group::EndCondition{});
}

}  // namespace tandem::icd
