// The pass that lets the checker follow each invocation's accesses. It leaves out those that cannot
// race, which are most of a typical shader's.
#include <algorithm>
#include <cstddef>
#include <map>
#include <numeric>
#include <set>

#include "base/bits.hpp"
#include "jit/abi/descriptors.hpp"
#include "jit/ir/traversal.hpp"
#include "jit/passes/read_uses.hpp"
#include "jit/passes/rewrite.hpp"

namespace tandem::jit::passes {
namespace {

using ir::AccessOperand;
using ir::BufferOperand;
using ir::Id;
using ir::ImageOperand;

/// Sorts a shader's nodes into barrier intervals: two nodes are in the same one if they might run
/// between the same two barriers that order shared memory.
class BarrierIntervals {
 public:
  explicit BarrierIntervals(const ir::Shader& shader)
      : shader_{shader}, parents_(shader.nodes.size()) {
    std::iota(parents_.begin(), parents_.end(), 0);
    visit(shader.body, 0);
  }

  /// A union-find search, with path halving.
  Id of(Id node) {
    while (parents_[node] != node) node = parents_[node] = parents_[parents_[node]];
    return node;
  }

 private:
  /// A scope stands for the code after it, and a loop for the start of its body.
  void visit(const ir::Region& region, Id current) {
    bool ordersSharedMemory = false;
    for (const Id id : region) {
      const ir::Node& node = shader_.nodes[id];
      if (node.op == Op::traceFence)
        ordersSharedMemory =
            (node.detail<Fence>().storageClasses & bitOf(StorageClass::shared)) != 0;
      const bool separates = node.op == Op::barrier && ordersSharedMemory;
      if (node.op == Op::barrier) ordersSharedMemory = false;
      if (node.op == Op::jump) parents_[of(static_cast<Id>(node.immediate))] = of(current);
      if (!separates && node.op != Op::scope) parents_[of(id)] = of(current);
      if (ir::isConstruct(node.op)) {
        visit(shader_.construct(id).body, current);
        visit(shader_.construct(id).otherwise, current);
      }
      current = id;
    }
  }

  const ir::Shader& shader_;
  std::vector<Id> parents_;
};

MemoryOperation operationOf(const ir::Node& node) {
  const auto access = node.detail<ir::Access>();
  if (node.op == Op::atomic)
    return access.atomic == AtomicOp::exchange ? MemoryOperation::atomicWrite
                                               : MemoryOperation::atomicUpdate;
  // Before the Vulkan memory model, shaders passed flags through volatile variables.
  if (access.coherence == ir::Coherence::atomic || access.coherence == ir::Coherence::volatileData)
    return node.op == Op::load ? MemoryOperation::atomicRead : MemoryOperation::atomicWrite;
  return node.op == Op::load ? MemoryOperation::read : MemoryOperation::write;
}

constexpr uint32_t bitOf(MemoryOperation operation) {
  return 1U << static_cast<uint32_t>(operation);
}

/// The `bitOf` each operation that can race with `operation`.
uint32_t conflictsOf(MemoryOperation operation) {
  using enum MemoryOperation;
  if (operation == read) return bitOf(write) | bitOf(atomicWrite) | bitOf(atomicUpdate);
  if (operation == atomicRead) return bitOf(write);
  return operation == write ? UINT32_MAX : bitOf(read) | bitOf(write);
}

class RaceInstrumenter {
 public:
  explicit RaceInstrumenter(const PassContext& context)
      : context_{context},
        shader_{context.shader},
        uses_{shader_},
        intervals_{shader_},
        marksOffset_{roundUp<uint32_t>(shader_.sharedBytes, 64)} {
    for (const Id id : shader_.body) {
      if (ir::isConstruct(shader_.nodes[id].op)) break;
      if (shader_.nodes[id].op == Op::buffer) declaredBuffers_.insert(id);
    }
    forEachNode(shader_, shader_.body, [&](Id id) { survey(id); });
  }

