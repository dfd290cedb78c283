// Stage masks and access masks as sets ("Pipeline Stages" and "Access Types" in the specification).
#pragma once

#include <cstdint>
#include <string>

#include "devgroup/sync/dependency.hpp"
#include "devgroup/sync/stage_access.hpp"
#include "jit/abi/instrumentation.hpp"

namespace tandem::check {

using group::StageAccess;

/// Vulkan's pipeline stages, and three more, so that each stage has at most one type of write.
enum class Stage : uint8_t {
  top,
  conditionalRendering,
  drawIndirect,
  indexInput,
  vertexAttributeInput,
  vertexShader,
  tessellationControlShader,
  tessellationEvaluationShader,
  geometryShader,
  feedback,
  feedbackCounter,
  earlyTests,
  /// The tests of a draw, which an implementation may run early or late. Either mask names it.
  eitherTests,
  fragmentShader,
  lateTests,
  colorOutput,
  /// The resolve of a depth or stencil attachment, with the store operation of its target.
  depthResolve,
  computeShader,
  copy,
  blit,
  resolve,
  clear,
  host,
  bottom,
};
constexpr uint32_t stageCount = 24;

/// A bit for each `Stage`.
using StageSet = uint32_t;
/// A bit for each `StageAccess`.
using AccessSet = uint64_t;

constexpr StageSet everyStage = (1U << stageCount) - 1;
constexpr StageSet bitOf(Stage stage) { return 1U << static_cast<uint32_t>(stage); }
/// The stages in which two dependencies can meet and so form a chain. The others stand for either
/// of two stages, and would join dependencies that name different ones.
constexpr StageSet chainingStages = ~(bitOf(Stage::eitherTests) | bitOf(Stage::depthResolve));
constexpr AccessSet bitOf(StageAccess access) {
  return AccessSet{1} << static_cast<uint32_t>(access);
}

StageAccess stageAccessOf(jit::AccessType type);
Stage stageOf(StageAccess access);
bool isWrite(StageAccess access);
/// Whether it is an access of a copy, blit, resolve or clear command.
inline bool isTransfer(StageAccess access) {
  constexpr StageSet stages =
      bitOf(Stage::copy) | bitOf(Stage::blit) | bitOf(Stage::resolve) | bitOf(Stage::clear);
  return (bitOf(stageOf(access)) & stages) != 0;
}
/// Such as "COMPUTE_SHADER with SHADER_STORAGE_READ".
std::string describe(StageAccess access);
/// Such as "COMPUTE_SHADER".
const char* stageNameOf(StageAccess access);

/// The first synchronization scope of a mask: its stages and all that are logically earlier.
StageSet firstScopeOf(VkPipelineStageFlags2 stages);
/// The second synchronization scope of a mask: its stages and all that are logically later.
StageSet secondScopeOf(VkPipelineStageFlags2 stages);
/// The access scope of one side of a dependency. Only the stages that it names count.
AccessSet accessScopeOf(const group::StagesAndAccesses& masks);
/// The stages whose writes are in an access scope.
StageSet writingStagesOf(AccessSet accesses);

}  // namespace tandem::check
