#include "jit/spirv/execution_modes.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "jit/pipeline_state.hpp"

namespace tandem::jit::spirv {
namespace {

void applyExecutionMode(Context& context, const Instruction& mode) {
  ir::TessellationModes& tessellation = context.shader.tessellation;
  const auto upTo = [&](uint32_t most, const char* what) {
    if (mode[2] > most)
      throw ir::ShaderError{fmt::format("it has {} {}, more than {}", mode[2], what, most)};
    return std::max(mode[2], 1U);
  };
  const bool geometry = context.shader.stage == VK_SHADER_STAGE_GEOMETRY_BIT;
  switch (mode[1]) {
    case spv::ExecutionModeEarlyFragmentTests: context.shader.info.earlyTests = true; break;
    case spv::ExecutionModeLocalSize:
      context.shader.workgroupSize = {mode[2], mode[3], mode[4]};
      break;
    case spv::ExecutionModeLocalSizeId:
      context.shader.workgroupSize = {context.values.knownInteger(mode[2]),
                                      context.values.knownInteger(mode[3]),
                                      context.values.knownInteger(mode[4])};
      break;
    case spv::ExecutionModeTriangles: tessellation.domain = ir::Domain::triangles; break;
    case spv::ExecutionModeQuads: tessellation.domain = ir::Domain::quads; break;
    case spv::ExecutionModeIsolines: tessellation.domain = ir::Domain::isolines; break;
    case spv::ExecutionModeSpacingEqual: tessellation.spacing = ir::Spacing::equal; break;
    case spv::ExecutionModeSpacingFractionalEven:
      tessellation.spacing = ir::Spacing::fractionalEven;
      break;
    case spv::ExecutionModeSpacingFractionalOdd:
      tessellation.spacing = ir::Spacing::fractionalOdd;
      break;
    case spv::ExecutionModeVertexOrderCw: tessellation.clockwise = true; break;
    case spv::ExecutionModeVertexOrderCcw: tessellation.clockwise = false; break;
    case spv::ExecutionModePointMode: tessellation.points = true; break;
    case spv::ExecutionModeOutputVertices:
      context.shader.outputVertices =
          upTo(geometry ? maxGeometryVertices : maxPatchVertices, "output vertices");
      break;
    case spv::ExecutionModeInvocations:
      context.shader.geometryInvocations = upTo(maxGeometryInvocations, "invocations");
      break;
    case spv::ExecutionModeOutputPoints: context.shader.verticesEach = 1; break;
    case spv::ExecutionModeOutputLineStrip: context.shader.verticesEach = 2; break;
    case spv::ExecutionModeOutputTriangleStrip: context.shader.verticesEach = 3; break;
    default: break;
  }
}

void settleWorkgroupSize(Context& context) {
  auto& size = context.shader.workgroupSize;
  // The invocations of a patch run as a workgroup, barriers and all.
  if (context.shader.stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT)
    size[0] = context.shader.outputVertices;
  if (context.shader.stage != VK_SHADER_STAGE_COMPUTE_BIT) return;

  // A constant that is decorated as the WorkgroupSize built-in overrides the execution mode.
  for (const Instruction& global : context.module.globals()) {
    if (global.op == spv::OpVariable || global.type == 0 ||
        context.module.decorations(global.result).find(spv::DecorationBuiltIn) !=
            spv::BuiltInWorkgroupSize)
      continue;
    for (size_t axis = 0; axis < size.size(); ++axis)
      size[axis] = static_cast<uint32_t>(
          component(context.values.scalars(global.result), axis).known().value_or(0));
  }
  if (std::ranges::min(size) == 0 || std::ranges::max(size) > maxWorkgroupInvocations ||
      context.shader.invocations() > maxWorkgroupInvocations)
    throw ir::ShaderError{fmt::format("its workgroup of {}x{}x{} is not 1 to {} invocations",
                                      size[0], size[1], size[2], maxWorkgroupInvocations)};
}

}  // namespace

void applyExecutionModes(Context& context, uint32_t function) {
  for (const Instruction& mode : context.module.globals())
    if ((mode.op == spv::OpExecutionMode || mode.op == spv::OpExecutionModeId) &&
        mode[0] == function)
      applyExecutionMode(context, mode);
  settleWorkgroupSize(context);
}

}  // namespace tandem::jit::spirv
