#include "checker/ordering/stages.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <span>

#include "devgroup/mask.hpp"

namespace tandem::check {
namespace {

struct StageInfo {
  Stage stage;
  const char* name;
  /// The flags that name it.
  VkPipelineStageFlags2 flags;
};

constexpr VkPipelineStageFlags2 all = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
constexpr VkPipelineStageFlags2 graphics = all | VK_PIPELINE_STAGE_2_ALL_GRAPHICS_BIT;
constexpr VkPipelineStageFlags2 input = graphics | VK_PIPELINE_STAGE_2_VERTEX_INPUT_BIT;
constexpr VkPipelineStageFlags2 preRaster =
    graphics | VK_PIPELINE_STAGE_2_PRE_RASTERIZATION_SHADERS_BIT;
constexpr VkPipelineStageFlags2 feedback =
    graphics | VK_PIPELINE_STAGE_2_TRANSFORM_FEEDBACK_BIT_EXT;
constexpr VkPipelineStageFlags2 early = graphics | VK_PIPELINE_STAGE_2_EARLY_FRAGMENT_TESTS_BIT;
constexpr VkPipelineStageFlags2 late = graphics | VK_PIPELINE_STAGE_2_LATE_FRAGMENT_TESTS_BIT;
constexpr VkPipelineStageFlags2 color = graphics | VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT;
constexpr VkPipelineStageFlags2 transfer = all | VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT;

constexpr auto stageInfos = std::to_array<StageInfo>({
    {Stage::top, "TOP_OF_PIPE", all | VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT},
    {Stage::conditionalRendering, "CONDITIONAL_RENDERING",
     graphics | VK_PIPELINE_STAGE_2_CONDITIONAL_RENDERING_BIT_EXT},
    {Stage::drawIndirect, "DRAW_INDIRECT", graphics | VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT},
    {Stage::indexInput, "INDEX_INPUT", input | VK_PIPELINE_STAGE_2_INDEX_INPUT_BIT},
    {Stage::vertexAttributeInput, "VERTEX_ATTRIBUTE_INPUT",
     input | VK_PIPELINE_STAGE_2_VERTEX_ATTRIBUTE_INPUT_BIT},
    {Stage::vertexShader, "VERTEX_SHADER", preRaster | VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT},
    {Stage::tessellationControlShader, "TESSELLATION_CONTROL_SHADER",
     preRaster | VK_PIPELINE_STAGE_2_TESSELLATION_CONTROL_SHADER_BIT},
    {Stage::tessellationEvaluationShader, "TESSELLATION_EVALUATION_SHADER",
     preRaster | VK_PIPELINE_STAGE_2_TESSELLATION_EVALUATION_SHADER_BIT},
    {Stage::geometryShader, "GEOMETRY_SHADER", preRaster | VK_PIPELINE_STAGE_2_GEOMETRY_SHADER_BIT},
    {Stage::feedback, "TRANSFORM_FEEDBACK", feedback},
    {Stage::feedbackCounter, "TRANSFORM_FEEDBACK", feedback},
    {Stage::earlyTests, "EARLY_FRAGMENT_TESTS", early},
    {Stage::eitherTests, "EARLY_FRAGMENT_TESTS | LATE_FRAGMENT_TESTS", early | late},
    {Stage::fragmentShader, "FRAGMENT_SHADER", graphics | VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT},
    {Stage::lateTests, "LATE_FRAGMENT_TESTS", late},
    {Stage::colorOutput, "COLOR_ATTACHMENT_OUTPUT", color},
    {Stage::depthResolve, "COLOR_ATTACHMENT_OUTPUT", color | late},
    {Stage::computeShader, "COMPUTE_SHADER", all | VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT},
    {Stage::copy, "COPY", transfer | VK_PIPELINE_STAGE_2_COPY_BIT},
    {Stage::blit, "BLIT", transfer | VK_PIPELINE_STAGE_2_BLIT_BIT},
    {Stage::resolve, "RESOLVE", transfer | VK_PIPELINE_STAGE_2_RESOLVE_BIT},
    {Stage::clear, "CLEAR", transfer | VK_PIPELINE_STAGE_2_CLEAR_BIT},
    {Stage::host, "HOST", VK_PIPELINE_STAGE_2_HOST_BIT},
    {Stage::bottom, "BOTTOM_OF_PIPE", all | VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT},
});
static_assert(stageInfos.size() == stageCount);

/// The logical order of the stages of each pipeline. Stages in one set have no order among them.
constexpr auto graphicsOrder = std::to_array<StageSet>(
    {bitOf(Stage::conditionalRendering), bitOf(Stage::drawIndirect), bitOf(Stage::indexInput),
     bitOf(Stage::vertexAttributeInput), bitOf(Stage::vertexShader),
     bitOf(Stage::tessellationControlShader), bitOf(Stage::tessellationEvaluationShader),
     bitOf(Stage::geometryShader), bitOf(Stage::feedback) | bitOf(Stage::feedbackCounter),
     bitOf(Stage::earlyTests), bitOf(Stage::fragmentShader), bitOf(Stage::lateTests),
     bitOf(Stage::colorOutput)});
constexpr auto computeOrder = std::to_array<StageSet>(
    {bitOf(Stage::conditionalRendering), bitOf(Stage::drawIndirect), bitOf(Stage::computeShader)});

struct AccessInfo {
  StageAccess access{};
  Stage stage{};
  const char* name = "";
  /// The flags that name it.
  VkAccessFlags2 flags = 0;
};

constexpr VkAccessFlags2 reads = VK_ACCESS_2_MEMORY_READ_BIT;
constexpr VkAccessFlags2 writes = VK_ACCESS_2_MEMORY_WRITE_BIT;
constexpr VkAccessFlags2 transferRead = reads | VK_ACCESS_2_TRANSFER_READ_BIT;
constexpr VkAccessFlags2 transferWrite = writes | VK_ACCESS_2_TRANSFER_WRITE_BIT;
constexpr VkAccessFlags2 counterRead = reads | VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_READ_BIT_EXT;
constexpr VkAccessFlags2 colorWrite = writes | VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT;
constexpr VkAccessFlags2 depthRead = reads | VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_READ_BIT;
constexpr VkAccessFlags2 depthWrite = writes | VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;
constexpr const char* depthReadName = "DEPTH_STENCIL_ATTACHMENT_READ";
constexpr const char* depthWriteName = "DEPTH_STENCIL_ATTACHMENT_WRITE";

constexpr auto fixedFunctionAccesses = std::to_array<AccessInfo>({
    {StageAccess::indirectRead, Stage::drawIndirect, "INDIRECT_COMMAND_READ",
     reads | VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT},
    {StageAccess::predicateRead, Stage::conditionalRendering, "CONDITIONAL_RENDERING_READ",
     reads | VK_ACCESS_2_CONDITIONAL_RENDERING_READ_BIT_EXT},
    {StageAccess::indexRead, Stage::indexInput, "INDEX_READ", reads | VK_ACCESS_2_INDEX_READ_BIT},
    {StageAccess::vertexAttributeRead, Stage::vertexAttributeInput, "VERTEX_ATTRIBUTE_READ",
     reads | VK_ACCESS_2_VERTEX_ATTRIBUTE_READ_BIT},
    {StageAccess::feedbackWrite, Stage::feedback, "TRANSFORM_FEEDBACK_WRITE",
     writes | VK_ACCESS_2_TRANSFORM_FEEDBACK_WRITE_BIT_EXT},
    {StageAccess::feedbackCounterRead, Stage::feedbackCounter, "TRANSFORM_FEEDBACK_COUNTER_READ",
     counterRead},
    {StageAccess::feedbackCounterWrite, Stage::feedbackCounter, "TRANSFORM_FEEDBACK_COUNTER_WRITE",
     writes | VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_WRITE_BIT_EXT},
    {StageAccess::drawCounterRead, Stage::drawIndirect, "TRANSFORM_FEEDBACK_COUNTER_READ",
     counterRead | VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT},
    {StageAccess::copyRead, Stage::copy, "TRANSFER_READ", transferRead},
    {StageAccess::copyWrite, Stage::copy, "TRANSFER_WRITE", transferWrite},
    {StageAccess::blitRead, Stage::blit, "TRANSFER_READ", transferRead},
    {StageAccess::blitWrite, Stage::blit, "TRANSFER_WRITE", transferWrite},
    {StageAccess::resolveRead, Stage::resolve, "TRANSFER_READ", transferRead},
    {StageAccess::resolveWrite, Stage::resolve, "TRANSFER_WRITE", transferWrite},
    {StageAccess::clearWrite, Stage::clear, "TRANSFER_WRITE", transferWrite},
    {StageAccess::inputAttachmentRead, Stage::fragmentShader, "INPUT_ATTACHMENT_READ",
     reads | VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT},
    {StageAccess::colorRead, Stage::colorOutput, "COLOR_ATTACHMENT_READ",
     reads | VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT},
    {StageAccess::colorWrite, Stage::colorOutput, "COLOR_ATTACHMENT_WRITE", colorWrite},
    {StageAccess::depthLoadRead, Stage::earlyTests, depthReadName, depthRead},
    {StageAccess::depthLoadWrite, Stage::earlyTests, depthWriteName, depthWrite},
    {StageAccess::depthTestRead, Stage::eitherTests, depthReadName, depthRead},
    {StageAccess::depthTestWrite, Stage::eitherTests, depthWriteName, depthWrite},
    {StageAccess::depthStoreWrite, Stage::lateTests, depthWriteName, depthWrite},
    {StageAccess::depthResolveWrite, Stage::depthResolve, "COLOR_ATTACHMENT_WRITE",
     colorWrite | depthWrite},
    {StageAccess::transition, Stage::bottom},
    {StageAccess::presentRead, Stage::bottom},
    {StageAccess::host, Stage::host, "HOST_READ",
     reads | VK_ACCESS_2_HOST_READ_BIT | VK_ACCESS_2_HOST_WRITE_BIT},
});
constexpr auto firstOfShaders = static_cast<uint32_t>(StageAccess::firstOfShaders);
static_assert(fixedFunctionAccesses.size() == firstOfShaders);

/// By `jit::AccessType::stage`.
constexpr std::array<Stage, jit::shaderStageCount> shaderStages{Stage::vertexShader,
                                                                Stage::tessellationControlShader,
                                                                Stage::tessellationEvaluationShader,
                                                                Stage::geometryShader,
                                                                Stage::fragmentShader,
                                                                Stage::computeShader};

constexpr VkAccessFlags2 shaderRead = reads | VK_ACCESS_2_SHADER_READ_BIT;
constexpr auto shaderAccesses = std::to_array<AccessInfo>({
    {.name = "UNIFORM_READ", .flags = reads | VK_ACCESS_2_UNIFORM_READ_BIT},
    {.name = "SHADER_SAMPLED_READ", .flags = shaderRead | VK_ACCESS_2_SHADER_SAMPLED_READ_BIT},
    {.name = "SHADER_STORAGE_READ", .flags = shaderRead | VK_ACCESS_2_SHADER_STORAGE_READ_BIT},
    {.name = "SHADER_STORAGE_WRITE",
     .flags = writes | VK_ACCESS_2_SHADER_WRITE_BIT | VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT},
});

/// `row` is one of `shaderAccesses`.
constexpr StageAccess ofShader(size_t stage, size_t row) {
  return static_cast<StageAccess>(firstOfShaders + stage * shaderAccesses.size() + row);
}

/// By `StageAccess`.
constexpr auto accessInfos = [] {
  std::array<AccessInfo, firstOfShaders + shaderStages.size() * shaderAccesses.size()> infos;
  for (const AccessInfo& info : fixedFunctionAccesses)
    infos[static_cast<size_t>(info.access)] = info;
  for (size_t stage = 0; stage < shaderStages.size(); ++stage) {
    for (size_t row = 0; row < shaderAccesses.size(); ++row) {
      infos[static_cast<size_t>(ofShader(stage, row))] = {ofShader(stage, row), shaderStages[stage],
                                                          shaderAccesses[row].name,
                                                          shaderAccesses[row].flags};
    }
  }
  return infos;
}();
static_assert(accessInfos.size() <= 64);

constexpr StageSet namedBy(VkPipelineStageFlags2 flags) {
  StageSet stages = 0;
  for (const StageInfo& info : stageInfos)
    if ((info.flags & flags) != 0) stages |= bitOf(info.stage);
  return stages;
}

/// Adds to `named` the stages that are logically later than one of them, or else earlier.
constexpr StageSet widened(StageSet named, bool later) {
  StageSet stages = named;
  for (const auto order : {std::span<const StageSet>{graphicsOrder}, {computeOrder}}) {
    bool reached = false;
    for (size_t step = 0; step < order.size(); ++step) {
      const StageSet next = order[later ? step : order.size() - 1 - step];
      reached = reached || (named & next) != 0;
      if (reached) stages |= next;
    }
  }
  if ((stages & (bitOf(Stage::earlyTests) | bitOf(Stage::lateTests))) != 0)
    stages |= bitOf(Stage::eitherTests);
  if ((stages & bitOf(Stage::colorOutput)) != 0) stages |= bitOf(Stage::depthResolve);
  return stages;
}

/// A table of what `meaning` gives for each single flag. A mask means the union of its flags.
template <class Meaning>
constexpr auto tabulate(const Meaning& meaning) {
  std::array<uint64_t, 64> table{};
  for (size_t bit = 0; bit < table.size(); ++bit) table[bit] = meaning(uint64_t{1} << bit);
  return table;
}

uint64_t unionOf(const std::array<uint64_t, 64>& table, uint64_t mask) {
  uint64_t result = 0;
  for (; mask != 0; mask &= mask - 1) result |= table[std::countr_zero(mask)];
  return result;
}

constexpr auto firstScopes = tabulate([](VkPipelineStageFlags2 flag) {
  return widened(namedBy(flag == VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT ? all : flag), false);
});
constexpr auto secondScopes = tabulate([](VkPipelineStageFlags2 flag) {
  return widened(namedBy(flag == VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT ? all : flag), true);
});
constexpr auto accessesByStageFlag = tabulate([](VkPipelineStageFlags2 flag) {
  const StageSet stages = namedBy(flag);
  AccessSet accesses = 0;
  for (const AccessInfo& info : accessInfos)
    if ((stages & bitOf(info.stage)) != 0) accesses |= bitOf(info.access);
  // The specification once placed this read in the stage of indirect draws.
  if (flag == VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT)
    accesses |= bitOf(StageAccess::feedbackCounterRead);
  return accesses;
});
constexpr auto accessesByAccessFlag = tabulate([](VkAccessFlags2 flag) {
  AccessSet accesses = 0;
  for (const AccessInfo& info : accessInfos)
    if ((info.flags & flag) != 0) accesses |= bitOf(info.access);
  return accesses;
});
constexpr auto stagesByAccess = tabulate([](AccessSet access) {
  const auto index = static_cast<size_t>(std::countr_zero(access));
  return index < accessInfos.size() ? bitOf(accessInfos[index].stage) : 0;
});

}  // namespace

StageAccess stageAccessOf(jit::AccessType type) {
  switch (type.access) {
    case jit::ShaderAccess::inputAttachmentRead: return StageAccess::inputAttachmentRead;
    case jit::ShaderAccess::vertexAttributeRead: return StageAccess::vertexAttributeRead;
    case jit::ShaderAccess::uniformRead: return ofShader(type.stage, 0);
    case jit::ShaderAccess::sampledRead: return ofShader(type.stage, 1);
    default: return ofShader(type.stage, type.writes() ? 3 : 2);
  }
}

Stage stageOf(StageAccess access) { return accessInfos[static_cast<size_t>(access)].stage; }

bool isWrite(StageAccess access) {
  return (accessInfos[static_cast<size_t>(access)].flags & writes) != 0;
}

const char* stageNameOf(StageAccess access) {
  return std::ranges::find(stageInfos, stageOf(access), &StageInfo::stage)->name;
}

std::string describe(StageAccess access) {
  return fmt::format("{} with {}", stageNameOf(access),
                     accessInfos[static_cast<size_t>(access)].name);
}

// An empty mask is TOP_OF_PIPE in the first scope, and BOTTOM_OF_PIPE in the second.

StageSet firstScopeOf(VkPipelineStageFlags2 stages) {
  return static_cast<StageSet>(unionOf(firstScopes, stages)) | bitOf(Stage::top);
}

StageSet secondScopeOf(VkPipelineStageFlags2 stages) {
  return static_cast<StageSet>(unionOf(secondScopes, stages)) | bitOf(Stage::bottom);
}

AccessSet accessScopeOf(const group::StagesAndAccesses& masks) {
  return unionOf(accessesByStageFlag, masks.stages) & unionOf(accessesByAccessFlag, masks.accesses);
}

StageSet writingStagesOf(AccessSet accesses) {
  return static_cast<StageSet>(
      unionOf(stagesByAccess, accesses & accessesByAccessFlag[std::countr_zero(writes)]));
}

}  // namespace tandem::check
