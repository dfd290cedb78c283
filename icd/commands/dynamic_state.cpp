#include "icd/commands/dynamic_state.hpp"

#include <array>
#include <stdexcept>

#include "devgroup/commands/draw_commands.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {
namespace {

using State = raster::RasterState;
using Face = VkStencilOpState;

template <auto... members>
void copy(const State& from, State& to) {
  ((to.*members = from.*members), ...);
}

template <auto... members>
void copyFaces(const State& from, State& to) {
  ((to.front.*members = from.front.*members, to.back.*members = from.back.*members), ...);
}

struct DynamicState {
  VkDynamicState state;
  const char* name;
  /// Null where the state is kept elsewhere.
  void (*copy)(const State& from, State& to) = nullptr;
};

/// A state's bit is its row.
constexpr auto dynamicStates = std::to_array<DynamicState>({
    {VK_DYNAMIC_STATE_VIEWPORT, "viewport"},
    {VK_DYNAMIC_STATE_SCISSOR, "scissor"},
    {VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE, "vertex input binding stride"},
    {VK_DYNAMIC_STATE_LINE_WIDTH, "line width", copy<&State::lineWidth>},
    {VK_DYNAMIC_STATE_DEPTH_BIAS, "depth bias",
     copy<&State::depthBiasConstant, &State::depthBiasClamp, &State::depthBiasSlope>},
    {VK_DYNAMIC_STATE_BLEND_CONSTANTS, "blend constants", copy<&State::blendConstants>},
    {VK_DYNAMIC_STATE_DEPTH_BOUNDS, "depth bounds",
     copy<&State::minDepthBounds, &State::maxDepthBounds>},
    {VK_DYNAMIC_STATE_STENCIL_COMPARE_MASK, "stencil compare mask", copyFaces<&Face::compareMask>},
    {VK_DYNAMIC_STATE_STENCIL_WRITE_MASK, "stencil write mask", copyFaces<&Face::writeMask>},
    {VK_DYNAMIC_STATE_STENCIL_REFERENCE, "stencil reference", copyFaces<&Face::reference>},
    {VK_DYNAMIC_STATE_STENCIL_OP, "stencil op",
     copyFaces<&Face::failOp, &Face::passOp, &Face::depthFailOp, &Face::compareOp>},
    {VK_DYNAMIC_STATE_CULL_MODE, "cull mode", copy<&State::cullMode>},
    {VK_DYNAMIC_STATE_FRONT_FACE, "front face", copy<&State::frontFace>},
    {VK_DYNAMIC_STATE_PRIMITIVE_TOPOLOGY, "primitive topology", copy<&State::topology>},
    {VK_DYNAMIC_STATE_DEPTH_TEST_ENABLE, "depth test enable", copy<&State::depthTest>},
    {VK_DYNAMIC_STATE_DEPTH_WRITE_ENABLE, "depth write enable", copy<&State::depthWrite>},
    {VK_DYNAMIC_STATE_DEPTH_COMPARE_OP, "depth compare op", copy<&State::depthCompare>},
    {VK_DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE, "depth bounds test enable",
     copy<&State::depthBoundsTest>},
    {VK_DYNAMIC_STATE_STENCIL_TEST_ENABLE, "stencil test enable", copy<&State::stencilTest>},
    {VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE, "rasterizer discard enable",
     copy<&State::rasterizerDiscard>},
    {VK_DYNAMIC_STATE_DEPTH_BIAS_ENABLE, "depth bias enable", copy<&State::depthBias>},
    {VK_DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE, "primitive restart enable",
     copy<&State::primitiveRestart>},
    {VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT, "patch control points",
     copy<&State::patchVertices>},
});
static_assert(dynamicStates.size() <= 32);

raster::RasterState& change(CommandBuffer& commands, VkDynamicState state) {
  return commands.state().changeDynamic(commands.currentMask(), state);
}

void setStencil(raster::RasterState& state, VkStencilFaceFlags faces, uint32_t Face::* member,
                uint32_t value) {
  if ((faces & VK_STENCIL_FACE_FRONT_BIT) != 0) state.front.*member = value;
  if ((faces & VK_STENCIL_FACE_BACK_BIT) != 0) state.back.*member = value;
}

}  // namespace

uint32_t dynamicBit(VkDynamicState state) {
  if (state == VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT) state = VK_DYNAMIC_STATE_VIEWPORT;
  if (state == VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT) state = VK_DYNAMIC_STATE_SCISSOR;
  const auto* found = std::ranges::find(dynamicStates, state, &DynamicState::state);
  return found == dynamicStates.end() ? 0 : 1U << (found - dynamicStates.begin());
}

