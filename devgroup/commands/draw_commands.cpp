#include "devgroup/commands/draw_commands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "devgroup/execution/executor.hpp"
#include "rasterizer/state/graphics_program.hpp"

namespace tandem::group {
namespace {

constexpr const char* stateMaskId = "Tandem-state-mask";

/// Reports state that the current command lacks on this device. `Executor::observe` comes first.
void reportState(const Executor& executor, const std::string& fault, const char* fix) {
  const QueueObserver* observer = executor.observer();
  Evidence evidence{.devices = DeviceMask::only(executor.device())};
  if (observer != nullptr) evidence.commands = {observer->describeCommand()};
  executor.group().reporter().send(
      Severity::error, stateMaskId, executor.debugInfo(),
      fmt::format("device {} {}{}. {}.", number(executor.device()), fault,
                  observer != nullptr ? ", in " + evidence.commands[0] : "", fix),
      evidence);
}

void checkStateMask(const Executor& executor, std::span<const MissedState> missed) {
  std::vector<std::string_view> names;
  for (const auto& [devices, name] : missed)
    if (devices.has(executor.device())) names.emplace_back(name.data(), name.size());
  if (names.empty()) return;
  reportState(executor,
              fmt::format("uses state that was set while it was not in the device mask ({})",
                          fmt::join(names, ", ")),
              "Bind and set state under a mask of all the devices that use it");
}

/// Copies what fits, and returns a bit for each element that it wrote.
template <class T>
uint32_t store(std::array<T, maxViewports>& target, uint32_t first, std::span<const T> values) {
  if (first >= maxViewports) return 0;
  const auto count = static_cast<uint32_t>(std::min<size_t>(values.size(), maxViewports - first));
  std::copy_n(values.begin(), count, target.begin() + first);
  return static_cast<uint32_t>(lowBits(count)) << first;
}

/// Up to the last that was set.
template <class T>
std::span<const T> setElements(const std::array<T, maxViewports>& elements, uint32_t set) {
  return {elements.data(), static_cast<size_t>(std::bit_width(set))};
}

/// A device's view of a draw's state.
class DrawResolver {
 public:
  DrawResolver(Executor& executor, const DrawState& state, bool indexed)
      : executor_{executor}, state_{state}, fixed_{*state.graphics.preRasterization} {
    checkStateMask(executor, state.missed);
    const size_t sourceCount = state.vertexSources.size();
    for (size_t index = 0; index < sourceCount; ++index) {
      const auto& [range, stride] = state.vertexSources[index];
      const auto bytes = static_cast<uint32_t>(std::min<uint64_t>(range.bytes, UINT32_MAX));
      buffers_[index] = {executor.resolve(range.address), bytes, stride, range.address};
    }
    draw_.program = state.program;
    draw_.state = state.graphics;
    draw_.bindings = state.bindings;
    draw_.pipeline = state.pipeline;
    if (QueueObserver* observer = executor.observer()) {
      draw_.instrumentation = observer->instrumentation();
      draw_.perDevice = differsBetweenDevices();
      if (draw_.perDevice) executor.yieldTurn();
    }
    draw_.vertexBuffers = {buffers_.data(), sourceCount};
    draw_.results = executor.results();
    const DeviceState& own = executor.state();
    draw_.viewports =
        fixed_.viewports.empty() ? setElements(own.viewports, own.viewportsSet) : fixed_.viewports;
    draw_.scissors =
        fixed_.scissors.empty() ? setElements(own.scissors, own.scissorsSet) : fixed_.scissors;
    if (indexed) {
      draw_.indices = {executor.resolve(state.indices.address), state.indices.bytes};
      draw_.indexBytes = state.indexBytes;
    }
  }

