#include "jit/spirv/memory.hpp"

#include <algorithm>
#include <numeric>

#include "jit/abi/descriptors.hpp"
#include "jit/spirv/checks.hpp"
#include "jit/spirv/instructions.hpp"
#include "jit/spirv/interface.hpp"

namespace tandem::jit::spirv {
namespace {

using Space = Pointer::Space;

/// Whether offsets follow the module's layout decorations.
bool hasExplicitLayout(const Pointer& pointer) {
  return pointer.space == Space::buffer || pointer.space == Space::physical;
}

bool isInMemory(const Pointer& pointer) {
  return hasExplicitLayout(pointer) || pointer.space == Space::shared;
}

Scalar toCell(Scalar value, Type cell) {
  if (value.type() == cell) return value;
  return convertUnsigned(cell, value.type() == Type::boolean ? value : asInteger(value));
}

Scalar fromCell(Scalar cell, Type type) {
  if (cell.type() == type) return cell;
  if (type == Type::boolean) return ~equal(cell, 0);
  return bitcast(type, convertUnsigned(integerType(bitsOf(type)), cell));
}

/// Calls `visit` with each value that a pointer's run-time offset can have.
template <class Visit>
void forEachCandidate(const Pointer& pointer, const Visit& visit) {
  const uint64_t end = uint64_t{pointer.fixedOffset} + pointer.type->scalarCount;
  const uint32_t step = pointer.offset ? std::max(pointer.offsetStep, 1U) : UINT32_MAX;
  for (uint64_t offset = 0; offset + end <= pointer.length; offset += step)
    visit(static_cast<uint32_t>(offset));
}

/// Moves a set of push-constant words, one bit each, to higher offsets.
uint64_t movedByBytes(uint64_t words, uint64_t bytes) {
  return bytes < maxPushConstantBytes ? words << bytes / sizeof(uint32_t) : 0;
}

/// Where one scalar of a value lies in memory.
struct Cell {
  uint32_t offset;
  Type type;
};

/// Receives the base, offset and `allowed` operands of an access to consecutive cells of one type.
using AccessVisitor = std::function<void(Scalars operands, Type type, ir::Access access)>;

void fenceFor(Context& context, uint32_t semantics) {
  if (context.values.scalar(semantics).known() != 0)
    context.builder.emit(Op::fence, Type::none, {});
}

uint32_t arrayStride(Context& context, const DataType& type) {
  return context.module.decorations(type.id).find(spv::DecorationArrayStride).value_or(0);
}

/// Moves a pointer on by `index * stride`. `count` is how many values a valid index can have.
void advance(Context& context, Pointer& pointer, Scalar index, uint32_t stride,
             uint32_t count = 1) {
  if (pointer.space == Space::physical) {
    pointer.address = pointer.address + convert(Type::i64, index) * stride;
    return;
  }
  index = convert(Type::i32, index);
  // A huge constant index is treated as a run-time one, so that its bounds are checked.
  constexpr uint64_t maxFixedOffset = 1U << 28;
  if (const auto known = index.known();
      known && pointer.fixedOffset + *known * stride < maxFixedOffset) {
    pointer.fixedOffset += static_cast<uint32_t>(*known) * stride;
    return;
  }
  const Scalar distance = pointer.space == Space::buffer
                              ? context.builder.emit(Op::elementOffset, Type::i32, {index}, stride)
                              : index * stride;
  pointer.offset = pointer.offset ? pointer.offset + distance : distance;
  pointer.offsetStep = std::gcd(pointer.offsetStep, stride);
  const uint64_t atFirstElement = pointer.pushWordOffsets;
  for (uint64_t element = 1; element < std::min(count, maxPushConstantBytes); ++element)
    pointer.pushWordOffsets |= movedByBytes(atFirstElement, element * stride);
}

void listCells(Context& context, const Pointer& pointer, std::vector<Cell>& cells) {
  const DataType& type = *pointer.type;
  if (type.length == 0) {
    if (type.scalarCount != 0) cells.push_back({pointer.fixedOffset, type.scalar});
    return;
  }
  for (uint32_t index = 0; index < type.length; ++index) {
    Pointer part = pointer;
    descend(context, part, context.builder.integer(index));
    listCells(context, part, cells);
  }
}

void accessChain(Context& context, const Instruction& instruction) {
  Pointer chain = pointerOf(context, instruction[0]);
  auto indices = instruction.operands.subspan(1);
  if (instruction.op == spv::OpPtrAccessChain) {
    if (chain.space != Space::physical) unsupported(instruction);
    advance(context, chain, context.values.scalar(instruction[1]),
            arrayStride(context, *context.values.object(instruction[0]).type));
    indices = indices.subspan(1);
  }
  for (const uint32_t index : indices) descend(context, chain, context.values.scalar(index));
  context.values.definePointer(instruction, chain);
}

ir::Coherence coherenceOf(const Context& context, const Pointer& pointer) {
  if (pointer.atomic) return ir::Coherence::atomic;
  if (pointer.isVolatile && context.shader.info.checksRaces) return ir::Coherence::volatileData;
  if (pointer.coherent) return ir::Coherence::coherent;
  return pointer.nonPrivate ? ir::Coherence::nonPrivate : ir::Coherence::plain;
}

/// Splits the pointee into as few accesses as possible, and visits each.
void forEachAccess(Context& context, Pointer pointer, const AccessVisitor& visit) {
  if (pointer.space == Space::physical) {
    pointer.space = Space::buffer;
    // Without the Vulkan memory model, Coherent may be on a variable that held the address.
    pointer.nonPrivate |= context.shader.info.checksRaces && !context.shader.info.vulkanMemoryModel;
    pointer.buffer = context.builder.emit(Op::physicalBuffer, Type::pointer, {pointer.address});
  }
  const bool shared = pointer.space == Space::shared;
  std::vector<Cell> cells;
  listCells(context, pointer, cells);
  Scalar offset = pointer.offset ? pointer.offset : context.builder.integer(0);
  if (shared) offset = offset * bytesOf(pointer.cell);
  for (Cell& cell : cells) {
    if (shared)
      cell = {cell.offset * bytesOf(pointer.cell), pointer.cell};
    else if (cell.type == Type::boolean)
      cell.type = Type::i32;
  }

  for (size_t first = 0; first < cells.size();) {
    const auto [start, type] = cells[first];
    uint8_t count = 1;
    while (count < 4 && bytesOf(type) == 4 && first + count < cells.size() &&
           cells[first + count].type == type && cells[first + count].offset == start + count * 4U)
      ++count;
    const uint32_t lastByte = start + count * bytesOf(type) - 1;
    for (uint64_t byte = start; byte <= lastByte; byte += sizeof(uint32_t))
      context.shader.info.usedPushWords |= movedByBytes(pointer.pushWordOffsets, byte);
    visit({pointer.buffer, offset, context.builder.boolean(true)}, type,
          {.offsetBytes = start,
           .count = count,
           .memory = shared ? ir::Memory::shared : ir::Memory::device,
           .coherence = coherenceOf(context, pointer)});
    first += count;
  }
}

Scalar localIndex(Context& context, const Pointer& pointer, uint32_t scalar) {
  Scalar index = context.builder.integer(pointer.fixedOffset + scalar);
  if (pointer.offset) index = pointer.offset + index;
  return apply(Op::minimumUnsigned, index, pointer.length - 1);
}

void atomic(Context& context, const Instruction& instruction, AtomicOp op) {
  const Pointer target = pointerOf(context, instruction[0]);
  const Type valueType = target.type->scalar;
  if (!isInMemory(target) || isFloat(valueType)) unsupported(instruction);

  checkIndices(context, target);
  traceRelease(context, instruction[1], instruction[2]);
  forEachAccess(context, target, [&](Scalars operands, Type, ir::Access access) {
    if (op == AtomicOp::compareExchange)
      operands.insert(operands.end(), {context.values.scalar(instruction[4]),
                                       context.values.scalar(instruction[5])});
    else
      operands.push_back(instruction.size() > 3 ? context.values.scalar(instruction[3])
                                                : context.builder.constant(valueType, 1));
    access.atomic = op;
    context.values.define(instruction, {context.builder.emit(Op::atomic, valueType, operands,
                                                             ir::toImmediate(access))});
  });
  traceAcquire(context, instruction[1], instruction[2]);
}

void copyMemory(Context& context, const Instruction& instruction) {
  Pointer target = pointerOf(context, instruction[0]);
  Pointer source = pointerOf(context, instruction[1]);
  // One set of memory operands serves both pointers.
  if (instruction.size() > 2) {
    const uint32_t second = 2 + applyMemoryOperands(context, target, instruction[2]);
    applyMemoryOperands(context, source, instruction[second < instruction.size() ? second : 2]);
  }
  store(context, target, load(context, source));
}

void barrier(Context& context, const Instruction& instruction) {
  traceBarrier(context, instruction, [&] {
    if (instruction.op == spv::OpControlBarrier &&
        context.values.knownInteger(instruction[0]) == spv::ScopeWorkgroup &&
        context.shader.invocations() > 1)
      context.builder.emit(Op::barrier, Type::none, {});
    context.builder.emit(Op::fence, Type::none, {});
  });
}

}  // namespace

std::optional<AtomicOp> atomicOperation(spv::Op op) {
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

bool translateMemory(Context& context, const Instruction& instruction) {
  switch (instruction.op) {
    case spv::OpAccessChain:
    case spv::OpInBoundsAccessChain:
    case spv::OpPtrAccessChain: accessChain(context, instruction); break;
    case spv::OpLoad: {
      constexpr uint32_t seesOthers =
          uint32_t{spv::MemoryAccessVolatileMask} | spv::MemoryAccessMakePointerVisibleMask;
      Pointer source = pointerOf(context, instruction[0]);
      source.coherent |= instruction.size() > 1 && (instruction[1] & seesOthers) != 0;
      if (instruction.size() > 1) applyMemoryOperands(context, source, instruction[1]);
      context.values.define(instruction, load(context, source));
      break;
    }
    case spv::OpStore: {
      Pointer target = pointerOf(context, instruction[0]);
      if (instruction.size() > 2) applyMemoryOperands(context, target, instruction[2]);
      store(context, target, context.values.scalars(instruction[1]));
      break;
    }
    case spv::OpCopyMemory: copyMemory(context, instruction); break;
    case spv::OpArrayLength: {
      Pointer array = pointerOf(context, instruction[0]);
      descend(context, array, context.builder.integer(instruction[1]));
      if (array.space != Space::buffer) unsupported(instruction);
      const Scalar size = context.builder.emit(Op::bufferSize, Type::i32, {array.buffer});
      const Scalar bytes = max(size - array.fixedOffset, 0);
      context.values.define(instruction,
                            {apply(Op::divideUnsigned, bytes, arrayStride(context, *array.type))});
      break;
    }
    case spv::OpAtomicLoad: {
      Pointer source = pointerOf(context, instruction[0]);
      source.atomic = true;
      context.values.define(instruction, load(context, source));
      fenceFor(context, instruction[2]);
      traceAcquire(context, instruction[1], instruction[2]);
      break;
    }
    case spv::OpAtomicStore: {
      Pointer target = pointerOf(context, instruction[0]);
      target.atomic = true;
      traceRelease(context, instruction[1], instruction[2]);
      fenceFor(context, instruction[2]);
      store(context, target, context.values.scalars(instruction[3]));
      break;
    }
    case spv::OpControlBarrier:
    case spv::OpMemoryBarrier: barrier(context, instruction); break;
    default: {
      const std::optional<AtomicOp> op = atomicOperation(instruction.op);
      if (!op) return false;
      atomic(context, instruction, *op);
    }
  }
  return true;
}

Pointer pointerOf(Context& context, uint32_t id) {
  const Object& found = context.values.object(id);
  if (found.pointer) return *found.pointer;
  if (found.scalars.size() != 1) throw ir::ShaderError{"it uses variable pointers"};
  return {.space = Space::physical, .type = found.type->element, .address = found.scalars[0]};
}

Scalar resourceNode(Context& context, Op op, const Pointer& descriptor) {
  Scalar element = context.builder.integer(descriptor.fixedOffset);
  if (descriptor.offset) element = element + descriptor.offset;
  Scalars operands{element};
  if (context.shader.info.instrumented) {
    const ir::ImageChecks checks{.coherent = descriptor.coherent,
                                 .nonPrivate = descriptor.coherent};
    operands.push_back(context.builder.integer(descriptor.length));
    operands.push_back(context.builder.constant(Type::i32, ir::toImmediate(checks)));
  }
  return context.builder.emit(op, Type::pointer, operands, ir::toImmediate(descriptor.binding));
}

Pointer bufferOf(Context& context, const Pointer& descriptor) {
  return {.space = Space::buffer,
          .type = descriptor.type,
          .buffer = resourceNode(context, Op::resourceBuffer, descriptor),
          .coherent = descriptor.coherent,
          .isVolatile = descriptor.isVolatile};
}

void descend(Context& context, Pointer& pointer, Scalar index) {
  const DataType& outer = *pointer.type;
  const auto member = static_cast<uint32_t>(outer.isStruct() ? index.known().value_or(0) : 0);
  pointer.type = &outer.part(member);

  if (pointer.space == Space::stageIo && pointer.variable->perVertex && !pointer.vertex) {
    pointer.vertex = convert(Type::i32, index);
  } else if (pointer.space == Space::resource) {
    advance(context, pointer, index, pointer.type->isArray() ? pointer.type->length : 1);
    if (pointer.type->isStruct()) pointer = bufferOf(context, pointer);
  } else if (!hasExplicitLayout(pointer)) {
    if (outer.isStruct()) {
      pointer.fixedOffset += outer.firstScalarOf(member);
    } else {
      noteIndex(context, pointer, index, outer.length);
      advance(context, pointer, index, outer.element->scalarCount);
    }
  } else if (outer.isStruct()) {
    const Decorations& layout = context.module.decorations(outer.id, member);
    pointer.matrixStride = layout.find(spv::DecorationMatrixStride).value_or(0);
    pointer.rowMajor = layout.has(spv::DecorationRowMajor) && pointer.matrixStride != 0;
    pointer.coherent |= layout.has(spv::DecorationCoherent) || layout.has(spv::DecorationVolatile);
    pointer.isVolatile |= layout.has(spv::DecorationVolatile);
    advance(context, pointer,
            context.builder.integer(layout.find(spv::DecorationOffset).value_or(0)), 1);
  } else if (outer.isArray()) {
    advance(context, pointer, index, arrayStride(context, outer), outer.length);
  } else {
    // The matrix stride separates the columns, or in a row-major matrix the components of a column.
    const bool byMatrixStride = (outer.kind == spv::OpTypeMatrix) != pointer.rowMajor;
    advance(context, pointer, index, byMatrixStride ? pointer.matrixStride : bytesOf(outer.scalar),
            outer.length);
  }
}

Scalars readIndexed(Context& context, const Pointer& pointer,
                    const std::function<Scalar(uint32_t)>& read) {
  Scalars values = context.values.zeros(*pointer.type);
  forEachCandidate(pointer, [&](uint32_t offset) {
    for (uint32_t index = 0; index < values.size(); ++index) {
      const Scalar value = read(pointer.fixedOffset + offset + index);
      if (value.type() != values[index].type()) continue;
      values[index] =
          offset == 0 ? value : select(equal(pointer.offset, offset), value, values[index]);
    }
  });
  return values;
}

void writeIndexed(Context& context, const Pointer& pointer, const Scalars& values,
                  const std::function<void(uint32_t, Scalar, Scalar)>& write) {
  forEachCandidate(pointer, [&](uint32_t offset) {
    const Scalar chosen =
        pointer.offset ? equal(pointer.offset, offset) : context.builder.boolean(true);
    uint32_t index = pointer.fixedOffset + offset;
    for (const Scalar value : values) write(index++, value, chosen);
  });
}

Scalars load(Context& context, const Pointer& pointer) {
  const std::vector<Type> types = pointer.type->scalarTypes();
  checkIndices(context, pointer);
  switch (pointer.space) {
    case Space::variables:
      return readIndexed(context, pointer, [&](uint32_t index) {
        return context.builder.read(pointer.firstVariable + index);
      });
    case Space::stageIo: return loadStageIo(context, pointer);
    case Space::localArray:
      return generate(types.size(), [&](uint32_t index) {
        const Scalar cell = context.builder.emit(
            Op::loadLocal, pointer.cell, {localIndex(context, pointer, index)}, pointer.localArray);
        return fromCell(cell, types[index]);
      });
    case Space::resource: {
      const DataType* single = pointer.type;
      while (single->isArray()) single = single->element;
      return generate(types.size(), [&](uint32_t index) {
        Pointer element = pointer;
        element.fixedOffset += index / single->scalarCount;
        return resourceNode(context, Op::resource, element);
      });
    }
    default: break;
  }

  Scalars values;
  const auto loadPart = [&](const Scalars& operands, Type type, ir::Access access) {
    const Scalar loaded = context.builder.emit(Op::load, type, operands, ir::toImmediate(access));
    for (uint32_t index = 0; index < access.count; ++index)
      values.push_back(fromCell(context.builder.emit(Op::extract, type, {loaded}, index),
                                types.at(values.size())));
  };
  forEachAccess(context, pointer, loadPart);
  return values;
}

void store(Context& context, const Pointer& pointer, const Scalars& values) {
  pointer.type->checkSize();
  context.builder.spend(values.size() + pointer.type->partCount);
  if (values.size() != pointer.type->scalarCount || pointer.space == Space::resource ||
      (pointer.type->kind == spv::OpTypePointer && values.empty()))
    throw ir::ShaderError{"it stores a value that does not fit its variable"};

  checkIndices(context, pointer);
  if (pointer.space == Space::variables) {
    writeIndexed(context, pointer, values, [&](uint32_t index, Scalar value, Scalar chosen) {
      const uint32_t variable = pointer.firstVariable + index;
      const Scalar old = context.builder.read(variable);
      if (old.type() == value.type()) context.builder.write(variable, select(chosen, value, old));
      if (pointer.variable != nullptr) pointer.variable->written.at(index) = true;
    });
  } else if (pointer.space == Space::stageIo) {
    storeStageIo(context, pointer, values);
  } else if (pointer.space == Space::localArray) {
    for (uint32_t index = 0; index < values.size(); ++index)
      context.builder.emit(
          Op::storeLocal, pointer.cell,
          {localIndex(context, pointer, index), toCell(values[index], pointer.cell)},
          pointer.localArray);
  } else {
    size_t next = 0;
    forEachAccess(context, pointer, [&](Scalars operands, Type type, ir::Access access) {
      for (uint32_t index = 0; index < access.count; ++index)
        operands.push_back(toCell(values.at(next++), type));
      context.builder.emit(Op::store, type, operands, ir::toImmediate(access));
    });
  }
}

}  // namespace tandem::jit::spirv
