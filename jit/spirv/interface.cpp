#include "jit/spirv/interface.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "jit/spirv/memory.hpp"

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

Scalar input(Context& context, const InterfaceScalar& scalar, const Scalars& where) {
  return fromWords(scalar, [&](uint32_t word, Type type) {
    ir::InputPlace place = scalar.place;
    place.word = static_cast<uint8_t>(word);
    return context.builder.emit(Op::input, type, where, ir::toImmediate(place));
  });
}

uint32_t addCounter(ir::Builder& builder) {
  builder.addVariable(Type::i32);
  return builder.variableCount() - 1;
}

/// Emits the node for a vertex's values, or for the patch's where `vertex` is empty.
Scalar stageIoBlock(ir::Builder& builder, bool output, Scalar vertex) {
  const ir::Direction direction = output ? ir::Direction::output : ir::Direction::input;
  return builder.emit(Op::stageIoBlock, Type::pointer, {vertex}, ir::toImmediate(direction));
}

void storeWord(Scalar block, uint32_t word, Scalar value, Scalar allowed) {
  block.builder->emit(Op::storeStageIo, value.type(), {block, allowed, value}, word);
}

}  // namespace

StageInterface::StageInterface(Context& context)
    : context_{context},
      emittedVertices_{addCounter(context.builder)},
      openStrips_{addCounter(context.builder)} {}

Pointer StageInterface::declare(const Instruction& instruction, const DataType& pointee) {
  pointee.checkSize();
  const Decorations& decorations = context_.module.decorations(instruction.result);
  const bool output = instruction[0] == spv::StorageClassOutput;
  Pointer made{.type = &pointee,
               .length = pointee.scalarCount,
               .firstVariable = context_.builder.variableCount()};
  if (const auto builtin = decorations.find(spv::DecorationBuiltIn);
      builtin && !output && isSystemValue(static_cast<spv::BuiltIn>(*builtin))) {
    declareSystemValue(pointee, static_cast<spv::BuiltIn>(*builtin));
    return made;
  }

  const VkShaderStageFlagBits stage = context_.shader.stage;
  const bool ofPrimitive =
      output ? stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT
             : stage != VK_SHADER_STAGE_VERTEX_BIT && stage != VK_SHADER_STAGE_FRAGMENT_BIT;
  const bool perVertex =
      ofPrimitive && pointee.isArray() && !belongsToPatch(context_.module, decorations, &pointee);
  InterfaceVariable& variable = variables_.emplace_back(
      InterfaceVariable{layOutInterface(context_.module, perVertex ? *pointee.element : pointee,
                                        decorations, context_.shader),
                        output, perVertex});
  made.variable = &variable;
  made.length = static_cast<uint32_t>(variable.scalars.size());
  if (ofPrimitive) {
    made.space = Pointer::Space::stageIo;
    return made;
  }
  variable.firstVariable = addVariables(context_, pointee);
  variable.written.resize(made.length);
  if (!output)
    for (uint32_t index = 0; index < made.length; ++index)
      context_.builder.write(made.firstVariable + index,
                             input(context_, variable.scalars[index], {}));
  return made;
}

void StageInterface::declareSystemValue(const DataType& type, spv::BuiltIn builtin) {
  const uint32_t first = addVariables(context_, type);
  const Scalars values = systemValue(context_, builtin);
  for (uint32_t index = 0; index < type.scalarCount; ++index) {
    if (index >= values.size() || values[index].type() != type.scalar)
      throw ir::ShaderError{
          fmt::format("its built-in {} has the wrong type", static_cast<uint32_t>(builtin))};
    context_.builder.write(first + index, values[index]);
  }
  if (builtin == spv::BuiltInHelperInvocation) helperInvocation_ = first;
}

void StageInterface::demote() {
  context_.builder.emit(Op::demote, Type::none, {});
  if (helperInvocation_) context_.builder.write(*helperInvocation_, context_.builder.boolean(true));
}

