// Subgroup instructions. A subgroup is the lanes of a vector, so a ballot fits its first word.
#include <cmath>

#include "base/bits.hpp"
#include "jit/spirv/instructions.hpp"

namespace tandem::jit::spirv {
namespace {

Scalar ballot(Scalar condition) {
  return condition.builder->emit(Op::ballot, Type::i32, {condition});
}

Scalar readLane(Scalar value, Scalar lane) {
  return value.builder->emit(Op::readLane, value.type(), {value, convertUnsigned(Type::i32, lane)});
}

std::optional<Op> combinationOf(spv::Op op) {
  switch (op) {
    case spv::OpGroupNonUniformIAdd:
    case spv::OpGroupNonUniformFAdd: return Op::add;
    case spv::OpGroupNonUniformIMul:
    case spv::OpGroupNonUniformFMul: return Op::multiply;
    case spv::OpGroupNonUniformSMin:
    case spv::OpGroupNonUniformFMin: return Op::minimum;
    case spv::OpGroupNonUniformSMax:
    case spv::OpGroupNonUniformFMax: return Op::maximum;
    case spv::OpGroupNonUniformUMin: return Op::minimumUnsigned;
    case spv::OpGroupNonUniformUMax: return Op::maximumUnsigned;
    case spv::OpGroupNonUniformBitwiseAnd:
    case spv::OpGroupNonUniformLogicalAnd: return Op::bitAnd;
    case spv::OpGroupNonUniformBitwiseOr:
    case spv::OpGroupNonUniformLogicalOr: return Op::bitOr;
    case spv::OpGroupNonUniformBitwiseXor:
    case spv::OpGroupNonUniformLogicalXor: return Op::bitXor;
    default: return std::nullopt;
  }
}

Scalar identityOf(ir::Builder& builder, Op combine, Type type) {
  const uint64_t highest = lowBits(bitsOf(type) - 1);
  switch (combine) {
    case Op::multiply: return builder.number(type, 1);
    case Op::minimum:
      return isFloat(type) ? builder.number(type, INFINITY) : builder.constant(type, highest);
    case Op::maximum:
      return isFloat(type) ? builder.number(type, -INFINITY) : builder.constant(type, ~highest);
    case Op::minimumUnsigned:
    case Op::bitAnd: return builder.number(type, -1);
    default: return builder.number(type, 0);
  }
}

ir::Scan scanOf(uint32_t operation) {
  if (operation == spv::GroupOperationInclusiveScan) return ir::Scan::inclusive;
  return operation == spv::GroupOperationExclusiveScan ? ir::Scan::exclusive : ir::Scan::total;
}

/// For an instruction of SPV_KHR_shader_ballot or SPV_KHR_subgroup_vote, the one of SPIR-V 1.3 that
/// does the same. That takes a scope before the other operands.
std::optional<spv::Op> successorOf(spv::Op op) {
  switch (op) {
    case spv::OpSubgroupBallotKHR: return spv::OpGroupNonUniformBallot;
    case spv::OpSubgroupFirstInvocationKHR: return spv::OpGroupNonUniformBroadcastFirst;
    case spv::OpSubgroupReadInvocationKHR: return spv::OpGroupNonUniformBroadcast;
    case spv::OpSubgroupAllKHR: return spv::OpGroupNonUniformAll;
    case spv::OpSubgroupAnyKHR: return spv::OpGroupNonUniformAny;
    case spv::OpSubgroupAllEqualKHR: return spv::OpGroupNonUniformAllEqual;
    default: return std::nullopt;
  }
}

Scalar ballotQuery(Context& context, const Instruction& instruction) {
  const bool counts = instruction.op == spv::OpGroupNonUniformBallotBitCount;
  const Scalar lane = context.builder.builtin(ir::Builtin::laneIndex);
  const Scalar bits = context.values.scalar(instruction[counts ? 2 : 1]) &
                      ((1 << context.builder.builtin(ir::Builtin::laneCount)) - 1);
  const auto bitAt = [&](Scalar index) { return ~equal(bits >> (index & 31) & 1, 0); };
  switch (instruction.op) {
    case spv::OpGroupNonUniformInverseBallot: return bitAt(lane);
    case spv::OpGroupNonUniformBallotBitExtract:
      return bitAt(convertUnsigned(Type::i32, context.values.scalar(instruction[2])));
    case spv::OpGroupNonUniformBallotFindLSB: return apply(Op::countTrailingZeros, bits);
    case spv::OpGroupNonUniformBallotFindMSB: return 31 - apply(Op::countLeadingZeros, bits);
    default: {
      const ir::Scan scan = scanOf(instruction[1]);
      if (scan == ir::Scan::total) return apply(Op::countOnes, bits);
      return apply(Op::countOnes, bits & (((scan == ir::Scan::inclusive ? 2 : 1) << lane) - 1));
    }
  }
}

Scalars reduce(Context& context, const Instruction& instruction, Op combine) {
  ir::Reduction reduction{.combine = combine, .scan = scanOf(instruction[1])};
  if (instruction[1] == spv::GroupOperationClusteredReduce)
    reduction.clusterLanes =
        static_cast<uint8_t>(std::min(context.values.knownInteger(instruction[3]), 128U));
  const Scalars& values = context.values.scalars(instruction[2]);
  return generate(values.size(), [&](uint32_t index) {
    const Type type = values[index].type();
    const Scalar identity = identityOf(context.builder, combine, type);
    Scalar value = values[index];
    // OpGroupNonUniformFMin and FMax: of a NaN and a number, the number is chosen.
    if (isFloat(type) && (combine == Op::minimum || combine == Op::maximum))
      value = select(equal(value, value), value, identity);
    return context.builder.emit(Op::reduce, type, {value, identity}, ir::toImmediate(reduction));
  });
}

bool isSubgroupInstruction(spv::Op op) {
  switch (op) {
    case spv::OpGroupNonUniformElect:
    case spv::OpGroupNonUniformAll:
    case spv::OpGroupNonUniformAny:
    case spv::OpGroupNonUniformAllEqual:
    case spv::OpGroupNonUniformBroadcast:
    case spv::OpGroupNonUniformBroadcastFirst:
    case spv::OpGroupNonUniformBallot:
    case spv::OpGroupNonUniformInverseBallot:
    case spv::OpGroupNonUniformBallotBitExtract:
    case spv::OpGroupNonUniformBallotBitCount:
    case spv::OpGroupNonUniformBallotFindLSB:
    case spv::OpGroupNonUniformBallotFindMSB:
    case spv::OpGroupNonUniformShuffle:
    case spv::OpGroupNonUniformShuffleXor:
    case spv::OpGroupNonUniformShuffleUp:
    case spv::OpGroupNonUniformShuffleDown:
    case spv::OpGroupNonUniformQuadBroadcast:
    case spv::OpGroupNonUniformQuadSwap: return true;
    default: return combinationOf(op).has_value();
  }
}

}  // namespace

bool translateSubgroup(Context& context, const Instruction& instruction) {
  if (const std::optional<spv::Op> successor = successorOf(instruction.op)) {
    std::vector<uint32_t> operands{0};
    operands.insert(operands.end(), instruction.operands.begin(), instruction.operands.end());
    return translateSubgroup(context, {*successor, instruction.type, instruction.result, operands});
  }
  if (!isSubgroupInstruction(instruction.op)) return false;
  const Scalar lane = context.builder.builtin(ir::Builtin::laneIndex);
  const Scalar firstLane = apply(Op::countTrailingZeros, ballot(context.builder.boolean(true)));
  const auto argument = [&] {
    return convertUnsigned(Type::i32, context.values.scalar(instruction[2]));
  };
  const auto from = [&](Scalar source) {
    const Scalars& values = context.values.scalars(instruction[1]);
    return generate(values.size(), [&](uint32_t index) { return readLane(values[index], source); });
  };

  Scalars result;
  switch (instruction.op) {
    case spv::OpGroupNonUniformElect: result = {equal(lane, firstLane)}; break;
    case spv::OpGroupNonUniformAll:
      result = {equal(ballot(~context.values.scalar(instruction[1])), 0)};
      break;
    case spv::OpGroupNonUniformAny:
      result = {~equal(ballot(context.values.scalar(instruction[1])), 0)};
      break;
    case spv::OpGroupNonUniformAllEqual: {
      Scalar same = context.builder.boolean(true);
      for (const Scalar value : context.values.scalars(instruction[1]))
        same = same & equal(value, readLane(value, firstLane));
      result = {equal(ballot(~same), 0)};
      break;
    }
    case spv::OpGroupNonUniformBroadcast:
    case spv::OpGroupNonUniformShuffle: result = from(argument()); break;
    case spv::OpGroupNonUniformBroadcastFirst: result = from(firstLane); break;
    case spv::OpGroupNonUniformShuffleXor: result = from(lane ^ argument()); break;
    case spv::OpGroupNonUniformShuffleUp: result = from(lane - argument()); break;
    case spv::OpGroupNonUniformShuffleDown: result = from(lane + argument()); break;
    case spv::OpGroupNonUniformQuadBroadcast: result = from((lane & ~3) | argument()); break;
    case spv::OpGroupNonUniformQuadSwap: result = from(lane ^ (argument() + 1)); break;
    case spv::OpGroupNonUniformBallot:
      result = context.values.zeros(context.types[instruction.type]);
      result.at(0) = ballot(context.values.scalar(instruction[1]));
      break;
    default: {
      const std::optional<Op> combine = combinationOf(instruction.op);
      result = combine ? reduce(context, instruction, *combine)
                       : Scalars{ballotQuery(context, instruction)};
    }
  }
  context.values.define(instruction, std::move(result));
  return true;
}

}  // namespace tandem::jit::spirv
