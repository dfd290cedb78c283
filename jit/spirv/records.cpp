// How tessellation and geometry shaders reach the records of a `StageRun`: by plain loads and
// stores, so that nothing after translation needs to know of these stages.
#include <algorithm>
#include <cstddef>

#include "jit/abi/context.hpp"
#include "jit/spirv/interface_layout.hpp"

namespace tandem::jit::spirv {
namespace {

Scalar recordAt(Scalar first, Scalar index) {
  return apply(Op::offsetPointer, first, convertUnsigned(Type::i64, index * StageIoLayout::bytes));
}

}  // namespace

Scalar Translator::runField(size_t offset, Type type) {
  return loadField(builder_.builtin(ir::Builtin::stageRun, Type::pointer), offset, type);
}

Scalar Translator::runElement(size_t arrayOffset, Type type, Scalar index) {
  return loadField(runField(arrayOffset, Type::pointer), 0, type, index);
}

Scalar Translator::primitiveInRun() {
  if (source_.stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT)
    return builder_.builtin(ir::Builtin::workgroupX);
  if (source_.stage != VK_SHADER_STAGE_GEOMETRY_BIT) return builder_.integer(0);
  return apply(Op::divideUnsigned, builder_.builtin(ir::Builtin::runIndex),
               shader_.geometryInvocations);
}

Scalar Translator::recordOf(const Reference& reference) {
  const auto inPatch = [&](uint32_t vertices) {
    return reference.vertex ? apply(Op::minimumUnsigned, reference.vertex, vertices - 1) + 1
                            : builder_.integer(0);
  };
  if (reference.variable->output)
    return recordAt(
        runField(offsetof(StageRun, outputs), Type::pointer),
        primitiveInRun() * (shader_.outputVertices + 1) + inPatch(shader_.outputVertices));

  const Scalar inputs = runField(offsetof(StageRun, inputs), Type::pointer);
  if (source_.stage == VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT || !reference.vertex)
    return recordAt(inputs, inPatch(maxPatchVertices));
  const Scalar count = runField(offsetof(StageRun, inputVertices), Type::i32);
  const Scalar vertex = apply(Op::minimumUnsigned, reference.vertex, count - 1);
  return recordAt(inputs, runElement(offsetof(StageRun, indices), Type::i32,
                                     primitiveInRun() * count + vertex));
}

void Translator::storeWord(Scalar record, uint32_t word, Scalar value, Scalar allowed) {
  builder_.emit(Op::store, value.type(), {record, builder_.integer(0), allowed, value},
                ir::toImmediate(ir::Access{.offsetBytes = word * 4, .memory = ir::Memory::device}));
}

Scalars Translator::loadFromRecords(const Reference& reference) {
  const InterfaceVariable& variable = *reference.variable;
  if (variable.perVertex && !reference.vertex) {
    Scalars all;
    for (uint32_t vertex = 0; vertex < reference.type->length; ++vertex) {
      Reference one = reference;
      step(one, builder_.integer(vertex));
      std::ranges::copy(loadFromRecords(one), std::back_inserter(all));
    }
    return all;
  }

  const Scalar record = recordOf(reference);
  const ir::Memory memory = variable.output ? ir::Memory::device : ir::Memory::constant;
  return readIndexed(reference, [&](uint32_t index) {
    return fromWords(variable.scalars.at(index), [&](uint32_t word, Type type) {
      const Scalar loaded =
          builder_.emit(Op::load, type, {record, builder_.integer(0), builder_.boolean(true)},
                        ir::toImmediate(ir::Access{.offsetBytes = word * 4, .memory = memory}));
      return builder_.emit(Op::extract, type, {loaded});
    });
  });
}

void Translator::storeToRecords(const Reference& reference, const Scalars& values) {
  const InterfaceVariable& variable = *reference.variable;
  if (variable.perVertex && !reference.vertex) {
    for (uint32_t vertex = 0; vertex < reference.type->length; ++vertex) {
      Reference one = reference;
      step(one, builder_.integer(vertex));
      const auto own =
          std::span{values}.subspan(vertex * variable.scalars.size(), variable.scalars.size());
      storeToRecords(one, {own.begin(), own.end()});
    }
    return;
  }

  const Scalar record = recordOf(reference);
  writeIndexed(reference, values, [&](uint32_t index, Scalar value, Scalar chosen) {
    const InterfaceScalar& scalar = variable.scalars.at(index);
    if (scalar.type != value.type()) return;
    uint32_t word = scalar.place.word;
    for (const Scalar part : toWords(value, scalar)) storeWord(record, word++, part, chosen);
  });
}

void Translator::emitVertex(uint32_t stream) {
  const Scalar invocation = builder_.builtin(ir::Builtin::runIndex);
  const Scalar emitted = builder_.read(emissionSlots_);
  const Scalar strips = builder_.read(emissionSlots_ + 1);
  const Scalar fits = below(emitted, shader_.outputVertices);
  const Scalar record = recordAt(runField(offsetof(StageRun, outputs), Type::pointer),
                                 invocation * shader_.outputVertices + emitted);
  // A store that comes later in a loop can reach this too, so all outputs count.
  forEachOutput(false, [&](uint32_t word, Scalar value) { storeWord(record, word, value, fits); });
  storeWord(record, StageIoLayout::emission, (strips >> stream & 1) | stream * 2, fits);

  const Scalar count = select(fits, emitted + 1, emitted);
  builder_.emit(Op::store, Type::i32,
                {runField(offsetof(StageRun, emitted), Type::pointer), invocation * 4, fits, count},
                ir::toImmediate(ir::Access{.memory = ir::Memory::device}));
  builder_.write(emissionSlots_, count);
  builder_.write(emissionSlots_ + 1, strips | 1U << stream);
}

void Translator::endPrimitive(uint32_t stream) {
  builder_.write(emissionSlots_ + 1, builder_.read(emissionSlots_ + 1) & ~(1U << stream));
}

}  // namespace tandem::jit::spirv
