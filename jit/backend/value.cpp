#include "jit/backend/value.hpp"

#include <llvm/IR/IntrinsicsX86.h>

#include <algorithm>
#include <stdexcept>

#include "base/bits.hpp"
#include "jit/backend/session.hpp"

namespace tandem::jit {
namespace {

namespace Intrinsic = llvm::Intrinsic;

Value numberAs(Type type, Value number) {
  if (const auto* real = llvm::dyn_cast<llvm::ConstantFP>(number.raw())) {
    if (!isFloat(type)) throw std::logic_error{"generated code mixes a float with an integer"};
    return Value{llvm::ConstantFP::get(llvmType(type), real->getValueAPF().convertToFloat())};
  }
  const int64_t whole = llvm::cast<llvm::ConstantInt>(number.raw())->getSExtValue();
  if (isFloat(type))
    return Value{llvm::ConstantFP::get(llvmType(type), static_cast<double>(whole))};
  return constant(type, static_cast<uint64_t>(whole));
}

/// Gives numbers their neighbour's type, and scalars their neighbour's width.
void agree(std::span<Value> values) {
  Type type = values[0].type();
  uint32_t width = 1;
  for (const Value value : values) {
    if (!value.isNumber() || isFloat(value.type()) > isFloat(type)) type = value.type();
    width = std::max(width, value.width());
  }
  for (Value& value : values) {
    value = broadcast(value.isNumber() ? numberAs(type, value) : value, width);
    if (value.raw()->getType() != values[0].raw()->getType())
      throw std::logic_error{"generated code mixes types"};
  }
}

llvm::Value* conversion(Value from, Type to, bool isSigned) {
  llvm::IRBuilder<>& ir = builder();
  llvm::Type* type = llvmType(to, from.width());
  if (isFloat(from.type()) && isFloat(to)) return ir.CreateFPCast(from.raw(), type);
  if (isFloat(to))
    return isSigned ? ir.CreateSIToFP(from.raw(), type) : ir.CreateUIToFP(from.raw(), type);
  if (!isFloat(from.type())) return ir.CreateIntCast(from.raw(), type, isSigned);
  // Out of range, the result is poison until it is frozen.
  return ir.CreateFreeze(isSigned ? ir.CreateFPToSI(from.raw(), type)
                                  : ir.CreateFPToUI(from.raw(), type));
}

llvm::Value* reinterpretation(Value from, Type to) {
  return builder().CreateBitOrPointerCast(from.raw(), llvmType(to, from.width()));
}

llvm::Value* unaryOperation(Op op, Value a, Type type) {
  llvm::IRBuilder<>& ir = builder();
  const auto intrinsic = [&](Intrinsic::ID id) { return ir.CreateUnaryIntrinsic(id, a.raw()); };
  const auto withoutPoison = [&](Intrinsic::ID id) {
    return ir.CreateBinaryIntrinsic(id, a.raw(), ir.getFalse());
  };
  switch (op) {
    case Op::negate: return isFloat(a.type()) ? ir.CreateFNeg(a.raw()) : ir.CreateNeg(a.raw());
    case Op::absolute:
      return isFloat(a.type()) ? intrinsic(Intrinsic::fabs) : withoutPoison(Intrinsic::abs);
    case Op::countOnes: return intrinsic(Intrinsic::ctpop);
    case Op::countLeadingZeros: return withoutPoison(Intrinsic::ctlz);
    case Op::countTrailingZeros: return withoutPoison(Intrinsic::cttz);
    case Op::reverseBits: return intrinsic(Intrinsic::bitreverse);
    case Op::squareRoot: return intrinsic(Intrinsic::sqrt);
    case Op::floor: return intrinsic(Intrinsic::floor);
    case Op::ceiling: return intrinsic(Intrinsic::ceil);
    case Op::truncate: return intrinsic(Intrinsic::trunc);
    case Op::roundEven: return intrinsic(Intrinsic::rint);
    case Op::convert: return conversion(a, type, true);
    case Op::convertUnsigned: return conversion(a, type, false);
    case Op::bitcast: return reinterpretation(a, type);
    default: throw std::logic_error{"generated code uses an operation that the CPU lacks"};
  }
}

llvm::Value* binaryOperation(Op op, llvm::Value* a, llvm::Value* b) {
  llvm::IRBuilder<>& ir = builder();
  const bool real = a->getType()->isFPOrFPVectorTy();
  switch (op) {
    case Op::add: return real ? ir.CreateFAdd(a, b) : ir.CreateAdd(a, b);
    case Op::subtract: return real ? ir.CreateFSub(a, b) : ir.CreateSub(a, b);
    case Op::multiply: return real ? ir.CreateFMul(a, b) : ir.CreateMul(a, b);
    case Op::divide: return real ? ir.CreateFDiv(a, b) : ir.CreateSDiv(a, b);
    case Op::divideUnsigned: return ir.CreateUDiv(a, b);
    case Op::remainder: return ir.CreateSRem(a, b);
    case Op::remainderUnsigned: return ir.CreateURem(a, b);
    case Op::minimum:
      return real ? ir.CreateSelect(ir.CreateFCmpOLT(a, b), a, b)
                  : ir.CreateBinaryIntrinsic(Intrinsic::smin, a, b);
    case Op::maximum:
      return real ? ir.CreateSelect(ir.CreateFCmpOGT(a, b), a, b)
                  : ir.CreateBinaryIntrinsic(Intrinsic::smax, a, b);
    case Op::minimumUnsigned: return ir.CreateBinaryIntrinsic(Intrinsic::umin, a, b);
    case Op::maximumUnsigned: return ir.CreateBinaryIntrinsic(Intrinsic::umax, a, b);
    case Op::bitAnd:
      if (Value{a}.isAllSet()) return b;
      return Value{b}.isAllSet() ? a : ir.CreateAnd(a, b);
    case Op::bitOr: return ir.CreateOr(a, b);
    case Op::bitXor: return ir.CreateXor(a, b);
    case Op::shiftLeft: return ir.CreateShl(a, b);
    case Op::shiftRight: return ir.CreateLShr(a, b);
    case Op::shiftRightSigned: return ir.CreateAShr(a, b);
    case Op::equal: return real ? ir.CreateFCmpOEQ(a, b) : ir.CreateICmpEQ(a, b);
    case Op::less: return real ? ir.CreateFCmpOLT(a, b) : ir.CreateICmpSLT(a, b);
    case Op::lessEqual: return real ? ir.CreateFCmpOLE(a, b) : ir.CreateICmpSLE(a, b);
    case Op::below: return ir.CreateICmpULT(a, b);
    case Op::belowEqual: return ir.CreateICmpULE(a, b);
    default: throw std::logic_error{"generated code uses an operation that the CPU lacks"};
  }
}

Value selection(Value condition, Value whenTrue, Value whenFalse) {
  std::array arms{whenTrue, whenFalse};
  agree(arms);
  for (Value& arm : arms) arm = broadcast(arm, condition.width());
  if (condition.isAllSet()) return arms[0];
  return Value{builder().CreateSelect(condition.raw(), arms[0].raw(), arms[1].raw())};
}

// The product of two floats is exact as a double. Forcing the last bit of an inexact sum to 1
// ("round to odd") then makes the second rounding, to float, give what one rounding would.
Value emulatedMultiplyAdd(const std::array<Value, 3>& terms) {
  const Value product = convert(Type::f64, terms[0]) * convert(Type::f64, terms[1]);
  const Value addend = convert(Type::f64, terms[2]);
  const Value sum = product + addend;
  const Value addendShare = sum - product;
  const Value lost = (product - (sum - addendShare)) + (addend - addendShare);
  const Value bits = bitcast(Type::i64, sum);
  const Value odd = (bits - ((bits ^ bitcast(Type::i64, lost)) >> 63)) | 1;
  return convert(Type::f32, select(abs(lost) > 0, bitcast(Type::f64, odd), sum));
}

Value fusedMultiplyAdd(std::array<Value, 3> terms) {
  agree(terms);
  if (currentTarget().instructionSet == InstructionSet::sse2 && terms[0].type() == Type::f32)
    return emulatedMultiplyAdd(terms);
  return Value{builder().CreateIntrinsic(Intrinsic::fma, {terms[0].raw()->getType()},
                                         {terms[0].raw(), terms[1].raw(), terms[2].raw()})};
}

}  // namespace

const Target& currentTarget() { return session().target; }

llvm::Type* llvmType(Type type, uint32_t width) {
  llvm::IRBuilder<>& ir = builder();
  if (width > 1) return llvm::FixedVectorType::get(llvmType(type), width);
  switch (type) {
    case Type::none: return ir.getVoidTy();
    case Type::f16: return ir.getHalfTy();
    case Type::f32: return ir.getFloatTy();
    case Type::f64: return ir.getDoubleTy();
    case Type::pointer: return ir.getPtrTy();
    default: return ir.getIntNTy(bitsOf(type));
  }
}

Value Value::fromNumber(int64_t number) {
  Value value = constant(Type::i32, static_cast<uint64_t>(number));
  value.number_ = true;
  return value;
}

Value Value::fromNumber(double number) {
  Value value = constant(Type::f32, std::bit_cast<uint32_t>(static_cast<float>(number)));
  value.number_ = true;
  return value;
}

Type Value::type() const {
  const llvm::Type* element = raw_->getType()->getScalarType();
  if (element->isPointerTy()) return Type::pointer;
  if (element->isHalfTy()) return Type::f16;
  if (element->isFloatTy()) return Type::f32;
  if (element->isDoubleTy()) return Type::f64;
  return element->isIntegerTy(1) ? Type::boolean : integerType(element->getIntegerBitWidth());
}

uint32_t Value::width() const {
  const auto* vector = llvm::dyn_cast<llvm::FixedVectorType>(raw_->getType());
  return vector != nullptr ? vector->getNumElements() : 1;
}

bool Value::isAllSet() const {
  const auto* known = llvm::dyn_cast<llvm::Constant>(raw_);
  return known != nullptr && known->isAllOnesValue();
}

Value constant(Type type, uint64_t bits) {
  return Value{builder().CreateBitOrPointerCast(
      builder().getIntN(bitsOf(type), bits & lowBits(bitsOf(type))), llvmType(type))};
}

Value pattern(uint32_t width, const std::function<int32_t(uint32_t)>& make) {
  Values lanes;
  for (uint32_t index = 0; index < width; ++index) lanes.emplace_back(make(index));
  return fromLanes(lanes);
}

Value laneIndices(uint32_t width) {
  return pattern(width, [](uint32_t index) { return static_cast<int32_t>(index); });
}

Value apply(Op op, Value a, Value b, Value c, Type type) {
  if (op == Op::select) return selection(c, a, b);
  if (op == Op::multiplyAdd) return fusedMultiplyAdd({a, b, c});
  if (op == Op::offsetPointer)
    return Value{builder().CreateGEP(builder().getInt8Ty(), a.raw(), b.raw())};
  if (!b) return Value{unaryOperation(op, a, type)};
  std::array operands{a, b};
  agree(operands);
  return Value{binaryOperation(op, operands[0].raw(), operands[1].raw())};
}

// One instruction, where rounding and converting would be two or, on the oldest CPUs, calls.
Value nearestInteger(Value a) {
  const InstructionSet instructions = currentTarget().instructionSet;
  const uint32_t width = a.width();
  if (width < 4) return lane(nearestInteger(broadcast(a, 4)), 0);
  if (width > nativeLanes(instructions))
    return concatenate(std::array{nearestInteger(slice(a, 0, width / 2)),
                                  nearestInteger(slice(a, width / 2, width / 2))});
  llvm::IRBuilder<>& ir = builder();
  if (width < 16)
    return Value{ir.CreateIntrinsic(
        llvmType(Type::i32, width),
        width == 4 ? Intrinsic::x86_sse2_cvtps2dq : Intrinsic::x86_avx_cvt_ps2dq_256, {a.raw()})};
  constexpr uint32_t currentRounding = 4;
  return Value{ir.CreateIntrinsic(
      llvmType(Type::i32, width), Intrinsic::x86_avx512_mask_cvtps2dq_512,
      {a.raw(), broadcast(0, width).raw(), ir.getInt16(0xFFFF), ir.getInt32(currentRounding)})};
}

Value saturatedBytes(const std::array<Value, 4>& parts) {
  const uint32_t width = std::ranges::max(parts, {}, &Value::width).width();
  const auto some = [&](uint32_t first, uint32_t count) {
    std::array<Value, 4> slices;
    std::ranges::transform(parts, slices.begin(),
                           [&](Value part) { return slice(part, first, count); });
    return slices;
  };
  if (width < 4) return lane(saturatedBytes(some(0, 4)), 0);
  if (width > nativeLanes(currentTarget().instructionSet))
    return concatenate(
        std::array{saturatedBytes(some(0, width / 2)), saturatedBytes(some(width / 2, width / 2))});

  constexpr std::array toWords{Intrinsic::x86_sse2_packssdw_128, Intrinsic::x86_avx2_packssdw,
                               Intrinsic::x86_avx512_packssdw_512};
  constexpr std::array toBytes{Intrinsic::x86_sse2_packuswb_128, Intrinsic::x86_avx2_packuswb,
                               Intrinsic::x86_avx512_packuswb_512};
  const auto pack = [&](const auto& forms, Value low, Value high) {
    const Type narrower = integerType(bitsOf(low.type()) / 2);
    return Value{builder().CreateIntrinsic(llvmType(narrower, low.width() * 2), forms[width / 8],
                                           {low.raw(), high.raw()})};
  };
  const auto [a, b, c, d] = some(0, width);
  // Each group of 16 bytes now has four of each part in turn.
  const Value bytes = pack(toBytes, pack(toWords, a, b), pack(toWords, c, d));
  return reshape(Type::i32, permute(bytes, [](uint32_t byte) {
                   return (byte & ~15U) + byte % 4 * 4 + byte % 16 / 4;
                 }));
}

Value broadcast(Value value, uint32_t width) {
  if (value.width() > 1 || width == 1) return Value{value.raw()};
  return Value{builder().CreateVectorSplat(width, value.raw())};
}

Value lane(Value vector, Value index) {
  if (vector.width() == 1) return vector;
  return Value{builder().CreateExtractElement(vector.raw(), index.raw())};
}

Value fromLanes(std::span<const Value> scalars) {
  if (scalars.size() == 1) return scalars[0];
  llvm::Value* vector = llvm::PoisonValue::get(llvmType(scalars[0].type(), scalars.size()));
  for (size_t index = 0; index < scalars.size(); ++index)
    vector = builder().CreateInsertElement(vector, scalars[index].raw(), index);
  return Value{vector};
}

Value shuffle(Value a, Value b, uint32_t width, const std::function<uint32_t(uint32_t)>& pick) {
  llvm::SmallVector<int, 64> picks;
  for (uint32_t index = 0; index < width; ++index) picks.push_back(static_cast<int>(pick(index)));
  return Value{builder().CreateShuffleVector(a.raw(), b.raw(), picks)};
}

Value permute(Value vector, const std::function<uint32_t(uint32_t)>& pick) {
  return vector.width() == 1 ? vector : shuffle(vector, vector, vector.width(), pick);
}

Value slice(Value vector, uint32_t first, uint32_t width) {
  if (width == 1) return lane(vector, first);
  if (vector.width() == 1 || vector.width() == width) return broadcast(vector, width);
  return shuffle(vector, vector, width, [&](uint32_t index) { return first + index; });
}

Value concatenate(std::span<const Value> parts) {
  if (parts.size() == 1 || parts[0].width() == 1) return fromLanes(parts);
  const Value low = concatenate(parts.first(parts.size() / 2));
  const Value high = concatenate(parts.subspan(parts.size() / 2));
  return shuffle(low, high, low.width() * 2, std::identity{});
}

Value reshape(Type type, Value value) {
  const uint32_t width = value.width() * bitsOf(value.type()) / bitsOf(type);
  return Value{builder().CreateBitCast(value.raw(), llvmType(type, width))};
}

Value asWhole(Value vector) {
  return Value{builder().CreateArithmeticFence(vector.raw(), vector.raw()->getType())};
}

Value maskBits(Value mask) {
  llvm::IRBuilder<>& ir = builder();
  return Value{
      ir.CreateZExt(ir.CreateBitCast(mask.raw(), ir.getIntNTy(mask.width())), ir.getInt32Ty())};
}

Value maskFromBits(Value bits, uint32_t width) {
  llvm::IRBuilder<>& ir = builder();
  return Value{ir.CreateBitCast(ir.CreateTrunc(bits.raw(), ir.getIntNTy(width)),
                                llvmType(Type::boolean, width))};
}

Value any(Value mask) { return mask.isAllSet() ? boolean(true) : nonZero(maskBits(mask)); }

}  // namespace tandem::jit
