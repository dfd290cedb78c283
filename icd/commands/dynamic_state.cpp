#include "icd/commands/dynamic_state.hpp"

#include <array>
#include <stdexcept>

#include "devgroup/commands/draw_commands.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {
namespace {

using State = raster::GraphicsState;
using Input = raster::VertexInputState;
using Raster = raster::PreRasterizationState;
using Tests = raster::FragmentShaderState;
using Output = raster::FragmentOutputState;
using Face = VkStencilOpState;

constexpr auto vertexInputPart = VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT;
constexpr auto preRasterizationPart =
    VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT;
constexpr auto fragmentShaderPart = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT;
constexpr auto fragmentOutputPart = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;

template <auto part, auto... members>
void copy(const State& from, State& to) {
  ((to.*part.*members = from.*part.*members), ...);
}

template <auto... members>
void copyFaces(const State& from, State& to) {
  for (const auto face : {&Tests::front, &Tests::back})
    ((to.fragmentShader.*face.*members = from.fragmentShader.*face.*members), ...);
}

constexpr auto dynamicStates = std::to_array<DynamicStateInfo>({
    {VK_DYNAMIC_STATE_VIEWPORT, "viewport"},
    {VK_DYNAMIC_STATE_SCISSOR, "scissor"},
    {VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE, "vertex input binding stride"},
    {VK_DYNAMIC_STATE_LINE_WIDTH, "line width", preRasterizationPart,
     copy<&State::preRasterization, &Raster::lineWidth>},
    {VK_DYNAMIC_STATE_DEPTH_BIAS, "depth bias", preRasterizationPart,
     copy<&State::preRasterization, &Raster::depthBiasConstant, &Raster::depthBiasClamp,
          &Raster::depthBiasSlope>},
    {VK_DYNAMIC_STATE_BLEND_CONSTANTS, "blend constants", fragmentOutputPart,
     copy<&State::fragmentOutput, &Output::blendConstants>},
    {VK_DYNAMIC_STATE_DEPTH_BOUNDS, "depth bounds", fragmentShaderPart,
     copy<&State::fragmentShader, &Tests::minDepthBounds, &Tests::maxDepthBounds>},
    {VK_DYNAMIC_STATE_STENCIL_COMPARE_MASK, "stencil compare mask", fragmentShaderPart,
     copyFaces<&Face::compareMask>},
    {VK_DYNAMIC_STATE_STENCIL_WRITE_MASK, "stencil write mask", fragmentShaderPart,
     copyFaces<&Face::writeMask>},
    {VK_DYNAMIC_STATE_STENCIL_REFERENCE, "stencil reference", fragmentShaderPart,
     copyFaces<&Face::reference>},
    {VK_DYNAMIC_STATE_STENCIL_OP, "stencil op", fragmentShaderPart,
     copyFaces<&Face::failOp, &Face::passOp, &Face::depthFailOp, &Face::compareOp>},
    {VK_DYNAMIC_STATE_CULL_MODE, "cull mode", preRasterizationPart,
     copy<&State::preRasterization, &Raster::cullMode>},
    {VK_DYNAMIC_STATE_FRONT_FACE, "front face", preRasterizationPart,
     copy<&State::preRasterization, &Raster::frontFace>},
    {VK_DYNAMIC_STATE_PRIMITIVE_TOPOLOGY, "primitive topology", vertexInputPart,
     copy<&State::vertexInput, &Input::topology>},
    {VK_DYNAMIC_STATE_DEPTH_TEST_ENABLE, "depth test enable", fragmentShaderPart,
     copy<&State::fragmentShader, &Tests::depthTest>},
    {VK_DYNAMIC_STATE_DEPTH_WRITE_ENABLE, "depth write enable", fragmentShaderPart,
     copy<&State::fragmentShader, &Tests::depthWrite>},
    {VK_DYNAMIC_STATE_DEPTH_COMPARE_OP, "depth compare op", fragmentShaderPart,
     copy<&State::fragmentShader, &Tests::depthCompare>},
    {VK_DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE, "depth bounds test enable", fragmentShaderPart,
     copy<&State::fragmentShader, &Tests::depthBoundsTest>},
    {VK_DYNAMIC_STATE_STENCIL_TEST_ENABLE, "stencil test enable", fragmentShaderPart,
     copy<&State::fragmentShader, &Tests::stencilTest>},
    {VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE, "rasterizer discard enable", preRasterizationPart,
     copy<&State::preRasterization, &Raster::rasterizerDiscard>},
    {VK_DYNAMIC_STATE_DEPTH_BIAS_ENABLE, "depth bias enable", preRasterizationPart,
     copy<&State::preRasterization, &Raster::depthBias>},
    {VK_DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE, "primitive restart enable", vertexInputPart,
     copy<&State::vertexInput, &Input::primitiveRestart>},
    {VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT, "patch control points", preRasterizationPart,
     copy<&State::preRasterization, &Raster::patchVertices>},
});
static_assert(dynamicStates.size() < maxDynamicStates);

State& change(CommandBuffer& commands, VkDynamicState state) {
  return commands.state().changeDynamic(commands.currentMask(), state);
}

void setStencil(State& state, VkStencilFaceFlags faces, uint32_t Face::* member, uint32_t value) {
  if ((faces & VK_STENCIL_FACE_FRONT_BIT) != 0) state.fragmentShader.front.*member = value;
  if ((faces & VK_STENCIL_FACE_BACK_BIT) != 0) state.fragmentShader.back.*member = value;
}

}  // namespace

