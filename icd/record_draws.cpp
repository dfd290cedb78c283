// Recording of state, draws and dispatches.
#include <fmt/core.h>

#include "devgroup/draw_commands.hpp"
#include "icd/buffer.hpp"
#include "icd/command_buffer.hpp"
#include "icd/entry_points.hpp"
#include "icd/limits.hpp"

namespace tandem::icd {
namespace {

raster::RasterState& change(CommandBuffer& commands, VkDynamicState state) {
  return commands.state().changeDynamic(commands.currentMask(), state);
}

void setStencil(raster::RasterState& state, VkStencilFaceFlags faces,
                uint32_t VkStencilOpState::* member, uint32_t value) {
  if ((faces & VK_STENCIL_FACE_FRONT_BIT) != 0) state.front.*member = value;
  if ((faces & VK_STENCIL_FACE_BACK_BIT) != 0) state.back.*member = value;
}

void drawIndirect(CommandBuffer& commands, bool indexed, Address arguments, uint32_t stride,
                  uint32_t maxCount, Address count = {}) {
  commands.record(group::DrawIndirect{commands.state().forDraw(commands.list(), indexed), indexed,
                                      arguments, stride, maxCount, count});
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

void cmdBindPipeline(CommandBuffer& commands, VkPipelineBindPoint point, Pipeline& pipeline) {
  commands.state().bindPipeline(commands.currentMask(), point, pipeline);
}

void cmdBindDescriptorSets(CommandBuffer& commands, VkPipelineBindPoint point,
                           PipelineLayout& layout, uint32_t first,
                           std::span<const VkDescriptorSet> sets,
                           std::span<const uint32_t> dynamicOffsets) {
  commands.state().bindSets(commands.currentMask(), point, layout, first, sets, dynamicOffsets);
}

void cmdPushConstants(CommandBuffer& commands, PipelineLayout&, VkShaderStageFlags, uint32_t offset,
                      std::span<const std::byte> bytes) {
  commands.state().pushConstants(commands.currentMask(), offset, bytes);
}

void cmdBindVertexBuffers(CommandBuffer& commands, uint32_t first,
                          std::span<const VkBuffer> buffers,
                          std::span<const VkDeviceSize> offsets) {
  for (uint32_t index = 0; index < buffers.size(); ++index) {
    const Buffer* buffer = fromHandle(buffers[index]);
    commands.state().bindVertexBuffer(
        commands.currentMask(), first + index,
        buffer != nullptr ? buffer->range(offsets[index]) : group::BufferRange{});
  }
}

void cmdBindIndexBuffer(CommandBuffer& commands, Buffer* buffer, VkDeviceSize offset,
                        VkIndexType type) {
  commands.state().bindIndexBuffer(commands.currentMask(),
                                   buffer != nullptr ? buffer->range(offset) : group::BufferRange{},
                                   type == VK_INDEX_TYPE_UINT32 ? 4 : 2);
}

void cmdSetViewport(CommandBuffer& commands, uint32_t first,
                    std::span<const VkViewport> viewports) {
  commands.record(group::SetViewports{first, commands.list().keepAll(viewports)});
}

void cmdSetScissor(CommandBuffer& commands, uint32_t first, std::span<const VkRect2D> scissors) {
  commands.record(group::SetScissors{first, commands.list().keepAll(scissors)});
}

void cmdSetLineWidth(CommandBuffer& commands, float width) {
  change(commands, VK_DYNAMIC_STATE_LINE_WIDTH).lineWidth = width;
}

void cmdSetDepthBias(CommandBuffer& commands, float constant, float clamp, float slope) {
  raster::RasterState& state = change(commands, VK_DYNAMIC_STATE_DEPTH_BIAS);
  state.depthBiasConstant = constant;
  state.depthBiasClamp = clamp;
  state.depthBiasSlope = slope;
}

void cmdSetBlendConstants(CommandBuffer& commands, const float* constants) {
  auto& target = change(commands, VK_DYNAMIC_STATE_BLEND_CONSTANTS).blendConstants;
  std::copy_n(constants, target.size(), target.begin());
}

void cmdSetDepthBounds(CommandBuffer& commands, float least, float most) {
  raster::RasterState& state = change(commands, VK_DYNAMIC_STATE_DEPTH_BOUNDS);
  state.minDepthBounds = least;
  state.maxDepthBounds = most;
}

void cmdSetStencilCompareMask(CommandBuffer& commands, VkStencilFaceFlags faces, uint32_t mask) {
  setStencil(change(commands, VK_DYNAMIC_STATE_STENCIL_COMPARE_MASK), faces,
             &VkStencilOpState::compareMask, mask);
}

void cmdSetStencilWriteMask(CommandBuffer& commands, VkStencilFaceFlags faces, uint32_t mask) {
  setStencil(change(commands, VK_DYNAMIC_STATE_STENCIL_WRITE_MASK), faces,
             &VkStencilOpState::writeMask, mask);
}

void cmdSetStencilReference(CommandBuffer& commands, VkStencilFaceFlags faces, uint32_t reference) {
  setStencil(change(commands, VK_DYNAMIC_STATE_STENCIL_REFERENCE), faces,
             &VkStencilOpState::reference, reference);
}

void cmdDraw(CommandBuffer& commands, uint32_t vertices, uint32_t instances, uint32_t firstVertex,
             uint32_t firstInstance) {
  commands.record(group::Draw{.state = commands.state().forDraw(commands.list(), false),
                              .counts = {vertices, instances, firstVertex, 0, firstInstance}});
}

void cmdDrawIndexed(CommandBuffer& commands, uint32_t indices, uint32_t instances,
                    uint32_t firstIndex, int32_t vertexOffset, uint32_t firstInstance) {
  commands.record(
      group::Draw{.state = commands.state().forDraw(commands.list(), true),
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

void cmdDispatch(CommandBuffer& commands, uint32_t x, uint32_t y, uint32_t z) {
  commands.record(
      group::Dispatch{commands.state().forDispatch(commands.list()), {.count = {x, y, z}}});
}

void cmdDispatchBase(CommandBuffer& commands, uint32_t baseX, uint32_t baseY, uint32_t baseZ,
                     uint32_t x, uint32_t y, uint32_t z) {
  const group::Dispatch dispatch{commands.state().forDispatch(commands.list()),
                                 {{baseX, baseY, baseZ}, {x, y, z}}};
  checkBase(commands, dispatch.groups);
  commands.record(dispatch);
}

void cmdDispatchIndirect(CommandBuffer& commands, Buffer& buffer, VkDeviceSize offset) {
  commands.record(group::Dispatch{.state = commands.state().forDispatch(commands.list()),
                                  .arguments = buffer.address(offset)});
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
