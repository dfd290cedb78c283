// Inputs, outputs and built-in variables. Each is a run of slots: inputs are filled when the
// shader starts, and outputs read when it ends.
#include <fmt/core.h>

#include <algorithm>

#include "jit/spirv/translator.hpp"

namespace tandem::jit::spirv {
namespace {

using ir::Builtin;

Builtin operator+(Builtin first, uint32_t axis) {
  return static_cast<Builtin>(static_cast<uint32_t>(first) + axis);
}

std::optional<ir::OutputKind> outputKind(spv::BuiltIn builtin) {
  switch (builtin) {
    case spv::BuiltInPosition: return ir::OutputKind::position;
    case spv::BuiltInPointSize: return ir::OutputKind::pointSize;
    case spv::BuiltInClipDistance: return ir::OutputKind::clipDistance;
    case spv::BuiltInCullDistance: return ir::OutputKind::cullDistance;
    case spv::BuiltInFragDepth: return ir::OutputKind::depth;
    case spv::BuiltInSampleMask: return ir::OutputKind::sampleMask;
    default: return std::nullopt;
  }
}

ir::InputPlace interpolationOf(const Decorations& decorations, Type type) {
  ir::InputPlace place;
  if (decorations.has(spv::DecorationFlat) || !isFloat(type)) return place;
  place.interpolation = decorations.has(spv::DecorationNoPerspective)
                            ? ir::Interpolation::linear
                            : ir::Interpolation::perspective;
  if (decorations.has(spv::DecorationCentroid)) place.sampling = ir::Sampling::centroid;
  if (decorations.has(spv::DecorationSample)) place.sampling = ir::Sampling::ownSample;
  return place;
}

}  // namespace

void Translator::bindInterface(const DataType& type, const Decorations& decorations,
                               InterfaceCursor& cursor) {
  if (const auto builtin = decorations.find(spv::DecorationBuiltIn))
    return bindBuiltin(type, static_cast<spv::BuiltIn>(*builtin), cursor);
  cursor.location = decorations.find(spv::DecorationLocation).value_or(cursor.location);
  if (!type.isStruct() && !type.isArray() && type.kind != spv::OpTypeMatrix)
    return bindLocation(type, decorations, cursor);

  for (uint32_t index = 0; index < type.length; ++index) {
    // Parts inherit all but the location, which runs on.
    Decorations inner = type.isStruct() ? module_.decorations(type.id, index) : Decorations{};
    if (!inner.has(spv::DecorationLocation)) inner.add(spv::DecorationLocation, cursor.location);
    inner.addAll(decorations);
    bindInterface(type.part(index), inner, cursor);
  }
}

void Translator::bindLocation(const DataType& type, const Decorations& decorations,
                              InterfaceCursor& cursor) {
  const uint32_t firstComponent = decorations.find(spv::DecorationComponent).value_or(0);
  if (bitsOf(type.scalar) != 32)
    throw ir::ShaderError{"it has an input or an output that is not 32 bits wide"};
  if (cursor.location >= maxVaryingLocations || uint64_t{firstComponent} + type.scalarCount > 4)
    throw ir::ShaderError{
        fmt::format("it has an input or an output beyond location {}", maxVaryingLocations - 1)};

  const auto location = static_cast<uint8_t>(cursor.location++);
  for (uint32_t index = 0; index < type.scalarCount; ++index, ++cursor.slot) {
    const auto component = static_cast<uint8_t>(firstComponent + index);
    if (cursor.output) {
      const bool second = decorations.find(spv::DecorationIndex) == 1;
      outputs_.push_back(
          {cursor.slot,
           {second ? ir::OutputKind::secondColor : ir::OutputKind::generic, location, component}});
      continue;
    }
    ir::InputPlace place = interpolationOf(decorations, type.scalar);
    place.location = location;
    place.component = component;
    shader_.traits.runsPerSample |= decorations.has(spv::DecorationSample);
    inputsBySlot_[cursor.slot] = builder_.emit(Op::input, type.scalar, {}, ir::toImmediate(place));
    builder_.write(cursor.slot, inputsBySlot_[cursor.slot]);
  }
}

void Translator::bindBuiltin(const DataType& type, spv::BuiltIn builtin, InterfaceCursor& cursor) {
  const uint32_t first = std::exchange(cursor.slot, cursor.slot + type.scalarCount);
  if (cursor.output) {
    const std::optional<ir::OutputKind> kind = outputKind(builtin);
    if (!kind || type.scalarCount > maxDistances)
      throw ir::ShaderError{fmt::format("it writes built-in {}", static_cast<uint32_t>(builtin))};
    for (uint32_t index = 0; index < type.scalarCount; ++index)
      outputs_.push_back({first + index, {*kind, 0, static_cast<uint8_t>(index)}});
    return;
  }

  const Scalars values = builtinInput(builtin, type.scalarCount);
  const std::vector<Type> types = type.scalarTypes();
  for (uint32_t index = 0; index < types.size(); ++index) {
    if (index >= values.size() || values[index].type() != types[index])
      throw ir::ShaderError{
          fmt::format("its built-in {} has the wrong type", static_cast<uint32_t>(builtin))};
    builder_.write(first + index, values[index]);
    inputsBySlot_[first + index] = values[index];
  }
}

Scalar Translator::viewIndex() {
  return builder_.builtin(source_.viewIndexFromDeviceIndex ? Builtin::deviceIndex
                                                           : Builtin::viewIndex);
}

Scalars Translator::builtinInput(spv::BuiltIn builtin, uint32_t count) {
  const auto several = [&](Builtin first, uint32_t axes, Type type = Type::i32) {
    return generate(axes, [&](uint32_t axis) { return builder_.builtin(first + axis, type); });
  };
  const auto one = [&](Builtin which, Type type = Type::i32) { return several(which, 1, type); };

  switch (builtin) {
    case spv::BuiltInDeviceIndex: return one(Builtin::deviceIndex);
    case spv::BuiltInViewIndex: return {viewIndex()};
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

    case spv::BuiltInFragCoord: return several(Builtin::fragmentX, 4, Type::f32);
    case spv::BuiltInPointCoord: return several(Builtin::pointX, 2, Type::f32);
    case spv::BuiltInFrontFacing: return one(Builtin::frontFacing, Type::boolean);
    case spv::BuiltInPrimitiveId: return one(Builtin::primitiveIndex);
    case spv::BuiltInSampleMask: return one(Builtin::sampleMask);
    case spv::BuiltInHelperInvocation: return {builder_.emit(Op::isHelper, Type::boolean, {})};
    // No stage can choose another yet.
    case spv::BuiltInLayer:
    case spv::BuiltInViewportIndex: return {builder_.integer(0)};
    case spv::BuiltInSampleId:
      shader_.traits.runsPerSample = true;
      return one(Builtin::sampleIndex);
    case spv::BuiltInSamplePosition:
      shader_.traits.runsPerSample = true;
      return several(Builtin::samplePositionX, 2, Type::f32);
    case spv::BuiltInClipDistance:
    case spv::BuiltInCullDistance:
      return generate(std::min(count, maxDistances), [&](uint32_t index) {
        const uint32_t first =
            builtin == spv::BuiltInClipDistance ? ir::clipLocation : ir::cullLocation;
        const ir::InputPlace place{static_cast<uint8_t>(first + index / 4),
                                   static_cast<uint8_t>(index % 4), ir::Interpolation::perspective};
        return builder_.emit(Op::input, Type::f32, {}, ir::toImmediate(place));
      });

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

Scalars Translator::interpolateAt(const Instruction& instruction, ir::Sampling sampling) {
  if (!object(instruction[2]).reference) unsupported(instruction);
  const Scalars where = instruction.size() > 3 ? scalars(instruction[3]) : Scalars{};
  return readSlots(reference(instruction[2]), [&](uint32_t slot) {
    const Scalar input = inputsBySlot_.at(slot);
    if (input.node().op != Op::input) return input;
    auto place = input.node().detail<ir::InputPlace>();
    place.sampling = sampling;
    return builder_.emit(Op::input, input.type(), where, ir::toImmediate(place));
  });
}

void Translator::writeOutputs() {
  for (const Output& output : outputs_)
    if (writtenSlots_.contains(output.slot))
      builder_.emit(Op::output, Type::none, {builder_.read(output.slot)},
                    ir::toImmediate(output.place));
}

}  // namespace tandem::jit::spirv