  void draw(const VkDrawIndexedIndirectCommand& counts, uint32_t drawIndex) {
    if (counts.indexCount == 0 || counts.instanceCount == 0) return;
    draw_.first = counts.firstIndex;
    draw_.count = counts.indexCount;
    draw_.vertexOffset = counts.vertexOffset;
    draw_.firstInstance = counts.firstInstance;
    draw_.instanceCount = counts.instanceCount;
    draw_.drawIndex = drawIndex;
    if (draw_.indexBytes != 0 && executor_.observer() != nullptr) observeIndices();
    const bool perView = executor_.group().options().perViewViewports;
    for (const ActiveView& view : executor_.views())
      if (place(perView ? view.description.viewIndex : 0)) view.pass->draw(draw_);
  }

 private:
  bool differsBetweenDevices() const {
    DeviceMask alike = executor_.executingDevices();
    if (fixed_.viewports.empty()) alike = alike & executor_.state().sameViewports;
    if (fixed_.scissors.empty()) alike = alike & executor_.state().sameScissors;
    return !executor_.views().empty() && !alike.covers(executor_.views().front().executingDevices);
  }

  void observeIndices() const {
    const uint64_t first = std::min(uint64_t{draw_.first} * draw_.indexBytes, state_.indices.bytes);
    executor_.observer()->onAccess(
        AccessKind::read, StageAccess::indexRead, state_.indices.address + first,
        std::min(uint64_t{draw_.count} * draw_.indexBytes, state_.indices.bytes - first));
  }

  /// Chooses a viewport and a scissor. False if the device lacks one.
  bool place(uint32_t index) {
    if (fixed_.rasterizerDiscard) return true;
    const DeviceState& own = executor_.state();
    return choose("viewport", fixed_.viewports, own.viewports, own.viewportsSet, index,
                  draw_.viewport) &&
           choose("scissor", fixed_.scissors, own.scissors, own.scissorsSet, index, draw_.scissor);
  }

  template <class T>
  bool choose(const char* what, std::span<const T> fixed,
              const std::array<T, maxViewports>& dynamic, uint32_t dynamicSet, uint32_t index,
              T& chosen) {
    if (fixed.empty() ? ((dynamicSet >> index) & 1U) != 0 : index < fixed.size()) {
      chosen = fixed.empty() ? dynamic[index] : fixed[index];
      return true;
    }
    // A pipeline with too few was reported when it was made.
    if (fixed.empty()) {
      reportState(executor_, fmt::format("has no {} {}, so it draws nothing", what, index),
                  "Set one while the device is in the mask");
    }
    return false;
  }

