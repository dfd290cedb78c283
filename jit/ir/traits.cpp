#include <algorithm>

#include "jit/ir/passes.hpp"
#include "jit/pipeline_state.hpp"

namespace tandem::jit::ir {
namespace {

VkShaderStageFlags stagesThatHave(Builtin builtin) {
  constexpr VkShaderStageFlags runs =
      VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT | VK_SHADER_STAGE_GEOMETRY_BIT;
  constexpr VkShaderStageFlags workgroups =
      VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT | VK_SHADER_STAGE_COMPUTE_BIT;
  const auto isIn = [builtin](Builtin first, Builtin last) {
    return builtin >= first && builtin <= last;
  };
  if (builtin == Builtin::stageRun) return runs | VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
  if (builtin == Builtin::runIndex) return runs;
  if (builtin == Builtin::vertexIndex || isIn(Builtin::instanceIndex, Builtin::drawIndex))
    return VK_SHADER_STAGE_VERTEX_BIT;
  if (builtin == Builtin::sharedMemory) return VK_SHADER_STAGE_COMPUTE_BIT;
  if (isIn(Builtin::workgroupX, Builtin::subgroupIndex) ||
      isIn(Builtin::localIndex, Builtin::localZ))
    return workgroups;
  if (isIn(Builtin::layer, Builtin::samplePositionY) || builtin >= Builtin::fragmentX)
    return VK_SHADER_STAGE_FRAGMENT_BIT;
  return VK_SHADER_STAGE_ALL;
}

void noteImage(Shader& shader, const Node& node) {
  ShaderInfo& info = shader.info;
  const auto operation = node.detail<ImageOperation>();
  ++info.imageOperations;
  info.writesMemory |= operation.action == ImageAction::write;
  info.needsHelpers |= operation.usesSampler() && operation.lodSource == LodSource::implicit;
  for (const uint32_t operand : {ImageOperand::image, ImageOperand::sampler}) {
    const auto place = fixedDescriptor(shader, node.operands[operand]);
    if (place && std::ranges::count(info.imageDescriptors, *place) == 0)
      info.imageDescriptors.push_back(*place);
  }
}

}  // namespace

std::optional<DescriptorPlace> fixedDescriptor(const Shader& shader, Id descriptor) {
  const Node& node = shader.nodes[descriptor];
  if (node.op != Op::descriptor) return std::nullopt;
  const Node& index = shader.nodes[node.operands[0]];
  if (index.op != Op::constant) return std::nullopt;
  return DescriptorPlace{static_cast<uint32_t>(node.immediate),
                         static_cast<uint32_t>(index.immediate)};
}

void gatherTraits(Shader& shader) {
  ShaderInfo& info = shader.info;
  forEachNode(shader, shader.body, [&](Id id) {
    const Node& node = shader.nodes[id];
    switch (node.op) {
      case Op::input: {
        const auto place = node.detail<InputPlace>();
        if (shader.stage == VK_SHADER_STAGE_VERTEX_BIT && place.word / 4 >= maxVertexAttributes)
          throw ShaderError{"it reads a built-in of another stage"};
        info.inputLocations |= uint64_t{1} << place.word / 4;
        info.interpolatesLinearly |= place.interpolation == Interpolation::linear;
        break;
      }
      case Op::output: info.outputs.set(node.immediate); break;
      case Op::readImage:
      case Op::writeImage: noteImage(shader, node); break;
      case Op::store:
      case Op::atomic: info.writesMemory = true; break;
      case Op::derivative: info.needsHelpers = true; break;
      case Op::readLane: info.needsHelpers = info.observesSubgroup = true; break;
      case Op::ballot:
      case Op::reduce: info.observesSubgroup = true; break;
      case Op::builtin: {
        const auto which = node.detail<Builtin>();
        if ((stagesThatHave(which) & shader.stage) == 0)
          throw ShaderError{"it uses a built-in or a storage class of another stage"};
        info.observesSubgroup |= which == Builtin::laneCount || which == Builtin::laneIndex ||
                                 which == Builtin::subgroupIndex;
        break;
      }
      case Op::loop: info.hasLoop = true; break;
      case Op::demote: info.discards = true; break;
      case Op::barrier: info.hasBarrier = true; break;
      default: break;
    }
  });
}

}  // namespace tandem::jit::ir
