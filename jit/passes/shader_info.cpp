// The analysis that fills in `ShaderInfo`.
#include <algorithm>

#include "jit/ir/op_info.hpp"
#include "jit/ir/traversal.hpp"
#include "jit/passes/passes.hpp"
#include "jit/pipeline_state.hpp"

namespace tandem::jit::passes {
namespace {

void noteImage(ir::Shader& shader, const ir::Node& node) {
  ir::ShaderInfo& info = shader.info;
  const auto operation = node.detail<ir::ImageOperation>();
  ++info.imageOperations;
  info.writesMemory |= operation.action == ir::ImageAction::write;
  info.needsHelpers |= operation.usesSampler() && operation.lodSource == ir::LodSource::implicit;
  for (const uint32_t operand : {ir::ImageOperand::image, ir::ImageOperand::sampler}) {
    const auto place = fixedDescriptor(shader, node.operands[operand]);
    if (place && std::ranges::count(info.imageDescriptors, *place) == 0)
      info.imageDescriptors.push_back(*place);
  }
}

}  // namespace

void gatherShaderInfo(ir::Shader& shader) {
  ir::ShaderInfo& info = shader.info;
  forEachNode(shader, shader.body, [&](ir::Id id) {
    const ir::Node& node = shader.nodes[id];
    switch (node.op) {
      case Op::input: {
        const auto place = node.detail<ir::InputPlace>();
        if (shader.stage == VK_SHADER_STAGE_VERTEX_BIT && place.word / 4 >= maxVertexAttributes)
          throw ir::ShaderError{"it reads a built-in of another stage"};
        info.inputLocations |= uint64_t{1} << place.word / 4;
        info.interpolatesLinearly |= place.interpolation == ir::Interpolation::linear;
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
        const auto which = node.detail<ir::Builtin>();
        if ((builtinInfo(which).stages & shader.stage) == 0)
          throw ir::ShaderError{"it uses a built-in or a storage class of another stage"};
        info.observesSubgroup |= which == ir::Builtin::laneCount ||
                                 which == ir::Builtin::laneIndex ||
                                 which == ir::Builtin::subgroupIndex;
        break;
      }
      case Op::loop: info.hasLoop = true; break;
      case Op::demote: info.discards = true; break;
      case Op::barrier: info.hasBarrier = true; break;
      default: break;
    }
  });
}

}  // namespace tandem::jit::passes