  void run() {
    ir::ShaderInfo& info = shader_.info;
    info.checksRaces = needsTracing_;
    info.synchronizesByAtomics = hasAtomics_ && hasFences_;
    shader_.sharedBytes = 2 * marksOffset_;
    rewriteNodes(context_,
                 {Op::load, Op::store, Op::atomic, Op::readImage, Op::writeImage, Op::traceFence},
                 [&](Scalar node) { return needsTracing_ ? rewrite(node) : withoutTracing(node); });
    moveBehindAtomics(shader_.body);
    for (ir::Construct& construct : shader_.constructs) {
      moveBehindAtomics(construct.body);
      moveBehindAtomics(construct.otherwise);
    }
  }

 private:
  void survey(Id id) {
    const ir::Node& node = shader_.nodes[id];
    if (node.op == Op::barrier) needsTracing_ = true;
    if (node.op == Op::traceFence) {
      const auto fence = node.detail<Fence>();
      hasFences_ |= !fence.ofWorkgroupBarrier || fence.scope == MemoryScope::device;
      // A wider vector would pass for one subgroup.
      shader_.info.observesSubgroup |= fence.joinsSubgroup;
    }
    if (node.op == Op::writeImage) {
      needsTracing_ = true;
      const auto place = fixedDescriptor(shader_, node.operands[ImageOperand::image]);
      if (place && std::ranges::count(writtenImages_, *place) == 0)
        writtenImages_.push_back(*place);
      writesAnywhere_ |= !place;
    }
    if (node.op != Op::load && node.op != Op::store && node.op != Op::atomic) return;
    const Id buffer = node.operands[AccessOperand::base];
    if (shader_.nodes[buffer].op != Op::buffer) return;

    const MemoryOperation operation = operationOf(node);
    hasAtomics_ |= operation != MemoryOperation::read && operation != MemoryOperation::write;
    if (shader_.nodes[buffer].detail<ir::BufferInfo>().memory == ir::Memory::shared) {
      needsTracing_ = true;
      sharedOperations_[{buffer, intervals_.of(id)}] |= bitOf(operation);
    } else if (node.op != Op::load) {
      needsTracing_ = true;
      if (declaredBuffers_.contains(buffer))
        writtenBuffers_.insert(buffer);
      else
        writesAnywhere_ = true;
    }
  }

  /// A rewrite can only emit before its node, so each `afterAtomicRead` starts out there.
  void moveBehindAtomics(ir::Region& region) const {
    for (size_t index = 0; index + 1 < region.size(); ++index) {
      const ir::Node& node = shader_.nodes[region[index]];
      if (node.op != Op::traceAccess ||
          node.detail<AccessTraits>().operation != MemoryOperation::afterAtomicRead)
        continue;
      std::swap(region[index], region[index + 1]);
      ++index;
    }
  }

  static Scalar withoutTracing(Scalar node) {
    return node.node().op == Op::traceFence ? Scalar{} : node;
  }

  Scalar rewrite(Scalar node) {
    const Op op = node.node().op;
    if (op == Op::traceFence) {
      // The fence before a barrier says all about it, unless atomics have brought in more.
      const auto fence = node.node().detail<Fence>();
      const bool matters =
          fence.releases || !fence.ofWorkgroupBarrier || shader_.info.synchronizesByAtomics;
      return matters ? node : Scalar{};
    }
    if (op == Op::readImage || op == Op::writeImage) {
      traceImageAccess(node);
      return node;
    }
    const Scalar buffer = node.operand(AccessOperand::base);
    if (buffer.node().op == Op::buffer) traceBufferAccess(node, buffer);
    return node;
  }

  static Scalar resourceAddress(Scalar descriptor) {
    return loadField(descriptor, offsetof(Descriptor, buffer), Type::i64);
  }

