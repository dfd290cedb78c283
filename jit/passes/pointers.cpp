// The pass for memory that a shader reaches without a descriptor.
#include <cstddef>

#include "base/bits.hpp"
#include "jit/abi/instrumentation.hpp"
#include "jit/passes/rewrite.hpp"

namespace tandem::jit::passes {
namespace {

/// Only an instrumented shader can look up the size of the resource behind an address.
Scalar checkedPhysicalBuffer(Scalar address) {
  ir::Builder& builder = *address.builder;
  // An invalid address is treated as one in slot 0, whose size is 0.
  const Scalar slot = convert(Type::i32, address >> addressOffsetBits);
  const Scalar offsetFits = equal(address & (lowBits(addressOffsetBits) - UINT32_MAX), 0);
  const Scalar valid = below(slot, slotCount) & offsetFits;
  const Scalar sizes = loadField(builder.builtin(ir::Builtin::instrumentation, Type::pointer),
                                 offsetof(InstrumentationContext, sizes), Type::pointer);
  const Scalar size = loadField(sizes, 0, Type::i32, select(valid, slot, builder.integer(0)));
  const Scalar rest = size - apply(Op::minimumUnsigned, convert(Type::i32, address), size);
  const Scalar limit = apply(Op::minimumUnsigned, rest, INT32_MAX);
  return makeBuffer(resolveAddress(select(valid, address, builder.constant(Type::i64, 0))), limit,
                    address, {});
}

Scalar sharedBuffer(ir::Builder& builder, ir::SharedRange range) {
  const Scalar pointer =
      apply(Op::offsetPointer, builder.builtin(ir::Builtin::sharedMemory, Type::pointer),
            builder.constant(Type::i64, range.offset));
  return makeBuffer(pointer, builder.integer(range.bytes), {}, {ir::Memory::shared});
}

}  // namespace

void lowerPointers(const PassContext& context) {
  rewriteNodes(context, {Op::physicalBuffer, Op::sharedVariable}, [&](Scalar node) {
    if (node.node().op == Op::sharedVariable)
      return sharedBuffer(*node.builder, node.node().detail<ir::SharedRange>());
    const Scalar address = node.operand(0);
    return context.source.instrumented ? checkedPhysicalBuffer(address)
                                       : makeBuffer(resolveAddress(address), {}, address, {});
  });
}

}  // namespace tandem::jit::passes
