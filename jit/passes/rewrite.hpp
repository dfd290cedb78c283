// What the lowering passes share: a walk that replaces nodes, and reads of the driver's structures.
#pragma once

#include <functional>
#include <initializer_list>

#include "jit/ir/builder.hpp"
#include "jit/passes/passes.hpp"

namespace tandem::jit::passes {

using ir::Scalar;

/// Returns the value that takes the place of `node`: the node itself to keep it, or an empty
/// `Scalar` to remove a node that has no result. Whatever it emits through `node.builder` goes
/// before the node, and is not rewritten.
using Rewrite = std::function<Scalar(Scalar node)>;

/// Calls `rewrite` for each node whose operation is in `ops`, in program order. The node's operands
/// have already been replaced. Control flow cannot be rewritten.
void rewriteNodes(const PassContext& context, std::initializer_list<Op> ops,
                  const Rewrite& rewrite);

/// Loads a member of one of the driver's structures, or element `index` of an array member. Where
/// `allowed` is given and false, it yields zero and reads nothing.
Scalar loadField(Scalar structure, size_t offset, Type type, Scalar index = {},
                 Scalar allowed = {});

/// The host pointer for an `Address`, on the executing device.
Scalar resolveAddress(Scalar address);

/// A `buffer` node. `size` and `address` may be empty (see `ir::BufferOperand`).
Scalar makeBuffer(Scalar pointer, Scalar size, Scalar address, ir::BufferInfo info);

}  // namespace tandem::jit::passes