  /// Whether `address` lies in a resource that the shader might write. A read elsewhere races with
  /// nothing.
  Scalar mayBeWritten(Scalar address) const {
    ir::Builder& builder = *address.builder;
    Scalar found = builder.boolean(writesAnywhere_);
    if (writesAnywhere_) return found;
    const auto compareWith = [&](Scalar written) {
      found = found | equal((written ^ address) >> addressOffsetBits, 0);
    };
    for (const Id buffer : writtenBuffers_)
      if (const Scalar written = Scalar{&builder, buffer}.operand(BufferOperand::address))
        compareWith(written);
    for (const auto [set, index] : writtenImages_)
      compareWith(resourceAddress(
          builder.emit(Op::descriptor, Type::pointer, {builder.integer(index)}, set)));
    return found;
  }

  /// Whether a read of shared memory uses a word that no invocation has written.
  Scalar readsUnwritten(Scalar access, uint32_t usedResults) const {
    ir::Builder& builder = *access.builder;
    const auto original = access.node().detail<ir::Access>();
    const ir::Access ofMarks{.offsetBytes = original.offsetBytes + marksOffset_,
                             .count = original.count,
                             .memory = ir::Memory::shared};
    const Type type = integerType(bitsOf(access.type()));
    const Scalar marks =
        builder.emit(Op::load, type,
                     {access.operand(AccessOperand::base), access.operand(AccessOperand::offset),
                      access.operand(AccessOperand::allowed)},
                     ir::toImmediate(ofMarks));
    Scalar found;
    for (const uint32_t index : {0, 1, 2, 3}) {
      if (index >= original.count || (usedResults >> index & 1) == 0) continue;
      const Scalar unwritten = equal(builder.emit(Op::extract, type, {marks}, index), 0);
      found = found ? found | unwritten : unwritten;
    }
    return found ? found : builder.boolean(false);
  }

  static Scalar sharedAddress(Scalar buffer) {
    const Scalar pointer = buffer.operand(BufferOperand::pointer);
    const Scalar start =
        buffer.builder->constant(Type::i64, static_cast<uint64_t>(sharedVariableAddress));
    return pointer.node().op == Op::offsetPointer ? start + pointer.operand(1) : start;
  }

  static void appendWords(std::vector<Scalar>& words, Scalar value) {
    const Scalar bits = asInteger(value);
    words.push_back(convertUnsigned(Type::i32, bits));
    if (bits.type() == Type::i64) words.push_back(convertUnsigned(Type::i32, bits >> 32));
  }

  void traceBufferAccess(Scalar node, Scalar buffer) {
    ir::Builder& builder = *node.builder;
    const auto access = node.node().detail<ir::Access>();
    const auto info = buffer.node().detail<ir::BufferInfo>();
    const bool shared = info.memory == ir::Memory::shared;
    const Scalar start = shared ? sharedAddress(buffer) : buffer.operand(BufferOperand::address);
    if (!start || (info.memory == ir::Memory::constant && writesAnywhere_)) return;

    AccessTraits traits{.operation = operationOf(node.node()),
                        .storage = info.ofImage ? StorageClass::image : StorageClass::buffer,
                        .nonPrivate = shared || node.node().op == Op::atomic ||
                                      access.coherence != ir::Coherence::plain};
    if (shared) traits.storage = StorageClass::shared;
    const bool reads = node.node().op == Op::load;
    const ReadUse use = reads ? uses_.of(node) : ReadUse{1, 0, builder.boolean(true)};
    if (reads) {
      traits.wide = bitsOf(node.type()) == 64;
      traits.usedWords = traits.wide ? use.results * 3 : use.results;
      traits.unusedLowBits = use.unusedLowBits;
    }

    const bool observes =
        shader_.info.synchronizesByAtomics &&
        (node.node().op == Op::atomic || traits.operation == MemoryOperation::atomicRead);
    Scalar made = node.operand(AccessOperand::allowed);
    if (!shared && reads) made = made & mayBeWritten(start);
    if (shared && !observes && (reads || traits.operation == MemoryOperation::atomicUpdate) &&
        (sharedOperations_[{buffer.id, intervals_.of(node.id)}] & conflictsOf(traits.operation)) ==
            0)
      made = made & readsUnwritten(node, use.results);

    const Scalar offset = node.operand(AccessOperand::offset) + access.offsetBytes;
    std::vector<Scalar> operands{start + convertUnsigned(Type::i64, offset),
                                 builder.integer(access.count * bytesOf(node.type())), made,
                                 use.condition};
    if (traits.operation == MemoryOperation::write)
      for (uint32_t index = 0; index < access.count; ++index)
        appendWords(operands, node.operand(AccessOperand::value + index));
    builder.emit(Op::traceAccess, Type::none, operands, ir::toImmediate(traits));
    traits.operation = MemoryOperation::afterAtomicRead;
    if (observes) builder.emit(Op::traceAccess, Type::none, operands, ir::toImmediate(traits));
  }

