// The passes that know how each stage gets its built-ins, inputs and outputs.
#include <cstddef>
#include <set>

#include "jit/abi/context.hpp"
#include "jit/passes/rewrite.hpp"

namespace tandem::jit::passes {
namespace {

using ir::Builder;
using ir::Builtin;

Scalar runField(Builder& builder, size_t offset, Type type) {
  return loadField(builder.builtin(Builtin::stageRun, Type::pointer), offset, type);
}

/// An element of an array to which the `StageRun` points.
Scalar runElement(size_t pointerOffset, Type type, Scalar index) {
  return loadField(runField(*index.builder, pointerOffset, Type::pointer), 0, type, index);
}

/// The index in the `StageRun` of the invocation's input primitive or patch.
Scalar primitiveInRun(Builder& builder) {
  const ir::Shader& shader = builder.shader();
  if (shader.stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT)
    return builder.builtin(Builtin::workgroupX);
  if (shader.stage != VK_SHADER_STAGE_GEOMETRY_BIT) return builder.integer(0);
  return apply(Op::divideUnsigned, builder.builtin(Builtin::runIndex), shader.geometryInvocations);
}

Scalar systemValue(Scalar node, const ShaderSource& source) {
  Builder& builder = *node.builder;
  const ir::Shader& shader = builder.shader();
  const auto global = [&](Builtin workgroup, Builtin local, size_t axis) {
    const Scalar first = builder.builtin(workgroup) * shader.workgroupSize[axis];
    return first + builder.builtin(local);
  };
  const auto tessellationCoordinate = [&](size_t axis) {
    return runElement(offsetof(StageRun, coordinates) + axis * sizeof(void*), Type::f32,
                      builder.builtin(Builtin::runIndex));
  };
  switch (node.node().detail<Builtin>()) {
    case Builtin::shaderViewIndex:
      return builder.builtin(source.viewIndexFromDeviceIndex ? Builtin::deviceIndex
                                                             : Builtin::viewIndex);
    case Builtin::globalX: return global(Builtin::workgroupX, Builtin::localX, 0);
    case Builtin::globalY: return global(Builtin::workgroupY, Builtin::localY, 1);
    case Builtin::globalZ: return global(Builtin::workgroupZ, Builtin::localZ, 2);
    case Builtin::subgroupCount: {
      const Scalar lanes = builder.builtin(Builtin::laneCount);
      return (lanes + (shader.invocations() - 1)) / lanes;
    }
    case Builtin::primitiveId:
      if (shader.stage == VK_SHADER_STAGE_FRAGMENT_BIT)
        return builder.builtin(Builtin::primitiveIndex);
      return runElement(offsetof(StageRun, primitiveIds), Type::i32, primitiveInRun(builder));
    case Builtin::invocationId: {
      if (shader.stage != VK_SHADER_STAGE_GEOMETRY_BIT) return builder.builtin(Builtin::localIndex);
      const Scalar first = primitiveInRun(builder) * shader.geometryInvocations;
      return builder.builtin(Builtin::runIndex) - first;
    }
    case Builtin::patchVertices:
      return runField(builder, offsetof(StageRun, inputVertices), Type::i32);
    case Builtin::tessellationU: return tessellationCoordinate(0);
    case Builtin::tessellationV: return tessellationCoordinate(1);
    case Builtin::tessellationW: return tessellationCoordinate(2);
    default: return node;
  }
}

Scalar recordAt(Scalar first, Scalar index) {
  return apply(Op::offsetPointer, first, convertUnsigned(Type::i64, index * StageIoLayout::bytes));
}

/// A patch's own record comes first, then those of its vertices. `vertex` is empty for the former.
Scalar recordInPatch(Builder& builder, Scalar vertex, uint32_t vertexCount) {
  return vertex ? apply(Op::minimumUnsigned, vertex, vertexCount - 1) + 1 : builder.integer(0);
}

Scalar inputRecord(Builder& builder, Scalar vertex) {
  const Scalar inputs = runField(builder, offsetof(StageRun, inputs), Type::pointer);
  if (builder.shader().stage == VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT || !vertex)
    return recordAt(inputs, recordInPatch(builder, vertex, maxPatchVertices));
  const Scalar count = runField(builder, offsetof(StageRun, inputVertices), Type::i32);
  const Scalar clamped = apply(Op::minimumUnsigned, vertex, count - 1);
  return recordAt(inputs, runElement(offsetof(StageRun, indices), Type::i32,
                                     primitiveInRun(builder) * count + clamped));
}

Scalar outputRecord(Builder& builder, Scalar vertex) {
  const uint32_t vertexCount = builder.shader().outputVertices;
  Scalar index;
  if (builder.shader().stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT) {
    const Scalar inPatch = recordInPatch(builder, vertex, vertexCount);
    index = primitiveInRun(builder) * (vertexCount + 1) + inPatch;
  } else {
    index = builder.builtin(Builtin::runIndex) * vertexCount + vertex;
  }
  return recordAt(runField(builder, offsetof(StageRun, outputs), Type::pointer), index);
}

ir::Access wordAccess(uint64_t word, ir::Memory memory) {
  return {.offsetBytes = static_cast<uint32_t>(word * sizeof(uint32_t)), .memory = memory};
}

void storeWord(Scalar record, uint64_t word, Scalar allowed, Scalar value) {
  ir::Builder& builder = *record.builder;
  builder.emit(Op::store, value.type(), {record, builder.integer(0), allowed, value},
               ir::toImmediate(wordAccess(word, ir::Memory::device)));
}

void lowerEmitVertex(Scalar node) {
  Builder& builder = *node.builder;
  const Scalar allowed = node.operand(1);
  const uint64_t stream = node.node().immediate;
  storeWord(node.operand(0), StageIoLayout::emission, allowed, node.operand(2) | stream << 1);
  builder.emit(Op::store, Type::i32,
               {runField(builder, offsetof(StageRun, emitted), Type::pointer),
                builder.builtin(Builtin::runIndex) * sizeof(uint32_t), allowed, node.operand(3)},
               ir::toImmediate(ir::Access{.memory = ir::Memory::device}));
}

}  // namespace

void lowerSystemValues(const PassContext& context) {
  rewriteNodes(context, {Op::builtin},
               [&](Scalar node) { return systemValue(node, context.source); });
}

void lowerStageIo(const PassContext& context) {
  // Inputs are constant, but another invocation of the patch may write an output.
  std::set<ir::Id> outputRecords;
  const auto lower = [&](Scalar node) -> Scalar {
    Builder& builder = *node.builder;
    const Scalar first = node.operand(0);
    switch (node.node().op) {
      case Op::stageIoBlock: {
        if (node.node().detail<ir::Direction>() == ir::Direction::input)
          return inputRecord(builder, first);
        const Scalar record = outputRecord(builder, first);
        outputRecords.insert(record.id);
        return record;
      }
      case Op::loadStageIo: {
        const ir::Memory memory =
            outputRecords.contains(first.id) ? ir::Memory::device : ir::Memory::constant;
        const Scalar loaded =
            builder.emit(Op::load, node.type(), {first, builder.integer(0), builder.boolean(true)},
                         ir::toImmediate(wordAccess(node.node().immediate, memory)));
        return builder.emit(Op::extract, node.type(), {loaded});
      }
      case Op::storeStageIo:
        storeWord(first, node.node().immediate, node.operand(1), node.operand(2));
        return {};
      default: lowerEmitVertex(node); return {};
    }
  };
  rewriteNodes(context, {Op::stageIoBlock, Op::loadStageIo, Op::storeStageIo, Op::emitVertex},
               lower);
}

}  // namespace tandem::jit::passes
