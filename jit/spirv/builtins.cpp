// The built-in inputs that the pipeline provides.
#include <fmt/core.h>

#include "jit/spirv/interface.hpp"

namespace tandem::jit::spirv {
namespace {

using ir::Builtin;

Scalars laneMask(Context& context, spv::BuiltIn builtin) {
  const Scalar own = 1 << context.builder.builtin(Builtin::laneIndex);
  const Scalar all = (1 << context.builder.builtin(Builtin::laneCount)) - 1;
  const Scalar lower = own - 1;
  Scalar mask = own;
  if (builtin == spv::BuiltInSubgroupLtMask) mask = lower;
  if (builtin == spv::BuiltInSubgroupLeMask) mask = lower | own;
  if (builtin == spv::BuiltInSubgroupGeMask) mask = all & ~lower;
  if (builtin == spv::BuiltInSubgroupGtMask) mask = all & ~(lower | own);
  const Scalar zero = context.builder.integer(0);
  return {mask, zero, zero, zero};
}

}  // namespace

Scalars systemValue(Context& context, spv::BuiltIn builtin) {
  const auto several = [&](std::initializer_list<Builtin> components, Type type = Type::i32) {
    Scalars values;
    for (const Builtin which : components) values.push_back(context.builder.builtin(which, type));
    return values;
  };
  const auto one = [&](Builtin which, Type type = Type::i32) { return several({which}, type); };

  switch (builtin) {
    case spv::BuiltInDeviceIndex: return one(Builtin::deviceIndex);
    case spv::BuiltInViewIndex: return one(Builtin::shaderViewIndex);
    case spv::BuiltInSubgroupSize: return one(Builtin::laneCount);
    case spv::BuiltInSubgroupLocalInvocationId: return one(Builtin::laneIndex);
    case spv::BuiltInSubgroupEqMask:
    case spv::BuiltInSubgroupGeMask:
    case spv::BuiltInSubgroupGtMask:
    case spv::BuiltInSubgroupLeMask:
    case spv::BuiltInSubgroupLtMask: return laneMask(context, builtin);

    case spv::BuiltInVertexIndex: return one(Builtin::vertexIndex);
    case spv::BuiltInInstanceIndex: return one(Builtin::instanceIndex);
    case spv::BuiltInBaseVertex: return one(Builtin::baseVertex);
    case spv::BuiltInBaseInstance: return one(Builtin::baseInstance);
    case spv::BuiltInDrawIndex: return one(Builtin::drawIndex);

    case spv::BuiltInPrimitiveId: return one(Builtin::primitiveId);
    case spv::BuiltInInvocationId: return one(Builtin::invocationId);
    case spv::BuiltInPatchVertices: return one(Builtin::patchVertices);
    case spv::BuiltInTessCoord:
      return several({Builtin::tessellationU, Builtin::tessellationV, Builtin::tessellationW},
                     Type::f32);

    case spv::BuiltInFragCoord:
      return several(
          {Builtin::fragmentX, Builtin::fragmentY, Builtin::fragmentZ, Builtin::fragmentW},
          Type::f32);
    case spv::BuiltInPointCoord: return several({Builtin::pointX, Builtin::pointY}, Type::f32);
    case spv::BuiltInFrontFacing: return one(Builtin::frontFacing, Type::boolean);
    case spv::BuiltInSampleMask: return one(Builtin::sampleMask);
    case spv::BuiltInHelperInvocation:
      return {context.builder.emit(Op::isHelper, Type::boolean, {})};
    case spv::BuiltInLayer: return one(Builtin::layer);
    case spv::BuiltInSampleId:
      context.shader.info.runsPerSample = true;
      return one(Builtin::sampleIndex);
    case spv::BuiltInSamplePosition:
      context.shader.info.runsPerSample = true;
      return several({Builtin::samplePositionX, Builtin::samplePositionY}, Type::f32);

    case spv::BuiltInWorkgroupId:
      return several({Builtin::workgroupX, Builtin::workgroupY, Builtin::workgroupZ});
    case spv::BuiltInNumWorkgroups:
      return several(
          {Builtin::workgroupCountX, Builtin::workgroupCountY, Builtin::workgroupCountZ});
    case spv::BuiltInLocalInvocationId:
      return several({Builtin::localX, Builtin::localY, Builtin::localZ});
    case spv::BuiltInLocalInvocationIndex: return one(Builtin::localIndex);
    case spv::BuiltInSubgroupId: return one(Builtin::subgroupIndex);
    case spv::BuiltInGlobalInvocationId:
      return several({Builtin::globalX, Builtin::globalY, Builtin::globalZ});
    case spv::BuiltInNumSubgroups: return one(Builtin::subgroupCount);
    default:
      throw ir::ShaderError{fmt::format("it reads built-in {}", static_cast<uint32_t>(builtin))};
  }
}

}  // namespace tandem::jit::spirv