void StageInterface::forEachOutput(bool onlyWritten,
                                   const std::function<void(uint32_t, Scalar)>& visit) {
  for (const InterfaceVariable& variable : variables_) {
    if (!variable.output || !variable.firstVariable) continue;
    for (uint32_t index = 0; index < variable.scalars.size(); ++index) {
      if (onlyWritten && !variable.written[index]) continue;
      uint32_t word = variable.scalars[index].place.word;
      const Scalar scalar = context_.builder.read(*variable.firstVariable + index);
      for (const Scalar value : toWords(scalar, variable.scalars[index])) visit(word++, value);
    }
  }
}

void StageInterface::writeOutputs() {
  forEachOutput(true, [&](uint32_t word, Scalar value) {
    context_.builder.emit(Op::output, Type::none, {value}, word);
  });
}

void StageInterface::emitVertex(uint32_t stream) {
  ir::Builder& builder = context_.builder;
  const Scalar emitted = builder.read(emittedVertices_);
  const Scalar strips = builder.read(openStrips_);
  const Scalar fits = below(emitted, context_.shader.outputVertices);
  const Scalar block = stageIoBlock(builder, true, emitted);
  // A store that comes later in a loop can reach this too, so all outputs count.
  forEachOutput(false, [&](uint32_t word, Scalar value) { storeWord(block, word, value, fits); });
  const Scalar continuesStrip = strips >> stream & 1;
  const Scalar count = select(fits, emitted + 1, emitted);
  builder.emit(Op::emitVertex, Type::none, {block, fits, continuesStrip, count}, stream);
  builder.write(emittedVertices_, count);
  builder.write(openStrips_, strips | 1U << stream);
}

void StageInterface::endPrimitive(uint32_t stream) {
  context_.builder.write(openStrips_, context_.builder.read(openStrips_) & ~(1U << stream));
}

Scalars interpolateAt(Context& context, const Instruction& instruction, ir::Sampling sampling) {
  const std::optional<Pointer>& source = context.values.object(instruction[2]).pointer;
  if (!source || source->variable == nullptr) unsupported(instruction);
  Scalars where = instruction.size() > 3 ? context.values.scalars(instruction[3]) : Scalars{};
  for (Scalar& value : where) value = widenHalf(value);
  return readIndexed(context, *source, [&](uint32_t index) {
    InterfaceScalar scalar = source->variable->scalars.at(index);
    scalar.place.sampling = sampling;
    return input(context, scalar, where);
  });
}

Scalars loadStageIo(Context& context, const Pointer& pointer) {
  const InterfaceVariable& variable = *pointer.variable;
  if (variable.perVertex && !pointer.vertex) {
    Scalars all;
    for (uint32_t vertex = 0; vertex < pointer.type->length; ++vertex) {
      Pointer one = pointer;
      descend(context, one, context.builder.integer(vertex));
      std::ranges::copy(loadStageIo(context, one), std::back_inserter(all));
    }
    return all;
  }

  const Scalar block = stageIoBlock(context.builder, variable.output, pointer.vertex);
  return readIndexed(context, pointer, [&](uint32_t index) {
    return fromWords(variable.scalars.at(index), [&](uint32_t word, Type type) {
      return context.builder.emit(Op::loadStageIo, type, {block}, word);
    });
  });
}

void storeStageIo(Context& context, const Pointer& pointer, const Scalars& values) {
  const InterfaceVariable& variable = *pointer.variable;
  if (variable.perVertex && !pointer.vertex) {
    for (uint32_t vertex = 0; vertex < pointer.type->length; ++vertex) {
      Pointer one = pointer;
      descend(context, one, context.builder.integer(vertex));
      const auto own =
          std::span{values}.subspan(vertex * variable.scalars.size(), variable.scalars.size());
      storeStageIo(context, one, {own.begin(), own.end()});
    }
    return;
  }

  const Scalar block = stageIoBlock(context.builder, variable.output, pointer.vertex);
  writeIndexed(context, pointer, values, [&](uint32_t index, Scalar value, Scalar chosen) {
    const InterfaceScalar& scalar = variable.scalars.at(index);
    if (scalar.type != value.type()) return;
    uint32_t word = scalar.place.word;
    for (const Scalar part : toWords(value, scalar)) storeWord(block, word++, part, chosen);
  });
}

}  // namespace tandem::jit::spirv
