#include "icd/commands/bound_state.hpp"

#include <fmt/core.h>

#include <bit>
#include <stdexcept>
#include <vector>

namespace tandem::icd {

/// Gathers the state that some device of a command's mask has missed. Usually there is none.
class BoundState::MissedList {
 public:
  MissedList(group::CommandList& list, group::DeviceMask mask) : list_{list}, mask_{mask} {}

  template <class... Arguments>
  void add(MissedDevices missed, fmt::format_string<const Arguments&...> name,
           const Arguments&... arguments) {
    const group::DeviceMask devices = group::DeviceMask{missed} & mask_;
    if (!devices.empty())
      found_.push_back({devices, list_.keepAll<char>(fmt::format(name, arguments...))});
  }

  std::span<const group::MissedState> keep() const {
    if (found_.empty()) return {};
    return list_.keepAll<group::MissedState>(found_);
  }

 private:
  group::CommandList& list_;
  group::DeviceMask mask_;
  std::vector<group::MissedState> found_;
};

BoundState::BindPoint& BoundState::at(VkPipelineBindPoint point) {
  if (point == VK_PIPELINE_BIND_POINT_COMPUTE) return compute_;
  drawSnapshots_ = {};
  return graphics_;
}

void BoundState::bindPipeline(group::DeviceMask mask, VkPipelineBindPoint point,
                              const Pipeline* pipeline) {
  BindPoint& bound = at(point);
  if (&bound == &graphics_ && bound.pipeline != pipeline && pipeline != nullptr) {
    const auto& [vertexInput, preRasterization, fragmentShader, fragmentOutput] =
        pipeline->graphics().state;
    stateSnapshot_ = {&vertexInput, &preRasterization, &fragmentShader, &fragmentOutput};
    changedParts_ = pipeline->graphics().dynamicParts;
    vertexSnapshot_ = {};
  }
  bound.pipeline = pipeline;
  bound.boundNull = pipeline == nullptr;
  bound.pipelineMissed = ~mask.bits();
}

void BoundState::bindSets(group::DeviceMask mask, VkPipelineBindPoint point,
                          const PipelineLayout& layout, uint32_t first,
                          std::span<const VkDescriptorSet> sets,
                          std::span<const uint32_t> dynamicOffsets) {
  if (first + sets.size() > layout.setCount())
    throw std::out_of_range{"vkCmdBindDescriptorSets binds more sets than its layout has"};
  BindPoint& bound = at(point);
  bound.snapshot = nullptr;
  for (size_t index = 0; index < sets.size(); ++index) {
    const DescriptorSet* set = fromHandle(sets[index]);
    bound.bindings.sets[first + index] = set != nullptr ? set->contents().descriptors() : nullptr;
    bound.setsMissed[first + index] = ~mask.bits();
  }
  const uint32_t start = layout.firstDynamicOffset(first);
  std::copy_n(dynamicOffsets.begin(),
              std::min<size_t>(dynamicOffsets.size(), jit::maxDynamicBuffers - start),
              bound.bindings.dynamicOffsets.begin() + start);
}

SetContents BoundState::pushSet(group::DeviceMask mask, VkPipelineBindPoint point,
                                const PipelineLayout& layout, uint32_t set,
                                group::CommandList& list) {
  const SetLayout& setLayout = layout.set(set);
  BindPoint& bound = at(point);
  const std::span copy = list.makeArray<jit::Descriptor>(setLayout.descriptorCount);
  if (bound.pushed.size() == copy.size()) std::ranges::copy(bound.pushed, copy.begin());
  bound.pushed = copy;
  bound.bindings.sets[set] = copy.data();
  bound.setsMissed[set] = ~mask.bits();
  bound.snapshot = nullptr;
  return {setLayout, copy.data()};
}

void BoundState::pushConstants(group::DeviceMask mask, uint32_t offset,
                               std::span<const std::byte> bytes) {
  if (offset + bytes.size() > jit::maxPushConstantBytes)
    throw std::out_of_range{"vkCmdPushConstants writes beyond maxPushConstantsSize"};
  for (BindPoint* point : {&graphics_, &compute_}) {
    std::ranges::copy(bytes, point->bindings.pushConstants.begin() + offset);
    point->snapshot = nullptr;
  }
  std::fill_n(pushWordsMissed_.begin() + offset / 4, bytes.size() / 4, ~mask.bits());
  drawSnapshots_ = {};
}

void BoundState::bindVertexBuffer(group::DeviceMask mask, uint32_t binding,
                                  const group::BufferRange& range, std::optional<uint32_t> stride) {
  if (binding >= jit::maxVertexBindings)
    throw std::out_of_range{"vkCmdBindVertexBuffers binds beyond maxVertexInputBindings"};
  vertexBuffers_[binding] = range;
  if (stride) dynamicStrides_[binding] = *stride;
  vertexBuffersMissed_[binding] = ~mask.bits();
  vertexSnapshot_ = {};
  drawSnapshots_ = {};
}

void BoundState::bindIndexBuffer(group::DeviceMask mask, const group::BufferRange& range,
                                 uint32_t indexBytes) {
  indices_ = range;
  indexBytes_ = indexBytes;
  indicesMissed_ = ~mask.bits();
  drawSnapshots_ = {};
}

raster::GraphicsState& BoundState::changeDynamic(group::DeviceMask mask, VkDynamicState state) {
  const size_t row = rowOf(state);
  dynamicMissed_[row] = ~mask.bits();
  changedParts_ |= dynamicStateTable()[row].part;
  drawSnapshots_ = {};
  return dynamic_;
}

const jit::Bindings* BoundState::snapshot(BindPoint& point, group::CommandList& list) {
  if (point.snapshot == nullptr) point.snapshot = list.keep(point.bindings);
  return point.snapshot;
}

const raster::GraphicsStateView& BoundState::stateSnapshot(group::CommandList& list) {
  const GraphicsPipeline& pipeline = graphics_.pipeline->graphics();
  const VkGraphicsPipelineLibraryFlagsEXT parts = changedParts_ & pipeline.dynamicParts;
  if (parts == 0) return stateSnapshot_;

  raster::GraphicsState merged = pipeline.state;
  const std::span table = dynamicStateTable();
  for (size_t row = 0; row < table.size(); ++row)
    if (pipeline.dynamic[row] && (table[row].part & parts) != 0) table[row].copy(dynamic_, merged);
  dropUnusedTests(merged.fragmentShader);

  if ((parts & VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT) != 0)
    stateSnapshot_.vertexInput = list.keep(merged.vertexInput);
  if ((parts & VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT) != 0)
    stateSnapshot_.preRasterization = list.keep(merged.preRasterization);
  if ((parts & VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT) != 0)
    stateSnapshot_.fragmentShader = list.keep(merged.fragmentShader);
  if ((parts & VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT) != 0)
    stateSnapshot_.fragmentOutput = list.keep(merged.fragmentOutput);
  changedParts_ = 0;
  return stateSnapshot_;
}

std::span<const group::VertexSource> BoundState::vertexSnapshot(group::CommandList& list) {
  const GraphicsPipeline& fixed = graphics_.pipeline->graphics();
  if (vertexSnapshot_.empty() && fixed.state.vertexInput.bindings != 0) {
    const std::span sources = list.makeArray<group::VertexSource>(
        static_cast<size_t>(std::bit_width(fixed.state.vertexInput.bindings)));
    const auto& strides = fixed.isDynamic(VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE)
                              ? dynamicStrides_
                              : fixed.state.vertexInput.strides;
    for (const uint32_t binding : group::setPositions(fixed.state.vertexInput.bindings))
      sources[binding] = {vertexBuffers_[binding], strides[binding]};
    vertexSnapshot_ = sources;
  }
  return vertexSnapshot_;
}

void BoundState::listMissed(const BindPoint& point, MissedList& missed) const {
  const jit::LayoutUse& used = point.pipeline->layoutUse();
  missed.add(point.pipelineMissed, "the pipeline");
  for (const uint32_t set : group::setPositions(used.sets))
    missed.add(point.setsMissed[set], "descriptor set {}", set);
  for (uint64_t left = used.pushWords; left != 0;) {
    const auto first = static_cast<uint32_t>(std::countr_zero(left));
    uint32_t end = first + 1;
    while (end < pushWordsMissed_.size() && (left >> end & 1) != 0 &&
           pushWordsMissed_[end] == pushWordsMissed_[first])
      ++end;
    missed.add(pushWordsMissed_[first], "bytes {} to {} of the push constants", first * 4,
               end * 4 - 1);
    left &= ~lowBits(end);
  }
}

void BoundState::listMissedByDraw(bool indexed, MissedList& missed) const {
  const GraphicsPipeline& fixed = graphics_.pipeline->graphics();
  listMissed(graphics_, missed);
  const std::span table = dynamicStateTable();
  for (size_t row = 0; fixed.dynamicParts != 0 && row < table.size(); ++row)
    if (fixed.dynamic[row]) missed.add(dynamicMissed_[row], "the dynamic {}", table[row].name);
  for (const uint32_t binding : group::setPositions(fixed.state.vertexInput.bindings))
    missed.add(vertexBuffersMissed_[binding], "vertex buffer {}", binding);
  if (indexed) missed.add(indicesMissed_, "the index buffer");
}

const group::DrawState* BoundState::forDraw(group::CommandList& list, group::DeviceMask mask,
                                            bool indexed) {
  if (std::exchange(drawSnapshotMask_, mask) != mask) drawSnapshots_ = {};
  const group::DrawState*& state = drawSnapshots_[indexed ? 1 : 0];
  if (state != nullptr) return state;
  if (graphics_.pipeline == nullptr || !graphics_.pipeline->graphics().program)
    throw std::logic_error{"a draw is recorded with no graphics pipeline bound"};
  const GraphicsPipeline& fixed = graphics_.pipeline->graphics();
  MissedList missed{list, mask};
  listMissedByDraw(indexed, missed);
  state = list.keep(group::DrawState{.program = fixed.program.get(),
                                     .graphics = stateSnapshot(list),
                                     .bindings = snapshot(graphics_, list),
                                     .vertexSources = vertexSnapshot(list),
                                     .indices = indices_,
                                     .indexBytes = indexBytes_,
                                     .missed = missed.keep(),
                                     .pipeline = &graphics_.pipeline->debugInfo()});
  return state;
}

group::DispatchState BoundState::forDispatch(group::CommandList& list, group::DeviceMask mask) {
  if (compute_.pipeline == nullptr || !compute_.pipeline->compute().program)
    throw std::logic_error{"a dispatch is recorded with no compute pipeline bound"};
  MissedList missed{list, mask};
  listMissed(compute_, missed);
  return {compute_.pipeline->compute().program.get(), snapshot(compute_, list), missed.keep(),
          &compute_.pipeline->debugInfo()};
}

}  // namespace tandem::icd
