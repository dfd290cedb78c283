// Gives each variable a home: SSA slots, a local array, shared memory, or a descriptor.
#include <fmt/core.h>

#include <algorithm>
#include <cstddef>

#include "base/bits.hpp"
#include "jit/abi/descriptors.hpp"
#include "jit/spirv/translator.hpp"

namespace tandem::jit::spirv {
namespace {

/// Local arrays lie on a worker's stack, once for each lane.
constexpr uint32_t maxLocalScalars = 1U << 15;
constexpr uint64_t maxSharedBytes = 1U << 20;
/// A larger variable goes to memory even with constant indices: every jump carries every slot.
constexpr uint32_t maxSlotsPerVariable = 512;

/// The operands of an instruction that may be pointers.
std::span<const uint32_t> pointerOperands(const Instruction& instruction) {
  switch (instruction.op) {
    case spv::OpCopyMemory: return instruction.operands.first(2);
    case spv::OpFunctionCall: return instruction.operands;
    case spv::OpExtInst: return instruction.operands.subspan(2);
    case spv::OpLoad:
    case spv::OpStore:
    case spv::OpAccessChain:
    case spv::OpInBoundsAccessChain:
    case spv::OpArrayLength:
    case spv::OpImageTexelPointer:
    case spv::OpCopyObject: return instruction.operands.first(1);
    default: {
      const bool atomic = instruction.op >= spv::OpAtomicLoad && instruction.op <= spv::OpAtomicXor;
      return instruction.operands.first(atomic ? 1 : 0);
    }
  }
}

}  // namespace

void Translator::findUsedVariables(const Instruction& entryPoint) {
  std::set<uint32_t> constants;
  for (const Instruction& instruction : module_.globals()) constants.insert(instruction.result);

  std::unordered_map<uint32_t, uint32_t> roots;
  const auto noteChain = [&](const Instruction& chain) {
    const uint32_t root = roots.contains(chain[0]) ? roots[chain[0]] : chain[0];
    roots[chain.result] = root;
    for (const uint32_t index : chain.operands.subspan(1))
      if (!constants.contains(index)) indexedVariables_.insert(root);
  };

  std::vector<uint32_t> functions{entryPoint[1]};
  for (size_t next = 0; next < functions.size(); ++next) {
    for (const uint32_t label : module_.function(functions[next]).labels) {
      for (const Instruction& instruction : module_.block(label).instructions) {
        if (instruction.op == spv::OpFunctionCall && !mentioned_.contains(instruction[0]))
          functions.push_back(instruction[0]);
        if (instruction.op == spv::OpAccessChain || instruction.op == spv::OpInBoundsAccessChain)
          noteChain(instruction);
        const auto pointers = pointerOperands(instruction);
        mentioned_.insert(pointers.begin(), pointers.end());
      }
    }
  }

  // An output counts even if no instruction names it, for its initialiser, and so does an input,
  // since a sample's makes the shader run for each.
  const auto interface = entryPoint.operands.subspan(2 + entryPoint.text(2).size() / 4 + 1);
  const auto isPerSample = [&](uint32_t id) {
    const auto builtin = module_.decorations(id).find(spv::DecorationBuiltIn);
    return builtin == spv::BuiltInSampleId || builtin == spv::BuiltInSamplePosition;
  };
  for (const Instruction& variable : module_.globals())
    if (variable.op == spv::OpVariable &&
        (variable[0] == spv::StorageClassOutput || isPerSample(variable.result)) &&
        std::ranges::count(interface, variable.result) != 0)
      mentioned_.insert(variable.result);
}

uint32_t Translator::addVariables(const DataType& type) {
  const uint32_t first = builder_.variableCount();
  builder_.spend(uint64_t{type.scalarCount} + type.partCount);
  for (const Type scalarType : type.scalarTypes()) builder_.addVariable(scalarType);
  return first;
}

void Translator::declareVariable(const Instruction& instruction) {
  const DataType& pointee = *type(instruction.type).element;
  Reference made{.type = &pointee,
                 .length = pointee.scalarCount,
                 .cell = pointee.hasWideScalar ? Type::i64 : Type::i32};
  switch (instruction[0]) {
    case spv::StorageClassFunction:
    case spv::StorageClassPrivate:
      if (made.length <= maxSlotsPerVariable &&
          (made.length <= 4 || !indexedVariables_.contains(instruction.result))) {
        made.first = addVariables(pointee);
        break;
      }
      made.space = Reference::Space::localArray;
      made.first = localArrayFor(instruction.result, {made.cell, made.length});
      break;
    case spv::StorageClassInput:
    case spv::StorageClassOutput: made = declareInterface(instruction, pointee); break;
    case spv::StorageClassWorkgroup: {
      const uint64_t start = roundUp<uint64_t>(shader_.sharedBytes, 64);
      const uint64_t end = start + uint64_t{made.length} * bytesOf(made.cell);
      if (end > maxSharedBytes)
        throw ir::ShaderError{
            fmt::format("it has more than {} bytes of shared memory", maxSharedBytes)};
      shader_.sharedBytes = static_cast<uint32_t>(end);
      shader_.clearsSharedMemory |= instruction.size() > 1;
      made.space = Reference::Space::shared;
      made.memory = ir::Memory::shared;
      made.base = offsetPointer(builder_.builtin(ir::Builtin::sharedMemory, Type::pointer), start);
      break;
    }
    case spv::StorageClassPushConstant:
      made.space = Reference::Space::buffer;
      made.memory = ir::Memory::constant;
      made.base = offsetPointer(builder_.builtin(ir::Builtin::bindings, Type::pointer),
                                offsetof(Bindings, pushConstants));
      made.limit = builder_.integer(maxPushConstantBytes);
      made.pushWordOffsets = 1;
      break;
    case spv::StorageClassUniform:
    case spv::StorageClassUniformConstant:
    case spv::StorageClassStorageBuffer: made = declareResource(instruction, pointee); break;
    default: throw ir::ShaderError{fmt::format("it uses storage class {}", instruction[0])};
  }
  objects_[instruction.result] = {.type = &type(instruction.type), .reference = made};
  if (instruction.size() == 1 || made.space == Reference::Space::shared) return;
  store(made, scalars(instruction[1]));
  // Each invocation of a patch initialises all its outputs, and none may do so late.
  if (made.space == Reference::Space::records) builder_.emit(Op::barrier, Type::none, {});
}

// Calls cannot recurse, so all the inlined copies of a function can share its arrays.
uint32_t Translator::localArrayFor(uint32_t variable, ir::LocalArray array) {
  const auto [entry, isNew] = localArrays_.try_emplace(variable, shader_.localArrays.size());
  if (isNew) {
    localScalars_ += uint64_t{array.length} * (bytesOf(array.element) / 4);
    if (localScalars_ > maxLocalScalars)
      throw ir::ShaderError{
          fmt::format("its local arrays hold more than {} scalars", maxLocalScalars)};
    shader_.localArrays.push_back(array);
  }
  return entry->second;
}

Reference Translator::declareResource(const Instruction& instruction, const DataType& pointee) {
  const Decorations& decorations = module_.decorations(instruction.result);
  const uint32_t set = decorations.find(spv::DecorationDescriptorSet).value_or(0);
  const uint32_t binding = decorations.find(spv::DecorationBinding).value_or(0);
  const auto place = std::ranges::find_if(source_.layout, [&](const BindingPlace& candidate) {
    return candidate.set == set && candidate.binding == binding && candidate.count != 0;
  });
  if (place == source_.layout.end() || set >= maxDescriptorSets)
    throw ir::ShaderError{
        fmt::format("it uses set {}, binding {}, which the pipeline layout lacks", set, binding)};

  shader_.info.usedSets |= 1U << set;
  const Reference made{.space = Reference::Space::descriptors,
                       .type = &pointee,
                       .coherent = decorations.has(spv::DecorationCoherent) ||
                                   decorations.has(spv::DecorationVolatile),
                       .binding = &*place};
  return pointee.isStruct() ? openBuffer(made) : made;
}

Scalar Translator::elementIndex(const Reference& descriptors) {
  Scalar index = builder_.integer(descriptors.fixedOffset);
  if (descriptors.offset) index = index + descriptors.offset;
  return apply(Op::minimumUnsigned, index, descriptors.binding->count - 1);
}

Scalar Translator::descriptorAt(const Reference& descriptors) {
  const BindingPlace& binding = *descriptors.binding;
  return builder_.emit(Op::descriptor, Type::pointer,
                       {elementIndex(descriptors) + binding.firstDescriptor}, binding.set);
}

Reference Translator::openBuffer(const Reference& descriptors) {
  const BindingPlace& binding = *descriptors.binding;
  const Scalar descriptor = descriptorAt(descriptors);
  if (binding.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
    return {.space = Reference::Space::buffer,
            .type = descriptors.type,
            .base = descriptor,
            .limit = builder_.integer(binding.count),
            .memory = ir::Memory::constant};
  Scalar address = loadField(descriptor, offsetof(Descriptor, buffer), Type::i64);
  if (isDynamicBuffer(binding.type)) {
    const Scalar offset = loadField(builder_.builtin(ir::Builtin::bindings, Type::pointer),
                                    offsetof(Bindings, dynamicOffsets), Type::i32,
                                    elementIndex(descriptors) + binding.firstDynamicOffset);
    address = address + convertUnsigned(Type::i64, offset);
  }
  const bool readOnly = binding.type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
                        binding.type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
  return {.space = Reference::Space::buffer,
          .type = descriptors.type,
          .base = resolveAddress(address),
          .limit = loadField(descriptor, offsetof(Descriptor, bufferBytes), Type::i32),
          .address = address,
          .robust = source_.robustBufferAccess,
          .coherent = descriptors.coherent,
          .memory = readOnly ? ir::Memory::constant : ir::Memory::device};
}

/// Reads one of the driver's own structures, or an element of an array in it.
Scalar Translator::loadField(Scalar base, size_t offset, Type type, Scalar index) {
  const Scalar loaded = builder_.emit(
      Op::load, type,
      {base, index ? index * bytesOf(type) : builder_.integer(0), builder_.boolean(true)},
      ir::toImmediate(ir::Access{.offsetBytes = static_cast<uint32_t>(offset)}));
  return builder_.emit(Op::extract, type, {loaded});
}

Scalar Translator::offsetPointer(Scalar pointer, uint64_t bytes) {
  return apply(Op::offsetPointer, pointer, builder_.constant(Type::i64, bytes));
}

Scalar Translator::resolveAddress(Scalar address) {
  const Scalar start = loadField(builder_.builtin(ir::Builtin::slotTable, Type::pointer), 0,
                                 Type::pointer, convert(Type::i32, address >> addressOffsetBits));
  return apply(Op::offsetPointer, start, address & lowBits(addressOffsetBits));
}

}  // namespace tandem::jit::spirv