const char* dynamicStateName(uint32_t position) { return dynamicStates.at(position).name; }

uint32_t dynamicRasterBits() {
  uint32_t bits = 0;
  for (size_t row = 0; row < dynamicStates.size(); ++row)
    if (dynamicStates[row].copy != nullptr) bits |= 1U << row;
  return bits;
}

void copyDynamic(uint32_t bits, const State& from, State& to) {
  for (const uint32_t row : group::setPositions(bits))
    if (dynamicStates[row].copy != nullptr) dynamicStates[row].copy(from, to);
}

void dropUnusedTests(State& state, VkImageAspectFlags aspects) {
  if ((aspects & VK_IMAGE_ASPECT_DEPTH_BIT) == 0) state.depthTest = state.depthBoundsTest = false;
  if ((aspects & VK_IMAGE_ASPECT_STENCIL_BIT) == 0) state.stencilTest = false;
  if (!state.depthTest) {
    state.depthWrite = false;
    state.depthCompare = VK_COMPARE_OP_ALWAYS;
  }
  if (!state.stencilTest) state.front = state.back = {};
}

void cmdSetViewport(CommandBuffer& commands, uint32_t first,
                    std::span<const VkViewport> viewports) {
  commands.record(group::SetViewports{first, commands.list().keepAll(viewports)});
}

void cmdSetScissor(CommandBuffer& commands, uint32_t first, std::span<const VkRect2D> scissors) {
  commands.record(group::SetScissors{first, commands.list().keepAll(scissors)});
}

void cmdSetViewportWithCount(CommandBuffer& commands, std::span<const VkViewport> viewports) {
  cmdSetViewport(commands, 0, viewports);
}

void cmdSetScissorWithCount(CommandBuffer& commands, std::span<const VkRect2D> scissors) {
  cmdSetScissor(commands, 0, scissors);
}

void cmdSetLineWidth(CommandBuffer& commands, float width) {
  change(commands, VK_DYNAMIC_STATE_LINE_WIDTH).lineWidth = width;
}

void cmdSetCullMode(CommandBuffer& commands, VkCullModeFlags mode) {
  change(commands, VK_DYNAMIC_STATE_CULL_MODE).cullMode = mode;
}

void cmdSetFrontFace(CommandBuffer& commands, VkFrontFace face) {
  change(commands, VK_DYNAMIC_STATE_FRONT_FACE).frontFace = face;
}

void cmdSetPrimitiveTopology(CommandBuffer& commands, VkPrimitiveTopology topology) {
  change(commands, VK_DYNAMIC_STATE_PRIMITIVE_TOPOLOGY).topology = topology;
}

void cmdSetPatchControlPointsEXT(CommandBuffer& commands, uint32_t count) {
  change(commands, VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT).patchVertices = count;
}

void cmdSetDepthCompareOp(CommandBuffer& commands, VkCompareOp operation) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_COMPARE_OP).depthCompare = operation;
}

void cmdSetDepthTestEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_TEST_ENABLE).depthTest = enable != VK_FALSE;
}

void cmdSetDepthWriteEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_WRITE_ENABLE).depthWrite = enable != VK_FALSE;
}

void cmdSetDepthBoundsTestEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE).depthBoundsTest = enable != VK_FALSE;
}

void cmdSetStencilTestEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_STENCIL_TEST_ENABLE).stencilTest = enable != VK_FALSE;
}

void cmdSetRasterizerDiscardEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE).rasterizerDiscard =
      enable != VK_FALSE;
}

void cmdSetDepthBiasEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_BIAS_ENABLE).depthBias = enable != VK_FALSE;
}

void cmdSetPrimitiveRestartEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE).primitiveRestart = enable != VK_FALSE;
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

void cmdSetStencilOp(CommandBuffer& commands, VkStencilFaceFlags faces, VkStencilOp fail,
                     VkStencilOp pass, VkStencilOp depthFail, VkCompareOp compare) {
  State& state = change(commands, VK_DYNAMIC_STATE_STENCIL_OP);
  for (const VkStencilFaceFlags side : group::setBits(faces & VK_STENCIL_FACE_FRONT_AND_BACK)) {
    Face& face = side == VK_STENCIL_FACE_FRONT_BIT ? state.front : state.back;
    face = {fail, pass, depthFail, compare, face.compareMask, face.writeMask, face.reference};
  }
}

// Lines are never stippled, so a pattern has no effect.
void cmdSetLineStippleEXT(CommandBuffer&, uint32_t, uint16_t) {}

void cmdSetLogicOpEXT(CommandBuffer&, VkLogicOp) {
  throw std::logic_error{"the feature extendedDynamicState2LogicOp is not supported"};
}

}  // namespace tandem::icd
