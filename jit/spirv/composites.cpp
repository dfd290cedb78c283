// Instructions that rearrange scalars, and the products of vectors and matrices.
#include <algorithm>

#include "base/bits.hpp"
#include "jit/spirv/checks.hpp"
#include "jit/spirv/instructions.hpp"

namespace tandem::jit::spirv {
namespace {

/// The first scalar of the part that literal indices lead to.
size_t locate(const DataType* type, std::span<const uint32_t> indices) {
  size_t first = 0;
  for (const uint32_t index : indices) {
    if (index >= type->length) throw ir::ShaderError{"it indexes past the end of a composite"};
    first += type->firstScalarOf(index);
    type = &type->part(index);
  }
  return first;
}

/// The product of two column-major matrices. A vector is a matrix of one row or one column.
Scalars multiplyMatrices(const Scalars& left, const Scalars& right, size_t inner) {
  const size_t rows = left.size() / inner;
  return generate(rows * (right.size() / inner), [&](uint32_t index) {
    return dot(generate(inner, [&](uint32_t k) { return left[k * rows + index % rows]; }),
               generate(inner, [&](uint32_t k) { return right[index / rows * inner + k]; }));
  });
}

/// The same bits, cut into scalars of another width.
Scalars reinterpret(const Scalars& source, const DataType& target) {
  const uint32_t from = bitsOf(component(source, 0).type());
  const uint32_t to = bitsOf(target.scalar);
  return generate(target.scalarCount, [&](uint32_t index) {
    if (from == to) return bitcast(target.scalar, source[index]);
    const auto part = [&](uint32_t bit) {
      return convertUnsigned(integerType(to),
                             asInteger(component(source, bit / from)) >> bit % from);
    };
    Scalar bits = part(index * to);
    for (uint32_t bit = from; bit < to; bit += from) bits = bits | part(index * to + bit) << bit;
    return bitcast(target.scalar, bits);
  });
}

Scalar integerDotProduct(Context& context, const Instruction& instruction) {
  const spv::Op op = instruction.op;
  const bool accumulates =
      op == spv::OpSDotAccSat || op == spv::OpUDotAccSat || op == spv::OpSUDotAccSat;
  const bool isSigned = op != spv::OpUDot && op != spv::OpUDotAccSat;
  const bool bothSigned = op == spv::OpSDot || op == spv::OpSDotAccSat;
  const Type result = context.types[instruction.type].scalar;
  // The sum before saturation must fit the result, so only the last addition can overflow.
  const auto factors = [&](size_t position, bool extendsSign) {
    Scalars parts = context.values.scalars(instruction[position]);
    if (parts.size() == 1) parts = reinterpret(parts, {.scalar = Type::i8, .scalarCount = 4});
    for (Scalar& part : parts)
      part = apply(extendsSign ? Op::convert : Op::convertUnsigned, result, part);
    return parts;
  };
  const Scalar product = dot(factors(0, isSigned), factors(1, bothSigned));
  if (!accumulates) return product;

  const Scalar addend = context.values.scalar(instruction[2]);
  const Scalar sum = product + addend;
  if (!isSigned) return select(below(sum, addend), -1, sum);
  const Scalar highest = context.builder.constant(result, lowBits(bitsOf(result) - 1));
  return select(((sum ^ product) & (sum ^ addend)) < 0, select(addend < 0, ~highest, highest), sum);
}

}  // namespace

Scalar dot(const Scalars& a, const Scalars& b) {
  Scalar sum = component(a, 0) * component(b, 0);
  for (size_t index = 1; index < a.size(); ++index) sum = sum + a[index] * component(b, index);
  return sum;
}

bool translateComposite(Context& context, const Instruction& instruction) {
  const auto operand = [&](size_t index) -> const Scalars& {
    return context.values.scalars(instruction[index]);
  };
  const auto build = [&](const auto& make) {
    context.values.define(instruction, generate(context.types[instruction.type].scalarCount, make));
  };

  switch (instruction.op) {
    case spv::OpCopyObject: context.values.alias(instruction.result, instruction[0]); break;
    case spv::OpCopyLogical: context.values.define(instruction, operand(0)); break;
    case spv::OpBitcast:
      context.values.define(instruction, reinterpret(operand(0), context.types[instruction.type]));
      break;
    case spv::OpSampledImage:
    case spv::OpCompositeConstruct: {
      Scalars all;
      for (const uint32_t part : instruction.operands)
        all.insert(all.end(), context.values.scalars(part).begin(),
                   context.values.scalars(part).end());
      context.values.define(instruction, std::move(all));
      break;
    }
    case spv::OpImage: context.values.define(instruction, {component(operand(0), 0)}); break;
    case spv::OpCompositeExtract: {
      const size_t first =
          locate(context.values.object(instruction[0]).type, instruction.operands.subspan(1));
      build([&](uint32_t index) { return component(operand(0), first + index); });
      break;
    }
    case spv::OpCompositeInsert: {
      Scalars all = operand(1);
      size_t next = locate(&context.types[instruction.type], instruction.operands.subspan(2));
      if (next + operand(0).size() > all.size()) unsupported(instruction);
      for (const Scalar value : operand(0)) all[next++] = value;
      context.values.define(instruction, std::move(all));
      break;
    }
    case spv::OpVectorShuffle: {
      Scalars both = operand(0);
      both.insert(both.end(), operand(1).begin(), operand(1).end());
      // An undefined component has the highest index there is.
      build([&](uint32_t index) {
        return both[std::min<size_t>(instruction[2 + index], both.size() - 1)];
      });
      break;
    }
    case spv::OpVectorExtractDynamic: {
      checkComponentIndex(context, context.values.scalar(instruction[1]),
                          static_cast<uint32_t>(operand(0).size()));
      Scalar chosen = component(operand(0), 0);
      for (uint32_t index = 1; index < operand(0).size(); ++index)
        chosen =
            select(equal(context.values.scalar(instruction[1]), index), operand(0)[index], chosen);
      context.values.define(instruction, {chosen});
      break;
    }
    case spv::OpVectorInsertDynamic:
      checkComponentIndex(context, context.values.scalar(instruction[2]),
                          static_cast<uint32_t>(operand(0).size()));
      build([&](uint32_t index) {
        return select(equal(context.values.scalar(instruction[2]), index), component(operand(1), 0),
                      operand(0)[index]);
      });
      break;
    case spv::OpTranspose: {
      const uint32_t columns = context.types[instruction.type].length;
      const uint32_t rows = context.types[instruction.type].element->length;
      build([&](uint32_t index) { return operand(0)[index % rows * columns + index / rows]; });
      break;
    }
    case spv::OpAny:
    case spv::OpAll: {
      Scalar result = component(operand(0), 0);
      for (const Scalar value : std::span{operand(0)}.subspan(1))
        result = instruction.op == spv::OpAny ? result | value : result & value;
      context.values.define(instruction, {result});
      break;
    }
    case spv::OpDot: context.values.define(instruction, {dot(operand(0), operand(1))}); break;
    case spv::OpSDot:
    case spv::OpUDot:
    case spv::OpSUDot:
    case spv::OpSDotAccSat:
    case spv::OpUDotAccSat:
    case spv::OpSUDotAccSat:
      context.values.define(instruction, {integerDotProduct(context, instruction)});
      break;
    case spv::OpOuterProduct:
      context.values.define(instruction, multiplyMatrices(operand(0), operand(1), 1));
      break;
    case spv::OpVectorTimesMatrix:
    case spv::OpMatrixTimesVector:
    case spv::OpMatrixTimesMatrix:
      context.values.define(instruction,
                            multiplyMatrices(operand(0), operand(1),
                                             context.values.object(instruction[0]).type->length));
      break;
    default: return false;
  }
  return true;
}

}  // namespace tandem::jit::spirv