std::span<const DynamicStateInfo> dynamicStateTable() { return dynamicStates; }

size_t rowOf(VkDynamicState state) {
  if (state == VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT) state = VK_DYNAMIC_STATE_VIEWPORT;
  if (state == VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT) state = VK_DYNAMIC_STATE_SCISSOR;
  return std::ranges::find(dynamicStates, state, &DynamicStateInfo::state) - dynamicStates.begin();
}

void dropUnusedTests(Tests& state) {
  const VkImageAspectFlags aspects = state.attachmentAspects;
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
  change(commands, VK_DYNAMIC_STATE_LINE_WIDTH).preRasterization.lineWidth = width;
}

void cmdSetCullMode(CommandBuffer& commands, VkCullModeFlags mode) {
  change(commands, VK_DYNAMIC_STATE_CULL_MODE).preRasterization.cullMode = mode;
}

void cmdSetFrontFace(CommandBuffer& commands, VkFrontFace face) {
  change(commands, VK_DYNAMIC_STATE_FRONT_FACE).preRasterization.frontFace = face;
}

void cmdSetPrimitiveTopology(CommandBuffer& commands, VkPrimitiveTopology topology) {
  change(commands, VK_DYNAMIC_STATE_PRIMITIVE_TOPOLOGY).vertexInput.topology = topology;
}

void cmdSetPatchControlPointsEXT(CommandBuffer& commands, uint32_t count) {
  change(commands, VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT).preRasterization.patchVertices =
      count;
}

void cmdSetDepthCompareOp(CommandBuffer& commands, VkCompareOp operation) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_COMPARE_OP).fragmentShader.depthCompare = operation;
}

void cmdSetDepthTestEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_TEST_ENABLE).fragmentShader.depthTest =
      enable != VK_FALSE;
}

void cmdSetDepthWriteEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_WRITE_ENABLE).fragmentShader.depthWrite =
      enable != VK_FALSE;
}

void cmdSetDepthBoundsTestEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE).fragmentShader.depthBoundsTest =
      enable != VK_FALSE;
}

void cmdSetStencilTestEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_STENCIL_TEST_ENABLE).fragmentShader.stencilTest =
      enable != VK_FALSE;
}

void cmdSetRasterizerDiscardEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE).preRasterization.rasterizerDiscard =
      enable != VK_FALSE;
}

void cmdSetDepthBiasEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_DEPTH_BIAS_ENABLE).preRasterization.depthBias =
      enable != VK_FALSE;
}

void cmdSetPrimitiveRestartEnable(CommandBuffer& commands, VkBool32 enable) {
  change(commands, VK_DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE).vertexInput.primitiveRestart =
      enable != VK_FALSE;
}

void cmdSetDepthBias(CommandBuffer& commands, float constant, float clamp, float slope) {
  Raster& state = change(commands, VK_DYNAMIC_STATE_DEPTH_BIAS).preRasterization;
  state.depthBiasConstant = constant;
  state.depthBiasClamp = clamp;
  state.depthBiasSlope = slope;
}

void cmdSetBlendConstants(CommandBuffer& commands, const float* constants) {
  auto& target = change(commands, VK_DYNAMIC_STATE_BLEND_CONSTANTS).fragmentOutput.blendConstants;
  std::copy_n(constants, target.size(), target.begin());
}

void cmdSetDepthBounds(CommandBuffer& commands, float least, float most) {
  Tests& state = change(commands, VK_DYNAMIC_STATE_DEPTH_BOUNDS).fragmentShader;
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
  Tests& state = change(commands, VK_DYNAMIC_STATE_STENCIL_OP).fragmentShader;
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
