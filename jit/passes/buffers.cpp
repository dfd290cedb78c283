// The passes over loads, stores and atomics whose base is a `buffer` node.
#include <map>

#include "jit/abi/instrumentation.hpp"
#include "jit/passes/rewrite.hpp"

namespace tandem::jit::passes {
namespace {

using ir::AccessOperand;
using ir::BufferOperand;

/// The `buffer` that a load, a store or an atomic accesses. Empty if it accesses one of the
/// driver's own structures.
Scalar bufferOf(Scalar access) {
  const Scalar base = access.operand(AccessOperand::base);
  return base.node().op == Op::buffer ? base : Scalar{};
}

bool isShared(Scalar buffer) {
  return buffer.node().detail<ir::BufferInfo>().memory == ir::Memory::shared;
}

uint32_t bytesAccessed(Scalar access) {
  return access.node().detail<ir::Access>().count * bytesOf(access.type());
}

bool needsBoundsCheck(Scalar access, const ShaderSource& source) {
  const Scalar buffer = bufferOf(access);
  if (!buffer || !buffer.operand(BufferOperand::size)) return false;
  // Shared memory has margins (see `Shader::sharedMarginBytes`), which make reads harmless.
  if (isShared(buffer)) return source.instrumented && access.node().op != Op::load;
  // Run-time offsets are checked even without robust access: helper invocations work on
  // extrapolated values, and a GPU would survive their loads.
  return source.robustBufferAccess || source.nullDescriptors || source.instrumented ||
         access.operand(AccessOperand::offset).known() != 0;
}

/// One access for each value of a load or a store.
std::vector<Scalar> splitAccess(Scalar whole) {
  const ir::Node& node = whole.node();
  const auto access = node.detail<ir::Access>();
  std::vector<Scalar> parts;
  for (uint32_t index = 0; index < access.count; ++index) {
    ir::Access part = access;
    part.offsetBytes += index * bytesOf(node.type);
    part.count = 1;
    std::vector<Scalar> operands{whole.operand(AccessOperand::base),
                                 whole.operand(AccessOperand::offset),
                                 whole.operand(AccessOperand::allowed)};
    if (node.op == Op::store) operands.push_back(whole.operand(AccessOperand::value + index));
    parts.push_back(whole.builder->emit(node.op, node.type, operands, ir::toImmediate(part)));
  }
  return parts;
}

/// For a read-modify-write atomic, this is its write.
ShaderAccess accessTypeOf(Scalar access, Scalar buffer) {
  const Op op = access.node().op;
  if (op == Op::atomic || access.node().detail<ir::Access>().coherence == ir::Coherence::atomic)
    return op == Op::load ? ShaderAccess::atomicRead : ShaderAccess::atomicWrite;
  const bool coherent = access.node().detail<ir::Access>().isCoherent();
  if (op == Op::store) return coherent ? ShaderAccess::coherentWrite : ShaderAccess::storageWrite;
  if (buffer.node().detail<ir::BufferInfo>().memory == ir::Memory::constant)
    return ShaderAccess::uniformRead;
  return coherent ? ShaderAccess::coherentRead : ShaderAccess::storageRead;
}

void reportAccess(Scalar access, Scalar buffer) {
  ir::Builder& builder = *access.builder;
  const Op op = access.node().op;
  const ShaderAccess own = accessTypeOf(access, buffer);
  const Scalar address = buffer.operand(BufferOperand::address);
  if (!address) return;
  const Scalar allowed = access.operand(AccessOperand::allowed);
  const auto report = [&](Op how, Scalar condition, ShaderAccess type) {
    const ir::ReportedAccess reported{.offsetBytes = access.node().detail<ir::Access>().offsetBytes,
                                      .bytes = static_cast<uint16_t>(bytesAccessed(access)),
                                      .access = type};
    builder.emit(how, Type::none, {address, access.operand(AccessOperand::offset), condition},
                 ir::toImmediate(reported));
  };
  const auto info = buffer.node().detail<ir::BufferInfo>();
  if (!info.robust)
    report(Op::reportOutOfBounds, info.nullable ? allowed | equal(address, 0) : allowed, own);
  if (op == Op::atomic) report(Op::recordAccess, allowed, ShaderAccess::atomicRead);
  report(Op::recordAccess, allowed, own);
}

}  // namespace

void scalarizeAccesses(const PassContext& context) {
  if (!context.source.exactBounds) return;
  // The first part of a split load replaces it, and its extracts look up the others here.
  std::map<ir::Id, std::vector<Scalar>> splitLoads;
  rewriteNodes(context, {Op::load, Op::store, Op::extract}, [&](Scalar node) {
    if (node.node().op == Op::extract) {
      const auto parts = splitLoads.find(node.operand(0).id);
      if (parts == splitLoads.end()) return node;
      return node.builder->emit(Op::extract, node.type(), {parts->second[node.node().immediate]});
    }
    if (!bufferOf(node) || node.node().detail<ir::Access>().count == 1) return node;
    const std::vector<Scalar> parts = splitAccess(node);
    if (node.node().op == Op::store) return Scalar{};
    splitLoads[parts[0].id] = parts;
    return parts[0];
  });
}

void insertBoundsChecks(const PassContext& context) {
  rewriteNodes(context, {Op::load, Op::store, Op::atomic}, [&](Scalar access) {
    if (!needsBoundsCheck(access, context.source)) return access;
    const Scalar size = bufferOf(access).operand(BufferOperand::size);
    const uint32_t lastByte =
        access.node().detail<ir::Access>().offsetBytes + bytesAccessed(access) - 1;
    const Scalar inside = below(access.operand(AccessOperand::offset), max(size - lastByte, 0));
    context.shader.nodes[access.id].operands[AccessOperand::allowed] = inside.id;
    return access;
  });
  // This comes second, so that an offset that folds to zero here has already been checked.
  rewriteNodes(context, {Op::elementOffset}, [&](Scalar node) {
    const auto stride = static_cast<uint32_t>(node.node().immediate);
    Scalar index = node.operand(0);
    // A product that wrapped around could land inside the buffer.
    if (context.source.exactBounds && stride != 0)
      index = apply(Op::minimumUnsigned, index, INT32_MAX / stride + 1U);
    return index * stride;
  });
}

void instrumentAccesses(const PassContext& context) {
  if (!context.source.instrumented) return;
  context.shader.info.instrumented = true;
  rewriteNodes(context, {Op::load, Op::store, Op::atomic}, [](Scalar access) {
    if (const Scalar buffer = bufferOf(access)) reportAccess(access, buffer);
    return access;
  });
}

void lowerBuffers(const PassContext& context) {
  rewriteNodes(context, {Op::load, Op::store, Op::atomic, Op::bufferSize}, [&](Scalar node) {
    if (node.node().op == Op::bufferSize) return node.operand(0).operand(BufferOperand::size);
    if (const Scalar buffer = bufferOf(node)) {
      auto access = node.node().detail<ir::Access>();
      access.memory = buffer.node().detail<ir::BufferInfo>().memory;
      context.shader.nodes[node.id].immediate = ir::toImmediate(access);
    }
    return node;
  });
  rewriteNodes(context, {Op::buffer},
               [](Scalar buffer) { return buffer.operand(BufferOperand::pointer); });
}

}  // namespace tandem::jit::passes
