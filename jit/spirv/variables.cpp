#include "jit/spirv/variables.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/bits.hpp"
#include "jit/abi/descriptors.hpp"
#include "jit/spirv/memory.hpp"

namespace tandem::jit::spirv {
namespace {

/// Local arrays lie on a worker's stack, once for each lane.
constexpr uint32_t maxLocalScalars = 1U << 15;
constexpr uint64_t maxSharedBytes = 1U << 20;
/// A larger variable goes to memory even with constant indices: every jump carries every
/// promoted scalar.
constexpr uint32_t maxPromotedScalars = 512;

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
    case spv::OpCopyObject:
    case spv::OpAtomicLoad:
    case spv::OpAtomicStore: return instruction.operands.first(1);
    default: return instruction.operands.first(atomicOperation(instruction.op) ? 1 : 0);
  }
}

}  // namespace

Variables::Variables(Context& context, StageInterface& interface, const Instruction& entryPoint)
    : context_{context}, interface_{interface} {
  std::set<uint32_t> constants;
  for (const Instruction& instruction : context_.module.globals())
    constants.insert(instruction.result);

  std::unordered_map<uint32_t, uint32_t> roots;
  const auto noteChain = [&](const Instruction& chain) {
    const uint32_t root = roots.contains(chain[0]) ? roots[chain[0]] : chain[0];
    roots[chain.result] = root;
    for (const uint32_t index : chain.operands.subspan(1))
      if (!constants.contains(index)) indexed_.insert(root);
  };

  std::vector<uint32_t> functions{entryPoint[1]};
  for (size_t next = 0; next < functions.size(); ++next) {
    for (const uint32_t label : context_.module.function(functions[next]).labels) {
      for (const Instruction& instruction : context_.module.block(label).instructions) {
        if (instruction.op == spv::OpFunctionCall && !used_.contains(instruction[0]))
          functions.push_back(instruction[0]);
        if (instruction.op == spv::OpAccessChain || instruction.op == spv::OpInBoundsAccessChain)
          noteChain(instruction);
        const auto pointers = pointerOperands(instruction);
        used_.insert(pointers.begin(), pointers.end());
      }
    }
  }

  // An output is used even if no instruction names it, since it may have an initialiser. So are
  // SampleId and SamplePosition, since declaring either makes the shader run for each sample.
  const auto listed = entryPoint.operands.subspan(2 + entryPoint.text(2).size() / 4 + 1);
  const auto isPerSample = [&](uint32_t id) {
    const auto builtin = context_.module.decorations(id).find(spv::DecorationBuiltIn);
    return builtin == spv::BuiltInSampleId || builtin == spv::BuiltInSamplePosition;
  };
  for (const Instruction& variable : context_.module.globals())
    if (variable.op == spv::OpVariable &&
        (variable[0] == spv::StorageClassOutput || isPerSample(variable.result)) &&
        std::ranges::count(listed, variable.result) != 0)
      used_.insert(variable.result);
}

void Variables::declareGlobals() {
  for (const Instruction& instruction : context_.module.globals())
    if (instruction.op == spv::OpVariable && used_.contains(instruction.result))
      declare(instruction);
}

void Variables::declare(const Instruction& instruction) {
  const DataType& pointee = *context_.types[instruction.type].element;
  Pointer made{.type = &pointee,
               .length = pointee.scalarCount,
               .cell = pointee.hasWideScalar ? Type::i64 : Type::i32};
  switch (instruction[0]) {
    case spv::StorageClassFunction:
    case spv::StorageClassPrivate:
      if (made.length <= maxPromotedScalars &&
          (made.length <= 4 || !indexed_.contains(instruction.result))) {
        made.firstVariable = addVariables(context_, pointee);
        break;
      }
      made.space = Pointer::Space::localArray;
      made.localArray = localArrayFor(instruction.result, {made.cell, made.length});
      break;
    case spv::StorageClassInput:
    case spv::StorageClassOutput: made = interface_.declare(instruction, pointee); break;
    case spv::StorageClassWorkgroup: {
      const uint64_t start = roundUp<uint64_t>(context_.shader.sharedBytes, 64);
      const uint64_t end = start + uint64_t{made.length} * bytesOf(made.cell);
      if (end > maxSharedBytes)
        throw ir::ShaderError{
            fmt::format("it has more than {} bytes of shared memory", maxSharedBytes)};
      context_.shader.sharedBytes = static_cast<uint32_t>(end);
      context_.shader.clearsSharedMemory |= instruction.size() > 1;
      made.space = Pointer::Space::shared;
      const ir::SharedRange range{static_cast<uint32_t>(start), static_cast<uint32_t>(end - start)};
      made.buffer =
          context_.builder.emit(Op::sharedVariable, Type::pointer, {}, ir::toImmediate(range));
      break;
    }
    case spv::StorageClassPushConstant:
      made.space = Pointer::Space::buffer;
      made.buffer = context_.builder.emit(Op::pushConstants, Type::pointer, {});
      made.pushWordOffsets = 1;
      break;
    case spv::StorageClassUniform:
    case spv::StorageClassUniformConstant:
    case spv::StorageClassStorageBuffer: made = declareResource(instruction, pointee); break;
    default: throw ir::ShaderError{fmt::format("it uses storage class {}", instruction[0])};
  }
  context_.values.definePointer(instruction, made);
  if (instruction.size() == 1 || made.space == Pointer::Space::shared) return;
  store(context_, made, context_.values.scalars(instruction[1]));
  // Each invocation of a patch initialises all its outputs, and none may do so late.
  if (made.space == Pointer::Space::stageIo) context_.builder.emit(Op::barrier, Type::none, {});
}

// Calls cannot recurse, so all the inlined copies of a function can share its arrays.
uint32_t Variables::localArrayFor(uint32_t variable, ir::LocalArray array) {
  const auto [entry, isNew] =
      localArrays_.try_emplace(variable, context_.shader.localArrays.size());
  if (isNew) {
    localScalars_ += uint64_t{array.length} * (bytesOf(array.element) / 4);
    if (localScalars_ > maxLocalScalars)
      throw ir::ShaderError{
          fmt::format("its local arrays hold more than {} scalars", maxLocalScalars)};
    context_.shader.localArrays.push_back(array);
  }
  return entry->second;
}

Pointer Variables::declareResource(const Instruction& instruction, const DataType& pointee) {
  const Decorations& decorations = context_.module.decorations(instruction.result);
  uint32_t descriptors = 1;
  for (const DataType* part = &pointee; part->isArray(); part = part->element)
    descriptors *= part->length;
  Pointer made{.space = Pointer::Space::resource,
               .type = &pointee,
               .length = descriptors,
               .coherent = decorations.has(spv::DecorationCoherent) ||
                           decorations.has(spv::DecorationVolatile),
               .isVolatile = decorations.has(spv::DecorationVolatile),
               .binding = {decorations.find(spv::DecorationDescriptorSet).value_or(0),
                           decorations.find(spv::DecorationBinding).value_or(0)}};
  if (made.binding.set < maxDescriptorSets) context_.shader.info.usedSets |= 1U << made.binding.set;
  if (pointee.isStruct()) return bufferOf(context_, made);
  // The layout must have every binding that is statically used, even by code that is folded away.
  // This node makes `lowerDescriptors` check that.
  resourceNode(context_, Op::resource, made);
  return made;
}

}  // namespace tandem::jit::spirv
