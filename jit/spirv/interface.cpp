// Inputs and outputs. Those of one vertex or fragment are slots, filled when the shader starts and
// read when it ends; those that span a primitive or a patch stay in records.
#include "jit/spirv/interface_layout.hpp"

namespace tandem::jit::spirv {
namespace {

bool belongsToPatch(const Module& module, const Decorations& decorations, const DataType* type) {
  while (type->isArray()) type = type->element;
  const auto builtin = decorations.find(spv::DecorationBuiltIn);
  return decorations.has(spv::DecorationPatch) ||
         module.decorations(type->id, 0).has(spv::DecorationPatch) ||
         builtin == spv::BuiltInTessLevelOuter || builtin == spv::BuiltInTessLevelInner;
}

/// An input that comes from the pipeline, not from the stage before.
bool isSystemValue(spv::BuiltIn builtin) {
  return !builtinWord(builtin) || builtin == spv::BuiltInPrimitiveId ||
         builtin == spv::BuiltInLayer || builtin == spv::BuiltInSampleMask;
}

}  // namespace

Reference Translator::declareInterface(const Instruction& instruction, const DataType& pointee) {
  pointee.checkSize();
  const Decorations& decorations = module_.decorations(instruction.result);
  const bool output = instruction[0] == spv::StorageClassOutput;
  Reference made{
      .type = &pointee, .first = builder_.variableCount(), .length = pointee.scalarCount};
  if (const auto builtin = decorations.find(spv::DecorationBuiltIn);
      builtin && !output && isSystemValue(static_cast<spv::BuiltIn>(*builtin))) {
    declareSystemValue(pointee, static_cast<spv::BuiltIn>(*builtin));
    return made;
  }

  const VkShaderStageFlagBits stage = source_.stage;
  const bool inRecords =
      output ? stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT
             : stage != VK_SHADER_STAGE_VERTEX_BIT && stage != VK_SHADER_STAGE_FRAGMENT_BIT;
  const bool perVertex =
      inRecords && pointee.isArray() && !belongsToPatch(module_, decorations, &pointee);
  InterfaceVariable& variable = interface_.emplace_back(InterfaceVariable{
      layOutInterface(module_, perVertex ? *pointee.element : pointee, decorations, shader_),
      output, perVertex});
  made.variable = &variable;
  made.length = static_cast<uint32_t>(variable.scalars.size());
  if (inRecords) {
    made.space = Reference::Space::records;
    return made;
  }
  variable.firstSlot = addVariables(pointee);
  if (!output)
    for (uint32_t index = 0; index < made.length; ++index)
      builder_.write(made.first + index, input(variable.scalars[index], {}));
  return made;
}

Scalar Translator::input(const InterfaceScalar& scalar, const Scalars& where) {
  return fromWords(scalar, [&](uint32_t word, Type type) {
    ir::InputPlace place = scalar.place;
    place.word = static_cast<uint8_t>(word);
    return builder_.emit(Op::input, type, where, ir::toImmediate(place));
  });
}

Scalars Translator::interpolateAt(const Instruction& instruction, ir::Sampling sampling) {
  const std::optional<Reference>& source = object(instruction[2]).reference;
  if (!source || source->variable == nullptr) unsupported(instruction);
  Scalars where = instruction.size() > 3 ? scalars(instruction[3]) : Scalars{};
  for (Scalar& value : where) value = widenHalf(value);
  return readIndexed(*source, [&](uint32_t index) {
    InterfaceScalar scalar = source->variable->scalars.at(index);
    scalar.place.sampling = sampling;
    return input(scalar, where);
  });
}

void Translator::forEachOutput(bool onlyWritten,
                               const std::function<void(uint32_t, Scalar)>& visit) {
  for (const InterfaceVariable& variable : interface_) {
    if (!variable.output || !variable.firstSlot) continue;
    for (uint32_t index = 0; index < variable.scalars.size(); ++index) {
      const uint32_t slot = *variable.firstSlot + index;
      if (onlyWritten && !writtenSlots_.contains(slot)) continue;
      uint32_t word = variable.scalars[index].place.word;
      for (const Scalar value : toWords(builder_.read(slot), variable.scalars[index]))
        visit(word++, value);
    }
  }
}

void Translator::writeOutputs() {
  forEachOutput(true, [&](uint32_t word, Scalar value) {
    builder_.emit(Op::output, Type::none, {value}, word);
  });
}

}  // namespace tandem::jit::spirv
