// Access chains, loads, stores, atomics and barriers.
#include <algorithm>
#include <numeric>

#include "base/bits.hpp"
#include "jit/abi/descriptors.hpp"
#include "jit/abi/instrumentation.hpp"
#include "jit/spirv/translator.hpp"

namespace tandem::jit::spirv {
namespace {

using Space = Reference::Space;

Scalar toCell(Scalar value, Type cell) {
  if (value.type() == cell) return value;
  return convertUnsigned(cell, value.type() == Type::boolean ? value : asInteger(value));
}

Scalar fromCell(Scalar cell, Type type) {
  if (cell.type() == type) return cell;
  if (type == Type::boolean) return ~equal(cell, 0);
  return bitcast(type, convertUnsigned(integerType(bitsOf(type)), cell));
}

/// Calls `visit` with each value that a reference's run-time offset can have.
template <class Visit>
void forEachCandidate(const Reference& reference, const Visit& visit) {
  const uint64_t end = uint64_t{reference.fixedOffset} + reference.type->scalarCount;
  const uint32_t step = reference.offset ? std::max(reference.offsetStep, 1U) : UINT32_MAX;
  for (uint64_t offset = 0; offset + end <= reference.length; offset += step)
    visit(static_cast<uint32_t>(offset));
}

/// Moves a set of push-constant words, one bit each, to higher offsets.
uint64_t movedByBytes(uint64_t words, uint64_t bytes) {
  return bytes < maxPushConstantBytes ? words << bytes / sizeof(uint32_t) : 0;
}

std::optional<AtomicOp> atomicCombination(spv::Op op) {
  switch (op) {
    case spv::OpAtomicExchange: return AtomicOp::exchange;
    case spv::OpAtomicCompareExchange: return AtomicOp::compareExchange;
    case spv::OpAtomicIIncrement:
    case spv::OpAtomicIAdd: return AtomicOp::add;
    case spv::OpAtomicIDecrement:
    case spv::OpAtomicISub: return AtomicOp::subtract;
    case spv::OpAtomicSMin: return AtomicOp::minimum;
    case spv::OpAtomicUMin: return AtomicOp::minimumUnsigned;
    case spv::OpAtomicSMax: return AtomicOp::maximum;
    case spv::OpAtomicUMax: return AtomicOp::maximumUnsigned;
    case spv::OpAtomicAnd: return AtomicOp::bitAnd;
    case spv::OpAtomicOr: return AtomicOp::bitOr;
    case spv::OpAtomicXor: return AtomicOp::bitXor;
    default: return std::nullopt;
  }
}

}  // namespace

bool Translator::translateMemory(const Instruction& instruction) {
  switch (instruction.op) {
    case spv::OpAccessChain:
    case spv::OpInBoundsAccessChain:
    case spv::OpPtrAccessChain: accessChain(instruction); break;
    case spv::OpLoad: {
      constexpr uint32_t seesOthers =
          uint32_t{spv::MemoryAccessVolatileMask} | spv::MemoryAccessMakePointerVisibleMask;
      Reference source = reference(instruction[0]);
      source.coherent |= instruction.size() > 1 && (instruction[1] & seesOthers) != 0;
      define(instruction, load(source));
      break;
    }
    case spv::OpStore: store(reference(instruction[0]), scalars(instruction[1])); break;
    case spv::OpCopyMemory:
      store(reference(instruction[0]), load(reference(instruction[1])));
      break;
    case spv::OpArrayLength: {
      Reference array = reference(instruction[0]);
      step(array, builder_.integer(instruction[1]));
      if (!array.limit) unsupported(instruction);
      const Scalar bytes = max(array.limit - array.fixedOffset, 0);
      define(instruction, {apply(Op::divideUnsigned, bytes, arrayStride(*array.type))});
      break;
    }
    case spv::OpAtomicLoad: {
      Reference source = reference(instruction[0]);
      source.coherent = true;
      define(instruction, load(source));
      fenceFor(instruction[2]);
      break;
    }
    case spv::OpAtomicStore:
      fenceFor(instruction[2]);
      store(reference(instruction[0]), scalars(instruction[3]));
      break;
    case spv::OpControlBarrier:
      if (knownInteger(instruction[0]) == spv::ScopeWorkgroup && shader_.invocations() > 1)
        builder_.emit(Op::barrier, Type::none, {});
      [[fallthrough]];
    case spv::OpMemoryBarrier: builder_.emit(Op::fence, Type::none, {}); break;
    default: {
      const std::optional<AtomicOp> combine = atomicCombination(instruction.op);
      if (!combine) return false;
      atomic(instruction, *combine);
    }
  }
  return true;
}

void Translator::fenceFor(uint32_t semantics) {
  if (scalar(semantics).known() != 0) builder_.emit(Op::fence, Type::none, {});
}

Reference Translator::reference(uint32_t id) {
  const Object& pointer = object(id);
  if (pointer.reference) return *pointer.reference;
  if (pointer.scalars.size() != 1) throw ir::ShaderError{"it uses variable pointers"};
  return {.space = Space::buffer,
          .type = pointer.type->element,
          .base = pointer.scalars[0],
          .physical = true};
}

uint32_t Translator::arrayStride(const DataType& type) const {
  return module_.decorations(type.id).find(spv::DecorationArrayStride).value_or(0);
}

void Translator::accessChain(const Instruction& instruction) {
  Reference chain = reference(instruction[0]);
  auto indices = instruction.operands.subspan(1);
  if (instruction.op == spv::OpPtrAccessChain) {
    if (!chain.physical) unsupported(instruction);
    advance(chain, scalar(instruction[1]), arrayStride(*object(instruction[0]).type));
    indices = indices.subspan(1);
  }
  for (const uint32_t index : indices) step(chain, scalar(index));
  objects_[instruction.result] = {.type = &type(instruction.type),
                                  .scalars = chain.physical ? Scalars{chain.base} : Scalars{},
                                  .reference = chain};
}

void Translator::step(Reference& reference, Scalar index) {
  const DataType& outer = *reference.type;
  const auto member = static_cast<uint32_t>(outer.isStruct() ? index.known().value_or(0) : 0);
  reference.type = &outer.part(member);

  if (reference.space == Space::records && reference.variable->perVertex && !reference.vertex) {
    reference.vertex = convert(Type::i32, index);
  } else if (reference.space == Space::descriptors) {
    advance(reference, index, reference.type->isArray() ? reference.type->length : 1);
    if (reference.type->isStruct()) reference = openBuffer(reference);
  } else if (reference.space != Space::buffer) {
    if (outer.isStruct())
      reference.fixedOffset += outer.firstScalarOf(member);
    else
      advance(reference, index, outer.element->scalarCount);
  } else if (outer.isStruct()) {
    const Decorations& layout = module_.decorations(outer.id, member);
    reference.matrixStride = layout.find(spv::DecorationMatrixStride).value_or(0);
    reference.rowMajor = layout.has(spv::DecorationRowMajor) && reference.matrixStride != 0;
    reference.coherent |=
        layout.has(spv::DecorationCoherent) || layout.has(spv::DecorationVolatile);
    advance(reference, builder_.integer(layout.find(spv::DecorationOffset).value_or(0)), 1);
  } else if (outer.isArray()) {
    advance(reference, index, arrayStride(outer), outer.length);
  } else {
    // The matrix stride parts the columns, or in a row-major matrix the components of a column.
    const bool byMatrixStride = (outer.kind == spv::OpTypeMatrix) != reference.rowMajor;
    advance(reference, index, byMatrixStride ? reference.matrixStride : bytesOf(outer.scalar),
            outer.length);
  }
}

/// `count` is the number of values that a valid index can have.
void Translator::advance(Reference& reference, Scalar index, uint32_t stride, uint32_t count) {
  if (reference.physical) {
    reference.base = reference.base + convert(Type::i64, index) * stride;
    return;
  }
  index = convert(Type::i32, index);
  // A wild constant index goes the way of a variable one, and is checked like one.
  constexpr uint64_t maxFixedOffset = 1U << 28;
  if (const auto known = index.known();
      known && reference.fixedOffset + *known * stride < maxFixedOffset) {
    reference.fixedOffset += static_cast<uint32_t>(*known) * stride;
    return;
  }
  // A product that wrapped around could land inside the buffer.
  if (source_.exactBounds && reference.limit && stride != 0)
    index = apply(Op::minimumUnsigned, index, INT32_MAX / stride + 1U);
  reference.offset = reference.offset ? reference.offset + index * stride : index * stride;
  reference.offsetStep = std::gcd(reference.offsetStep, stride);
  const uint64_t atFirstElement = reference.pushWordOffsets;
  for (uint64_t element = 1; element < std::min(count, maxPushConstantBytes); ++element)
    reference.pushWordOffsets |= movedByBytes(atFirstElement, element * stride);
}

void Translator::listCells(const Reference& reference, std::vector<Cell>& cells) {
  const DataType& type = *reference.type;
  if (type.length == 0) {
    if (type.scalarCount != 0) cells.push_back({reference.fixedOffset, type.scalar});
    return;
  }
  for (uint32_t index = 0; index < type.length; ++index) {
    Reference part = reference;
    step(part, builder_.integer(index));
    listCells(part, cells);
  }
}

void Translator::resolvePhysical(Reference& reference) {
  reference.physical = false;
  reference.address = reference.base;
  if (source_.instrumented) {
    // A wild address counts as one in slot 0, which has no room.
    const Scalar slot = convert(Type::i32, reference.address >> addressOffsetBits);
    const Scalar sound = below(slot, slotCount) &
                         equal(reference.address & (lowBits(addressOffsetBits) - UINT32_MAX), 0);
    const Scalar sizes = loadField(builder_.builtin(ir::Builtin::instrumentation, Type::pointer),
                                   offsetof(InstrumentationContext, sizes), Type::pointer);
    const Scalar size = loadField(sizes, 0, Type::i32, select(sound, slot, builder_.integer(0)));
    const Scalar room =
        size - apply(Op::minimumUnsigned, convert(Type::i32, reference.address), size);
    reference.limit = apply(Op::minimumUnsigned, room, INT32_MAX);
    reference.base = select(sound, reference.address, builder_.constant(Type::i64, 0));
  }
  reference.base = resolveAddress(reference.base);
}

void Translator::forEachAccess(Reference reference, ir::Touching touching,
                               const AccessVisitor& visit) {
  if (reference.physical) resolvePhysical(reference);
  std::vector<Cell> cells;
  listCells(reference, cells);
  Scalar offset = reference.offset ? reference.offset : builder_.integer(0);
  if (reference.space == Space::shared) offset = offset * bytesOf(reference.cell);
  if (reference.space == Space::shared && source_.instrumented && touching.writes) {
    reference.limit = builder_.integer(reference.length * bytesOf(reference.cell));
    reference.address = builder_.constant(Type::i64, static_cast<uint64_t>(sharedVariableAddress));
  }
  for (Cell& cell : cells) {
    if (reference.space == Space::shared)
      cell = {cell.offsetBytes * bytesOf(reference.cell), reference.cell};
    else if (cell.type == Type::boolean)
      cell.type = Type::i32;
  }

  // Run-time offsets are checked even without robust access: helper lanes work on extrapolated
  // values, and a GPU would survive their loads.
  const bool checked =
      reference.limit && (reference.offset || source_.robustBufferAccess || source_.instrumented);
  for (size_t first = 0; first < cells.size();) {
    const auto [start, type] = cells[first];
    uint8_t count = 1;
    while (count < (source_.exactBounds ? 1 : 4) && bytesOf(type) == 4 &&
           first + count < cells.size() && cells[first + count].type == type &&
           cells[first + count].offsetBytes == start + count * 4U)
      ++count;
    const uint32_t lastByte = start + count * bytesOf(type) - 1;
    for (uint64_t byte = start; byte <= lastByte; byte += sizeof(uint32_t))
      shader_.info.usedPushWords |= movedByBytes(reference.pushWordOffsets, byte);
    const Scalar allowed =
        checked ? below(offset, max(reference.limit - lastByte, 0)) : builder_.boolean(true);
    if (source_.instrumented && reference.address) {
      touching.offsetBytes = start;
      touching.bytes = static_cast<uint8_t>(lastByte + 1 - start);
      touching.robust = reference.robust;
      builder_.emit(Op::touch, Type::none, {reference.address, offset, allowed},
                    ir::toImmediate(touching));
    }
    visit({reference.base, offset, allowed}, type,
          {.offsetBytes = start,
           .count = count,
           .memory = reference.memory,
           .coherent = reference.coherent});
    first += count;
  }
}

Scalar Translator::localIndex(const Reference& reference, uint32_t scalar) {
  Scalar index = builder_.integer(reference.fixedOffset + scalar);
  if (reference.offset) index = reference.offset + index;
  return apply(Op::minimumUnsigned, index, reference.length - 1);
}

Scalars Translator::readIndexed(const Reference& reference,
                                const std::function<Scalar(uint32_t)>& read) {
  Scalars values = zeros(*reference.type);
  forEachCandidate(reference, [&](uint32_t offset) {
    for (uint32_t index = 0; index < values.size(); ++index) {
      const Scalar value = read(reference.fixedOffset + offset + index);
      if (value.type() != values[index].type()) continue;
      values[index] =
          offset == 0 ? value : select(equal(reference.offset, offset), value, values[index]);
    }
  });
  return values;
}

void Translator::writeIndexed(const Reference& reference, const Scalars& values,
                              const std::function<void(uint32_t, Scalar, Scalar)>& write) {
  forEachCandidate(reference, [&](uint32_t offset) {
    const Scalar chosen =
        reference.offset ? equal(reference.offset, offset) : builder_.boolean(true);
    uint32_t index = reference.fixedOffset + offset;
    for (const Scalar value : values) write(index++, value, chosen);
  });
}

Scalars Translator::load(const Reference& reference) {
  const std::vector<Type> types = reference.type->scalarTypes();
  switch (reference.space) {
    case Space::slots:
      return readIndexed(reference,
                         [&](uint32_t index) { return builder_.read(reference.first + index); });
    case Space::records: return loadFromRecords(reference);
    case Space::localArray:
      return generate(types.size(), [&](uint32_t index) {
        const Scalar cell = builder_.emit(Op::loadLocal, reference.cell,
                                          {localIndex(reference, index)}, reference.first);
        return fromCell(cell, types[index]);
      });
    case Space::descriptors: {
      const DataType* single = reference.type;
      while (single->isArray()) single = single->element;
      return generate(types.size(), [&](uint32_t index) {
        Reference element = reference;
        element.fixedOffset += index / single->scalarCount;
        return descriptorAt(element);
      });
    }
    default: break;
  }

  Scalars values;
  const auto loadPart = [&](const Scalars& operands, Type type, ir::Access access) {
    const Scalar loaded = builder_.emit(Op::load, type, operands, ir::toImmediate(access));
    for (uint32_t index = 0; index < access.count; ++index)
      values.push_back(
          fromCell(builder_.emit(Op::extract, type, {loaded}, index), types.at(values.size())));
  };
  forEachAccess(reference, {.reads = true}, loadPart);
  return values;
}

void Translator::store(const Reference& reference, const Scalars& values) {
  reference.type->checkSize();
  builder_.spend(values.size() + reference.type->partCount);
  if (values.size() != reference.type->scalarCount || reference.space == Space::descriptors ||
      (reference.type->kind == spv::OpTypePointer && values.empty()))
    throw ir::ShaderError{"it stores a value that does not fit its variable"};

  if (reference.space == Space::slots) {
    writeIndexed(reference, values, [&](uint32_t index, Scalar value, Scalar chosen) {
      const uint32_t slot = reference.first + index;
      const Scalar old = builder_.read(slot);
      if (old.type() == value.type()) builder_.write(slot, select(chosen, value, old));
      writtenSlots_.insert(slot);
    });
  } else if (reference.space == Space::records) {
    storeToRecords(reference, values);
  } else if (reference.space == Space::localArray) {
    for (uint32_t index = 0; index < values.size(); ++index)
      builder_.emit(Op::storeLocal, reference.cell,
                    {localIndex(reference, index), toCell(values[index], reference.cell)},
                    reference.first);
  } else {
    size_t next = 0;
    forEachAccess(reference, {.writes = true}, [&](Scalars operands, Type type, ir::Access access) {
      for (uint32_t index = 0; index < access.count; ++index)
        operands.push_back(toCell(values.at(next++), type));
      builder_.emit(Op::store, type, operands, ir::toImmediate(access));
    });
  }
}

void Translator::atomic(const Instruction& instruction, AtomicOp combine) {
  const Reference target = reference(instruction[0]);
  const Type valueType = target.type->scalar;
  if ((target.space != Space::buffer && target.space != Space::shared) || isFloat(valueType))
    unsupported(instruction);

  constexpr ir::Touching both{.reads = true, .writes = true};
  forEachAccess(target, both, [&](Scalars operands, Type, ir::Access access) {
    if (combine == AtomicOp::compareExchange)
      operands.insert(operands.end(), {scalar(instruction[4]), scalar(instruction[5])});
    else
      operands.push_back(instruction.size() > 3 ? scalar(instruction[3])
                                                : builder_.constant(valueType, 1));
    access.atomic = combine;
    define(instruction, {builder_.emit(Op::atomic, valueType, operands, ir::toImmediate(access))});
  });
}

}  // namespace tandem::jit::spirv
