// flow.hpp and memory.hpp in terms of LLVM's builder.
#include <llvm/IR/MDBuilder.h>
#include <llvm/IR/Module.h>

#include <stdexcept>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/backend/session.hpp"

namespace tandem::jit {
namespace {

constexpr uint32_t cacheLineBytes = 64;

llvm::Function& currentFunction() { return *builder().GetInsertBlock()->getParent(); }

llvm::AllocaInst* allocate(llvm::Type* type) {
  llvm::BasicBlock& entry = currentFunction().getEntryBlock();
  return llvm::IRBuilder<>{&entry, entry.begin()}.CreateAlloca(type);
}

llvm::FunctionType* signatureOf(Type result, std::span<const Value> arguments) {
  llvm::SmallVector<llvm::Type*> types;
  for (const Value argument : arguments) types.push_back(argument.raw()->getType());
  return llvm::FunctionType::get(llvmType(result), types, false);
}

llvm::AtomicRMWInst::BinOp atomicOperation(AtomicOp op) {
  using Rmw = llvm::AtomicRMWInst;
  switch (op) {
    case AtomicOp::add: return Rmw::Add;
    case AtomicOp::subtract: return Rmw::Sub;
    case AtomicOp::minimum: return Rmw::Min;
    case AtomicOp::maximum: return Rmw::Max;
    case AtomicOp::minimumUnsigned: return Rmw::UMin;
    case AtomicOp::maximumUnsigned: return Rmw::UMax;
    case AtomicOp::bitAnd: return Rmw::And;
    case AtomicOp::bitOr: return Rmw::Or;
    case AtomicOp::bitXor: return Rmw::Xor;
    default: return Rmw::Xchg;
  }
}

/// A call that the optimiser neither moves nor copies.
Value mark(std::string_view name, const Values& arguments) {
  const Value result = callRuntime(name, Type::i32, arguments);
  llvm::Function* marker = session().module.getFunction(name);
  marker->setOnlyAccessesInaccessibleMemory();
  marker->setCannotDuplicate();
  marker->setConvergent();
  return result;
}

}  // namespace

Variable::Variable(Type type, uint32_t width)
    : address_{allocate(llvmType(type, width))}, type_{type}, width_{width} {}

Variable::Variable(Value first) : Variable{first.type(), first.width()} { set(first); }

Value Variable::get() const {
  return Value{builder().CreateLoad(llvmType(type_, width_), address_.raw())};
}

void Variable::set(Value value) const {
  value = broadcast(value, width_);
  if (value.type() != type_ || value.width() != width_)
    throw std::logic_error{"generated code changes the type of a variable"};
  builder().CreateStore(value.raw(), address_.raw());
}

Block makeBlock() {
  return llvm::BasicBlock::Create(builder().getContext(), "", &currentFunction());
}

void enter(Block block) {
  // The order of blocks is the order of their code, and is where the layout starts from.
  block->moveAfter(builder().GetInsertBlock());
  builder().SetInsertPoint(block);
}

void jump(Block target) { builder().CreateBr(target); }

void unreachable() { builder().CreateUnreachable(); }

void branch(Value condition, Block whenTrue, Block whenFalse) {
  builder().CreateCondBr(condition.raw(), whenTrue, whenFalse);
}

void when(Value condition, const Body& body, const Body& otherwise) {
  if (condition.isAllSet()) return body();
  Block first = makeBlock();
  Block after = makeBlock();
  Block second = otherwise ? makeBlock() : after;
  branch(condition, first, second);
  enter(first);
  body();
  jump(after);
  if (otherwise) {
    enter(second);
    otherwise();
    jump(after);
  }
  enter(after);
}

void whenRarely(Value condition, const Body& body) {
  Block rare = makeBlock();
  Block after = makeBlock();
  builder().CreateCondBr(condition.raw(), rare, after,
                         llvm::MDBuilder{builder().getContext()}.createUnlikelyBranchWeights());
  enter(rare);
  body();
  jump(after);
  enter(after);
}

Values choose(Value condition, const std::function<Values()>& whenTrue,
              const std::function<Values()>& whenFalse) {
  std::vector<Variable> results;
  const auto first = [&] {
    for (const Value value : whenTrue()) results.emplace_back(value);
  };
  const auto second = [&] {
    size_t index = 0;
    for (const Value value : whenFalse()) results.at(index++).set(value);
  };
  when(condition, first, second);
  Values values;
  for (const Variable& result : results) values.push_back(result.get());
  return values;
}

void repeat(const std::function<Value()>& body) {
  Block start = makeBlock();
  Block after = makeBlock();
  jump(start);
  enter(start);
  branch(body(), start, after);
  enter(after);
}

void forRange(Value begin, Value end, Value step, const std::function<void(Value)>& body) {
  const Variable counter{begin};
  repeat([&] {
    const Value index = counter.get();
    body(index);
    counter.set(index + step);
    return index + step < end;
  });
}

void forRangeWithFission(Value begin, Value end, uint32_t step,
                         const std::function<void(Value)>& body,
                         const std::function<void(Value, Value)>& beforeStrip) {
  if (currentTarget().baseline) return forRange(begin, end, step, body);
  const uint32_t iterations = stripLanes / currentTarget().lanes;
  forRange(begin, end, step * iterations, [&](Value first) {
    const Value count = min(apply(Op::divideUnsigned, end - first + (step - 1), step), iterations);
    if (beforeStrip) beforeStrip(first, first + (count - 1) * step);
    body(first + mark(stripStartName, Values{count}) * step);
    mark(stripEndName, {});
  });
}

void beginOrderedSection() {
  if (session().module.getFunction(stripStartName) != nullptr) mark(orderedSectionName, {});
}

void forEachBit(Value bits, const std::function<void(Value)>& body) {
  when(nonZero(bits), [&] {
    const Variable remaining{bits};
    repeat([&] {
      const Value rest = remaining.get();
      body(apply(Op::countTrailingZeros, rest));
      remaining.set(rest & (rest - 1));
      return nonZero(remaining.get());
    });
  });
}

Value callRuntime(std::string_view name, Type result, std::span<const Value> arguments) {
  auto callee = session().module.getOrInsertFunction(name, signatureOf(result, arguments));
  return call(Value{callee.getCallee()}, result, arguments);
}

Value call(Value function, Type result, std::span<const Value> arguments) {
  llvm::SmallVector<llvm::Value*> raw;
  for (const Value argument : arguments) raw.push_back(argument.raw());
  return Value{builder().CreateCall(signatureOf(result, arguments), function.raw(), raw)};
}

llvm::Function* defineFunction(const llvm::Twine& name, std::span<const Type> parameters,
                               const std::function<Value(const Values&)>& body) {
  llvm::SmallVector<llvm::Type*> types;
  for (const Type type : parameters) types.push_back(llvmType(type));
  llvm::Function* function =
      llvm::Function::Create(llvm::FunctionType::get(llvmType(Type::i32), types, false),
                             llvm::Function::ExternalLinkage, name, session().module);
  function->addFnAttr(llvm::Attribute::NoUnwind);
  function->addFnAttr("prefer-vector-width", "512");
  function->addFnAttr("min-legal-vector-width", "512");
  // So that what LLVM computes ahead of time agrees with what baseline code computes as it runs.
  function->addFnAttr("denormal-fp-math", "preserve-sign,preserve-sign");
  // A large frame must hit the guard page, not the memory beyond it.
  function->addFnAttr("probe-stack", "inline-asm");

  const llvm::IRBuilderBase::InsertPointGuard resume{builder()};
  builder().SetInsertPoint(llvm::BasicBlock::Create(builder().getContext(), "", function));
  Values arguments;
  for (llvm::Argument& argument : function->args()) arguments.emplace_back(&argument);
  const Value result = body(arguments);
  builder().CreateRet(result ? result.raw() : builder().getInt32(0));
  return function;
}

Value defineCoroutine(std::span<const Type> parameters,
                      const std::function<void(const Values&)>& body) {
  return Value{defineFunction(coroutineName, parameters, [&](const Values& arguments) {
    body(arguments);
    return Value{};
  })};
}

void suspend() { callRuntime(suspendName, Type::none, {}); }

Value load(Type type, uint32_t width, Value pointer, Stability stability) {
  llvm::LoadInst* loaded = builder().CreateAlignedLoad(
      llvmType(type, width), pointer.raw(), llvm::Align{1}, stability == Stability::changing);
  if (stability == Stability::constant)
    loaded->setMetadata(llvm::LLVMContext::MD_invariant_load,
                        llvm::MDNode::get(builder().getContext(), {}));
  return Value{loaded};
}

void store(Value pointer, Value value) {
  builder().CreateAlignedStore(value.raw(), pointer.raw(), llvm::Align{1});
}

Value maskedLoad(Type type, Value pointer, Value mask) {
  if (mask.isAllSet()) return load(type, mask.width(), pointer);
  llvm::Type* vector = llvmType(type, mask.width());
  return Value{builder().CreateMaskedLoad(vector, pointer.raw(), llvm::Align{1}, mask.raw(),
                                          llvm::Constant::getNullValue(vector))};
}

void maskedStore(Value pointer, Value value, Value mask) {
  value = broadcast(value, mask.width());
  if (mask.isAllSet()) return store(pointer, value);
  builder().CreateMaskedStore(value.raw(), pointer.raw(), llvm::Align{1}, mask.raw());
}

Value maskedGather(Type type, Value pointers, Value mask) {
  llvm::Type* vector = llvmType(type, mask.width());
  return Value{builder().CreateMaskedGather(vector, pointers.raw(), llvm::Align{1}, mask.raw(),
                                            llvm::Constant::getNullValue(vector))};
}

Value atomic(AtomicOp op, Value pointer, Value value, Value comparand) {
  constexpr auto order = llvm::AtomicOrdering::SequentiallyConsistent;
  llvm::IRBuilder<>& ir = builder();
  if (op != AtomicOp::compareExchange)
    return Value{ir.CreateAtomicRMW(atomicOperation(op), pointer.raw(), value.raw(), {}, order)};
  return Value{ir.CreateExtractValue(
      ir.CreateAtomicCmpXchg(pointer.raw(), comparand.raw(), value.raw(), {}, order, order), 0)};
}

void fence() { builder().CreateFence(llvm::AtomicOrdering::AcquireRelease); }

void prefetch(Value pointer) {
  llvm::IRBuilder<>& ir = builder();
  // For reading, into every cache, and as data.
  ir.CreateIntrinsic(ir.getVoidTy(), llvm::Intrinsic::prefetch,
                     {pointer.raw(), ir.getInt32(0), ir.getInt32(3), ir.getInt32(1)});
}

Value stackBytes(uint32_t bytes) {
  llvm::AllocaInst* memory = allocate(llvm::ArrayType::get(builder().getInt8Ty(), bytes));
  memory->setAlignment(llvm::Align{cacheLineBytes});
  return Value{memory};
}

Value zeroBytes() {
  constexpr const char* name = "zeros";
  llvm::Module& module = session().module;
  llvm::Type* type = llvm::ArrayType::get(builder().getInt8Ty(), cacheLineBytes);
  auto* zeros = llvm::cast<llvm::GlobalVariable>(module.getOrInsertGlobal(name, type));
  zeros->setInitializer(llvm::Constant::getNullValue(type));
  zeros->setConstant(true);
  zeros->setLinkage(llvm::GlobalValue::PrivateLinkage);
  return Value{zeros};
}

}  // namespace tandem::jit