  void traceImageAccess(Scalar node) const {
    ir::Builder& builder = *node.builder;
    const auto operation = node.node().detail<ir::ImageOperation>();
    const bool writes = operation.action == ir::ImageAction::write;
    if (!writes && operation.action != ir::ImageAction::read) return;
    if (!writes && !writesAnywhere_ && writtenImages_.empty() && writtenBuffers_.empty()) return;

    const auto checks =
        ir::fromImmediate<ir::ImageChecks>(node.operand(ImageOperand::checks).known().value_or(0));
    const Scalar start = resourceAddress(node.operand(ImageOperand::image));
    const Scalar wanted = writes ? builder.boolean(true) : mayBeWritten(start);
    // The place of a texel and its encoding depend on the format, which only the emitter knows.
    const auto ask = [&](ir::ImageAction action) {
      std::vector<Scalar> operands;
      for (size_t index = 0; index < ImageOperand::checks; ++index)
        operands.push_back(node.operand(index));
      operands.push_back(builder.integer(0));
      operands.push_back(node.operand(ImageOperand::usable) & wanted);
      ir::ImageOperation question = operation;
      question.action = action;
      return builder.emit(Op::readImage, Type::i32, operands, ir::toImmediate(question));
    };
    const auto result = [&](Scalar answer, uint32_t index) {
      return builder.emit(Op::extract, Type::i32, {answer}, index);
    };

    const Scalar located = ask(ir::ImageAction::locate);
    const Scalar offset = result(located, 0);
    AccessTraits traits{.operation = writes ? MemoryOperation::write : MemoryOperation::read,
                        .storage = StorageClass::image,
                        .nonPrivate = checks.nonPrivate};
    Scalar used = builder.boolean(true);
    if (!writes) {
      const ReadUse use = uses_.of(node);
      used = use.condition;
      // Only a 32-bit channel can lose this many bits and keep some, and those are whole words.
      if (use.unusedLowBits >= 16) traits.unusedLowBits = use.unusedLowBits;
    }
    std::vector<Scalar> operands{start + convertUnsigned(Type::i64, offset), result(located, 1),
                                 ~equal(offset, -1), used};
    if (writes) {
      const Scalar encoded = ask(ir::ImageAction::encode);
      for (uint32_t word = 0; word < 4; ++word) operands.push_back(result(encoded, word));
    }
    builder.emit(Op::traceAccess, Type::none, operands, ir::toImmediate(traits));
  }

  const PassContext& context_;
  ir::Shader& shader_;
  ReadUses uses_;
  BarrierIntervals intervals_;
  /// Where the marks of `SubgroupStart::sharedMemory` begin.
  uint32_t marksOffset_;

  /// The `buffer` nodes that come before all control flow, and those of them that are written.
  std::set<Id> declaredBuffers_;
  std::set<Id> writtenBuffers_;
  std::vector<ir::DescriptorPlace> writtenImages_;
  /// Whether the shader writes a resource that is chosen at run time.
  bool writesAnywhere_ = false;
  /// By shared variable and barrier interval, the `bitOf` each operation on it.
  std::map<std::pair<Id, Id>, uint32_t> sharedOperations_;
  bool needsTracing_ = false;
  bool hasAtomics_ = false;
  bool hasFences_ = false;
};

}  // namespace

void instrumentRaces(const PassContext& context) {
  if (context.shader.info.checksRaces) RaceInstrumenter{context}.run();
}

}  // namespace tandem::jit::passes
