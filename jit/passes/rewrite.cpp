#include "jit/passes/rewrite.hpp"

#include <algorithm>
#include <numeric>

#include "base/address.hpp"
#include "base/bits.hpp"

namespace tandem::jit::passes {
namespace {

class Rewriter {
 public:
  Rewriter(const PassContext& context, std::span<const Op> ops, const Rewrite& rewrite)
      : shader_{context.shader},
        builder_{context.shader, context.budget},
        ops_{ops},
        rewrite_{rewrite},
        replacements_(shader_.nodes.size()) {
    std::iota(replacements_.begin(), replacements_.end(), 0);
  }

  // One walk is enough: every use follows its definition, except those of phis, which stay.
  void rewriteRegion(ir::Region& region) {
    const ir::Region original = std::exchange(region, {});
    region.reserve(original.size());
    for (const ir::Id id : original) {
      ir::Node& node = shader_.nodes[id];
      for (ir::Id& operand : node.operands) operand = replacements_[operand];
      if (std::ranges::find(ops_, node.op) != ops_.end()) {
        builder_.appendTo(region);
        replacements_[id] = rewrite_({&builder_, id}).id;
      }
      if (replacements_[id] == id) region.push_back(id);
      if (!ir::isConstruct(node.op)) continue;
      rewriteRegion(shader_.construct(id).body);
      rewriteRegion(shader_.construct(id).otherwise);
    }
  }

 private:
  ir::Shader& shader_;
  ir::Builder builder_;
  std::span<const Op> ops_;
  const Rewrite& rewrite_;
  std::vector<ir::Id> replacements_;
};

}  // namespace

void rewriteNodes(const PassContext& context, std::initializer_list<Op> ops,
                  const Rewrite& rewrite) {
  const auto isWanted = [&](const ir::Node& node) {
    return std::ranges::find(ops, node.op) != ops.end();
  };
  if (std::ranges::any_of(context.shader.nodes, isWanted))
    Rewriter{context, ops, rewrite}.rewriteRegion(context.shader.body);
}

Scalar loadField(Scalar structure, size_t offset, Type type, Scalar index, Scalar allowed) {
  ir::Builder& builder = *structure.builder;
  const Scalar loaded =
      builder.emit(Op::load, type,
                   {structure, index ? index * bytesOf(type) : builder.integer(0),
                    allowed ? allowed : builder.boolean(true)},
                   ir::toImmediate(ir::Access{.offsetBytes = static_cast<uint32_t>(offset)}));
  return builder.emit(Op::extract, type, {loaded});
}

Scalar resolveAddress(Scalar address) {
  const Scalar table = address.builder->builtin(ir::Builtin::slotTable, Type::pointer);
  const Scalar start =
      loadField(table, 0, Type::pointer, convert(Type::i32, address >> addressOffsetBits));
  return apply(Op::offsetPointer, start, address & lowBits(addressOffsetBits));
}

Scalar makeBuffer(Scalar pointer, Scalar size, Scalar address, ir::BufferInfo info) {
  return pointer.builder->emit(Op::buffer, Type::pointer, {pointer, size, address},
                               ir::toImmediate(info));
}

}  // namespace tandem::jit::passes