  Executor& executor_;
  const DrawState& state_;
  /// Holds the viewports and scissors that are not dynamic.
  const raster::PreRasterizationState& fixed_;
  std::array<raster::VertexBuffer, jit::maxVertexBindings> buffers_;
  raster::Draw draw_;
};

/// The checker tests the shader accesses between two flushes together, so a draw whose shaders
/// write memory gets a flush on either side.
void isolateIfChecked(Executor& executor, const DrawState& state) {
  if (executor.group().options().checks && state.program->writesMemory()) executor.flush();
}

}  // namespace

void SetViewports::replay(Executor& executor) const {
  executor.state().viewportsSet |= store(executor.state().viewports, first, viewports);
  executor.state().sameViewports = executor.executingDevices();
}

void SetScissors::replay(Executor& executor) const {
  executor.state().scissorsSet |= store(executor.state().scissors, first, scissors);
  executor.state().sameScissors = executor.executingDevices();
}

void Draw::replay(Executor& executor) const {
  if (executor.discarding()) return;
  isolateIfChecked(executor, *state);
  executor.observe(indexed ? "vkCmdDrawIndexed" : "vkCmdDraw", state->pipeline);
  DrawResolver{executor, *state, indexed}.draw(counts, 0);
  isolateIfChecked(executor, *state);
}

void DrawIndirect::replay(Executor& executor) const {
  if (executor.discarding()) return;
  isolateIfChecked(executor, *state);
  executor.observe(indexed ? "vkCmdDrawIndexedIndirect" : "vkCmdDrawIndirect", state->pipeline);
  const uint32_t draws =
      count == Address{} ? maxCount : std::min(maxCount, executor.read<uint32_t>(count));
  DrawResolver resolver{executor, *state, indexed};
  for (uint32_t index = 0; index < draws; ++index) {
    const Address place = arguments + uint64_t{index} * stride;
    if (indexed) {
      resolver.draw(executor.read<VkDrawIndexedIndirectCommand>(place), index);
    } else {
      const auto plain = executor.read<VkDrawIndirectCommand>(place);
      resolver.draw(
          {plain.vertexCount, plain.instanceCount, plain.firstVertex, 0, plain.firstInstance},
          index);
    }
  }
  isolateIfChecked(executor, *state);
}

void DrawByteCount::replay(Executor& executor) const {
  executor.observe("vkCmdDrawIndirectByteCountEXT", state->pipeline);
  const auto written = executor.read<uint32_t>(counter, StageAccess::drawCounterRead);
  const uint32_t vertices =
      written > skippedBytes ? (written - skippedBytes) / std::max(stride, 1U) : 0;
  Draw{.state = state, .counts = {vertices, instances, 0, 0, firstInstance}}.replay(executor);
}

void BeginFeedback::replay(Executor& executor) const {
  executor.observe("vkCmdBeginTransformFeedbackEXT");
  raster::FeedbackBuffers& feedback = executor.feedback();
  for (size_t index = 0; index < feedback.size(); ++index) {
    feedback[index] = {
        {executor.resolve(buffers[index].address), buffers[index].bytes},
        counters[index] != Address{}
            ? executor.read<uint32_t>(counters[index], StageAccess::feedbackCounterRead)
            : 0};
    executor.feedbackStarts()[index] = {buffers[index].address + feedback[index].offset,
                                        feedback[index].offset};
  }
  executor.results().feedback = &feedback;
}

void EndFeedback::replay(Executor& executor) const {
  executor.flush();
  executor.results().feedback = nullptr;
  QueueObserver* observer = executor.observe("vkCmdEndTransformFeedbackEXT");
  for (size_t index = 0; index < counters.size(); ++index) {
    const auto written = static_cast<uint32_t>(executor.feedback()[index].offset);
    const auto [start, writtenBefore] = executor.feedbackStarts()[index];
    if (observer != nullptr)
      observer->onAccess(AccessKind::write, StageAccess::feedbackWrite, start,
                         written - writtenBefore);
    if (counters[index] == Address{}) continue;
    if (observer != nullptr)
      observer->onAccess(AccessKind::write, StageAccess::feedbackCounterWrite, counters[index],
                         sizeof written);
    std::memcpy(executor.resolve(counters[index]), &written, sizeof written);
  }
}

void Dispatch::replay(Executor& executor) const {
  if (executor.discarding()) return;
  QueueObserver* observer = executor.observe(
      arguments != Address{} ? "vkCmdDispatchIndirect" : "vkCmdDispatch", state.pipeline);
  checkStateMask(executor, state.missed);
  raster::WorkgroupRange range = groups;
  if (arguments != Address{}) range.count = executor.read<std::array<uint32_t, 3>>(arguments);
  if (std::ranges::count(range.count, 0U) != 0) return;
  const uint64_t invocations =
      raster::dispatch(executor.workers(), *state.program, *state.bindings, range,
                       observer != nullptr ? observer->instrumentation() : nullptr, state.pipeline);
  if (raster::Statistics* statistics = executor.results().statistics)
    statistics->computeInvocations += invocations;
}

void BeginCondition::replay(Executor& executor) const {
  executor.observe("vkCmdBeginConditionalRenderingEXT");
  executor.setDiscarding((executor.read<uint32_t>(predicate, StageAccess::predicateRead) == 0) !=
                         inverted);
}

void EndCondition::replay(Executor& executor) { executor.setDiscarding(false); }

}  // namespace tandem::group
