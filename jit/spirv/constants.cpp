// Constants. Specialisation constants are folded here, so the IR has none.
#include <fmt/core.h>

#include <cstring>

#include "jit/spirv/instructions.hpp"

namespace tandem::jit::spirv {
namespace {

std::optional<uint64_t> specialization(Context& context, uint32_t id) {
  const auto constantId = context.module.decorations(id).find(spv::DecorationSpecId);
  const VkSpecializationInfo* info = context.specialization;
  if (!constantId || info == nullptr) return std::nullopt;
  for (const auto& entry : std::span{info->pMapEntries, info->mapEntryCount}) {
    if (entry.constantID != *constantId) continue;
    uint64_t bits = 0;
    if (entry.size > sizeof bits || entry.offset + entry.size > info->dataSize)
      throw ir::ShaderError{
          fmt::format("specialisation constant {} lies outside its data", *constantId)};
    std::memcpy(&bits, static_cast<const std::byte*>(info->pData) + entry.offset, entry.size);
    return bits;
  }
  return std::nullopt;
}

}  // namespace

bool declareConstant(Context& context, const Instruction& instruction) {
  const auto defineScalar = [&](uint64_t byDefault) {
    const Type scalarType = context.types[instruction.type].scalar;
    const uint64_t bits = specialization(context, instruction.result).value_or(byDefault);
    context.values.define(
        instruction, {scalarType == Type::boolean ? context.builder.boolean(bits != 0)
                                                  : context.builder.constant(scalarType, bits)});
  };
  switch (instruction.op) {
    case spv::OpConstantTrue:
    case spv::OpSpecConstantTrue: defineScalar(1); break;
    case spv::OpConstantFalse:
    case spv::OpSpecConstantFalse: defineScalar(0); break;
    case spv::OpConstant:
    case spv::OpSpecConstant:
      defineScalar(instruction[0] | (instruction.size() > 1 ? uint64_t{instruction[1]} << 32 : 0));
      break;
    case spv::OpUndef:
    case spv::OpConstantNull:
      context.values.define(instruction, context.values.zeros(context.types[instruction.type]));
      break;
    case spv::OpConstantComposite:
    case spv::OpSpecConstantComposite:
      translateComposite(context, {spv::OpCompositeConstruct, instruction.type, instruction.result,
                                   instruction.operands});
      break;
    case spv::OpSpecConstantOp:
      translateInstruction(context, {static_cast<spv::Op>(instruction[0]), instruction.type,
                                     instruction.result, instruction.operands.subspan(1)});
      break;
    default: return false;
  }
  return true;
}

}  // namespace tandem::jit::spirv
