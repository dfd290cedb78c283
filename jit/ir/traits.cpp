#include <algorithm>

#include "jit/ir/passes.hpp"

namespace tandem::jit::ir {
namespace {

void noteImage(Shader& shader, const Node& node) {
  Traits& traits = shader.traits;
  const auto operation = node.detail<ImageOperation>();
  ++traits.imageOperations;
  traits.writesMemory |= operation.action == ImageAction::write;
  traits.needsHelpers |= operation.usesSampler() && operation.lodSource == LodSource::implicit;
  for (const uint32_t operand : {ImageOperand::image, ImageOperand::sampler}) {
    const auto place = fixedDescriptor(shader, node.operands[operand]);
    if (place && std::ranges::count(traits.imageDescriptors, *place) == 0)
      traits.imageDescriptors.push_back(*place);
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
  Traits& traits = shader.traits;
  forEachNode(shader, shader.body, [&](Id id) {
    const Node& node = shader.nodes[id];
    switch (node.op) {
      case Op::input: {
        const auto place = node.detail<InputPlace>();
        traits.inputLocations |= uint64_t{1} << place.word / 4;
        traits.interpolatesLinearly |= place.interpolation == Interpolation::linear;
        break;
      }
      case Op::output: traits.outputs.set(node.immediate); break;
      case Op::readImage:
      case Op::writeImage: noteImage(shader, node); break;
      case Op::store:
      case Op::atomic: traits.writesMemory = true; break;
      case Op::derivative: traits.needsHelpers = true; break;
      case Op::readLane: traits.needsHelpers = traits.observesSubgroup = true; break;
      case Op::ballot:
      case Op::reduce: traits.observesSubgroup = true; break;
      case Op::builtin: {
        const auto which = node.detail<Builtin>();
        traits.observesSubgroup |= which == Builtin::laneCount || which == Builtin::laneIndex ||
                                   which == Builtin::subgroupIndex;
        break;
      }
      case Op::loop: traits.hasLoop = true; break;
      case Op::demote: traits.discards = true; break;
      case Op::barrier: traits.hasBarrier = true; break;
      default: break;
    }
  });
}

}  // namespace tandem::jit::ir
