// The built-in inputs that the pipeline provides.
#include <fmt/core.h>

#include <cstddef>

#include "jit/abi/context.hpp"
#include "jit/spirv/translator.hpp"

namespace tandem::jit::spirv {
namespace {

using ir::Builtin;

Builtin operator+(Builtin first, uint32_t axis) {
  return static_cast<Builtin>(static_cast<uint32_t>(first) + axis);
}

}  // namespace

void Translator::declareSystemValue(const DataType& type, spv::BuiltIn builtin) {
  const uint32_t first = addVariables(type);
  const Scalars values = systemValue(builtin);
  for (uint32_t index = 0; index < type.scalarCount; ++index) {
    if (index >= values.size() || values[index].type() != type.scalar)
      throw ir::ShaderError{
          fmt::format("its built-in {} has the wrong type", static_cast<uint32_t>(builtin))};
    builder_.write(first + index, values[index]);
  }
  if (builtin == spv::BuiltInHelperInvocation) helperSlot_ = first;
}

void Translator::demote() {
  builder_.emit(Op::demote, Type::none, {});
  if (helperSlot_) builder_.write(*helperSlot_, builder_.boolean(true));
}

Scalars Translator::systemValue(spv::BuiltIn builtin) {
  const auto several = [&](Builtin first, uint32_t axes, Type type = Type::i32) {
    return generate(axes, [&](uint32_t axis) { return builder_.builtin(first + axis, type); });
  };
  const auto one = [&](Builtin which, Type type = Type::i32) { return several(which, 1, type); };

  switch (builtin) {
    case spv::BuiltInDeviceIndex: return one(Builtin::deviceIndex);
    case spv::BuiltInViewIndex:
      return one(source_.viewIndexFromDeviceIndex ? Builtin::deviceIndex : Builtin::viewIndex);
    case spv::BuiltInSubgroupSize: return one(Builtin::laneCount);
    case spv::BuiltInSubgroupLocalInvocationId: return one(Builtin::laneIndex);
    case spv::BuiltInSubgroupEqMask:
    case spv::BuiltInSubgroupGeMask:
    case spv::BuiltInSubgroupGtMask:
    case spv::BuiltInSubgroupLeMask:
    case spv::BuiltInSubgroupLtMask: return laneMask(builtin);

    case spv::BuiltInVertexIndex: return one(Builtin::vertexIndex);
    case spv::BuiltInInstanceIndex: return one(Builtin::instanceIndex);
    case spv::BuiltInBaseVertex: return one(Builtin::baseVertex);
    case spv::BuiltInBaseInstance: return one(Builtin::baseInstance);
    case spv::BuiltInDrawIndex: return one(Builtin::drawIndex);

    case spv::BuiltInPrimitiveId:
      if (source_.stage == VK_SHADER_STAGE_FRAGMENT_BIT) return one(Builtin::primitiveIndex);
      return {runElement(offsetof(StageRun, primitiveIds), Type::i32, primitiveInRun())};
    case spv::BuiltInInvocationId:
      if (source_.stage != VK_SHADER_STAGE_GEOMETRY_BIT) return one(Builtin::localIndex);
      return {builder_.builtin(Builtin::runIndex) - primitiveInRun() * shader_.geometryInvocations};
    case spv::BuiltInPatchVertices: return {runField(offsetof(StageRun, inputVertices), Type::i32)};
    case spv::BuiltInTessCoord:
      return generate(3, [&](uint32_t axis) {
        return runElement(offsetof(StageRun, coordinates) + axis * sizeof(void*), Type::f32,
                          builder_.builtin(Builtin::runIndex));
      });

    case spv::BuiltInFragCoord: return several(Builtin::fragmentX, 4, Type::f32);
    case spv::BuiltInPointCoord: return several(Builtin::pointX, 2, Type::f32);
    case spv::BuiltInFrontFacing: return one(Builtin::frontFacing, Type::boolean);
    case spv::BuiltInSampleMask: return one(Builtin::sampleMask);
    case spv::BuiltInHelperInvocation: return {builder_.emit(Op::isHelper, Type::boolean, {})};
    case spv::BuiltInLayer: return one(Builtin::layer);
    case spv::BuiltInSampleId: shader_.info.runsPerSample = true; return one(Builtin::sampleIndex);
    case spv::BuiltInSamplePosition:
      shader_.info.runsPerSample = true;
      return several(Builtin::samplePositionX, 2, Type::f32);

    case spv::BuiltInWorkgroupId: return several(Builtin::workgroupX, 3);
    case spv::BuiltInNumWorkgroups: return several(Builtin::workgroupCountX, 3);
    case spv::BuiltInLocalInvocationId: return several(Builtin::localX, 3);
    case spv::BuiltInLocalInvocationIndex: return one(Builtin::localIndex);
    case spv::BuiltInSubgroupId: return one(Builtin::subgroupIndex);
    case spv::BuiltInGlobalInvocationId:
      return generate(3, [&](uint32_t axis) {
        return builder_.builtin(Builtin::workgroupX + axis) * shader_.workgroupSize[axis] +
               builder_.builtin(Builtin::localX + axis);
      });
    case spv::BuiltInNumSubgroups: {
      const Scalar lanes = builder_.builtin(Builtin::laneCount);
      return {(lanes + (shader_.invocations() - 1)) / lanes};
    }
    default:
      throw ir::ShaderError{fmt::format("it reads built-in {}", static_cast<uint32_t>(builtin))};
  }
}

Scalars Translator::laneMask(spv::BuiltIn builtin) {
  const Scalar own = 1 << builder_.builtin(Builtin::laneIndex);
  const Scalar all = (1 << builder_.builtin(Builtin::laneCount)) - 1;
  const Scalar lower = own - 1;
  Scalar mask = own;
  if (builtin == spv::BuiltInSubgroupLtMask) mask = lower;
  if (builtin == spv::BuiltInSubgroupLeMask) mask = lower | own;
  if (builtin == spv::BuiltInSubgroupGeMask) mask = all & ~lower;
  if (builtin == spv::BuiltInSubgroupGtMask) mask = all & ~(lower | own);
  const Scalar zero = builder_.integer(0);
  return {mask, zero, zero, zero};
}

}  // namespace tandem::jit::spirv
