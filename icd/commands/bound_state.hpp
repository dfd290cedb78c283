// The state of a command buffer that all devices share, which is all but dynamic viewports and
// scissors. A bind or a vkCmdSet* applies to all devices whatever the device mask, so it is settled
// while recording, and draws get snapshots. A device that was masked out and then uses such state
// gets a Tandem-state-mask error.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "devgroup/commands/command_list.hpp"
#include "devgroup/commands/draw_commands.hpp"
#include "icd/descriptors/descriptors.hpp"
#include "icd/pipeline/pipeline.hpp"

namespace tandem::icd {

class BoundState {
 public:
  // Each of the setters takes the device mask that the state is set under.
  void bindPipeline(group::DeviceMask mask, VkPipelineBindPoint point, const Pipeline* pipeline);
  void bindSets(group::DeviceMask mask, VkPipelineBindPoint point, const PipelineLayout& layout,
                uint32_t first, std::span<const VkDescriptorSet> sets,
                std::span<const uint32_t> dynamicOffsets);
  void pushConstants(group::DeviceMask mask, uint32_t offset, std::span<const std::byte> bytes);
  void bindVertexBuffer(group::DeviceMask mask, uint32_t binding, const group::BufferRange& range,
                        std::optional<uint32_t> stride);
  void bindFeedbackBuffer(uint32_t binding, const group::BufferRange& range) {
    feedbackBuffers_.at(binding) = range;
  }
  /// Binds a copy of the descriptors that were last pushed, for the caller to write to.
  SetContents pushSet(group::DeviceMask mask, VkPipelineBindPoint point,
                      const PipelineLayout& layout, uint32_t set, group::CommandList& list);
  void bindIndexBuffer(group::DeviceMask mask, const group::BufferRange& range,
                       uint32_t indexBytes);
  /// Returns the dynamic values, of which the caller then writes the members that `state` stands
  /// for.
  raster::GraphicsState& changeDynamic(group::DeviceMask mask, VkDynamicState state);

  /// Whether a null handle is bound. Draws or dispatches are then left out.
  bool hasNullPipeline(VkPipelineBindPoint point) const {
    return (point == VK_PIPELINE_BIND_POINT_COMPUTE ? compute_ : graphics_).boundNull;
  }
  const Pipeline* computePipeline() const { return compute_.pipeline; }
  const group::FeedbackRanges& feedbackBuffers() const { return feedbackBuffers_; }

  /// These two return all that is bound for a command under `mask`, copied into `list` as far as it
  /// has changed. They throw if no pipeline is bound.
  const group::DrawState* forDraw(group::CommandList& list, group::DeviceMask mask, bool indexed);
  group::DispatchState forDispatch(group::CommandList& list, group::DeviceMask mask);

 private:
  /// The devices that were left out when a piece of state was set.
  using MissedDevices = uint32_t;
  class MissedList;

  struct BindPoint {
    const Pipeline* pipeline = nullptr;
    bool boundNull = false;
    jit::Bindings bindings;
    /// Null when out of date, like the other snapshots.
    const jit::Bindings* snapshot = nullptr;
    /// The descriptors that were pushed last.
    std::span<const jit::Descriptor> pushed;
    MissedDevices pipelineMissed = 0;
    std::array<MissedDevices, jit::maxDescriptorSets> setsMissed{};
  };

  BindPoint& at(VkPipelineBindPoint point);
  const jit::Bindings* snapshot(BindPoint& point, group::CommandList& list);
  const raster::GraphicsStateView& stateSnapshot(group::CommandList& list);
  std::span<const group::VertexSource> vertexSnapshot(group::CommandList& list);
  void listMissed(const BindPoint& point, MissedList& missed) const;
  void listMissedByDraw(bool indexed, MissedList& missed) const;

  BindPoint graphics_;
  BindPoint compute_;
  std::array<MissedDevices, jit::maxPushConstantBytes / 4> pushWordsMissed_{};

  /// The values that vkCmdSet* commands have given.
  raster::GraphicsState dynamic_;
  std::array<MissedDevices, maxDynamicStates> dynamicMissed_{};
  raster::GraphicsStateView stateSnapshot_;
  /// The parts of `stateSnapshot_` that are out of date.
  VkGraphicsPipelineLibraryFlagsEXT changedParts_ = 0;

  std::array<group::BufferRange, jit::maxVertexBindings> vertexBuffers_{};
  std::array<uint32_t, jit::maxVertexBindings> dynamicStrides_{};
  std::span<const group::VertexSource> vertexSnapshot_;
  std::array<MissedDevices, jit::maxVertexBindings> vertexBuffersMissed_{};

  group::FeedbackRanges feedbackBuffers_{};

  group::BufferRange indices_;
  uint32_t indexBytes_ = 2;
  MissedDevices indicesMissed_ = 0;

  /// The last snapshot for draws without indices, and that for draws with them.
  std::array<const group::DrawState*, 2> drawSnapshots_{};
  group::DeviceMask drawSnapshotMask_;
};

}  // namespace tandem::icd
