#include "jit/spirv/instructions.hpp"

namespace tandem::jit::spirv {

void translateInstruction(Context& context, const Instruction& instruction) {
  context.builder.spend(stepsForInstruction + instruction.size());
  context.builder.allowFusing(
      !context.module.decorations(instruction.result).has(spv::DecorationNoContraction));
  switch (instruction.op) {
    case spv::OpNop: return;
    case spv::OpExtInst:
      return context.values.define(instruction, extendedInstruction(context, instruction));
    // Both are hints to an optimiser.
    case spv::OpExpectKHR:
      context.values.alias(instruction.result, instruction[0]);
      [[fallthrough]];
    case spv::OpAssumeTrueKHR:
      context.shader.toleratedFault =
          "it uses SPV_KHR_expect_assume, which the device does not offer";
      return;
    case spv::OpIsHelperInvocationEXT:
      context.values.define(instruction, {context.builder.emit(Op::isHelper, Type::boolean, {})});
      return;
    default:
      if (!translateMemory(context, instruction) && !translateComposite(context, instruction) &&
          !translateArithmetic(context, instruction) && !translateImage(context, instruction) &&
          !translateSubgroup(context, instruction) && !declareConstant(context, instruction))
        unsupported(instruction);
  }
}

}  // namespace tandem::jit::spirv
