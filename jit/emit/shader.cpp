// The nodes that compute values.
#include <algorithm>
#include <cstddef>
#include <stdexcept>

#include "jit/abi/context.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/image.hpp"
#include "jit/emit/math.hpp"
#include "jit/emit/shader_emitter.hpp"
#include "jit/ir/op_info.hpp"
#include "jit/ir/traversal.hpp"

namespace tandem::jit {
namespace {

Value pureOperation(const ir::Node& node, Value a, Value b, Value c) {
  switch (node.op) {
    case Op::sine: return sine(a);
    case Op::cosine: return cosine(a);
    case Op::exp2: return exp2(a);
    case Op::log2: return log2(a);
    case Op::toHalf: return toHalf(a);
    case Op::fromHalf: return fromHalf(a);
    case Op::select: return select(a, b, c);
    default: return apply(node.op, a, b, c, node.type);
  }
}

}  // namespace

ShaderOutputs emitShader(const ShaderCall& call) { return ShaderEmitter{call}.run(); }

ShaderEmitter::ShaderEmitter(const ShaderCall& call)
    : call_{call},
      shader_{call.shader},
      lanes_{currentTarget().lanes},
      uniformity_{ir::analyseUniformity(shader_, lanes_)},
      values_(shader_.nodes.size()),
      mask_{broadcast(call.mask, lanes_)} {}

ShaderOutputs ShaderEmitter::run() {
  if (shader_.info.hasLoop) limitTime(offsetof(ShaderContext, ticks));
  for (const ir::LocalArray& array : shader_.localArrays)
    localArrays_.push_back(stackBytes(array.length * lanes_ * bytesOf(array.element)));
  if (shader_.info.checksRaces) startSubgroup();
  emitRegion(shader_.body);
  if (shader_.info.checksRaces) endSubgroup();
  return std::move(outputs_);
}

Value ShaderEmitter::value(ir::Id id) const {
  const ir::Node& node = shader_.nodes[id];
  return id != 0 && node.op == Op::constant ? constant(node.type, node.immediate) : values_[id];
}

Value ShaderEmitter::operand(const ir::Node& node, size_t index) const {
  return index < node.operands.size() ? value(node.operands[index]) : Value{};
}

uint32_t ShaderEmitter::widthOf(ir::Id id) const {
  return uniformity_.shapes[id].isUniform() ? 1 : lanes_;
}

// Repeats an index's arithmetic on scalars, which usually leaves its vector unused.
Value ShaderEmitter::inLane(ir::Id id, uint32_t index, uint32_t depth) {
  constexpr uint32_t maxDepth = 8;
  const ir::Node& node = shader_.nodes[id];
  if (widthOf(id) == 1) return value(id);
  if (node.op == Op::builtin && node.detail<ir::Builtin>() != ir::Builtin::laneIndex)
    return call_.stage.builtinInLane(node.detail<ir::Builtin>(), index);
  if (!ir::isPure(node.op) || node.operands.size() != 2 || depth == maxDepth)
    return lane(value(id), index);
  const Value left = inLane(node.operands[0], index, depth + 1);
  return apply(node.op, left, inLane(node.operands[1], index, depth + 1));
}

void ShaderEmitter::emitNode(ir::Id id) {
  const ir::Node& node = shader_.nodes[id];
  const Value first = operand(node, 0);
  Value result;
  switch (node.op) {
    case Op::extract:
      result = bitcast(node.type, results_.at(node.operands[0]).at(node.immediate));
      break;
    case Op::builtin: result = builtin(id); break;
    case Op::input:
      result = bitcast(node.type,
                       call_.stage.input(node.detail<ir::InputPlace>(), first, operand(node, 1)));
      break;
    case Op::descriptor: result = descriptor(node); break;
    case Op::load: results_[id] = load(id); return;
    case Op::loadLocal: result = loadLocal(node); break;
    case Op::readImage:
    case Op::writeImage: results_[id] = image(node); return;
    case Op::derivative: {
      const auto kind = node.detail<ir::Derivative>();
      result = derivative(first, kind.vertical, kind.fine);
      break;
    }
    case Op::isHelper: result = ~call_.stage.liveLanes(); break;
    case Op::ballot: result = maskBits(first & mask_); break;
    case Op::readLane: result = readLane(node); break;
    case Op::reduce: result = reduce(node); break;
    case Op::atomic: result = atomic(node); break;
    case Op::store: return store(node);
    case Op::recordAccess: return recordAccess(node);
    case Op::reportOutOfBounds: return reportOutOfBounds(node);
    case Op::check: return check(node);
    case Op::traceAccess: return traceAccess(node);
    case Op::traceFence: return traceFence(node);
    case Op::storeLocal: return storeLocal(node);
    case Op::output: return outputs_.set(static_cast<uint32_t>(node.immediate), first);
    case Op::demote: return call_.stage.demote(mask_);
    case Op::fence: return fence();
    case Op::barrier: return barrier(id);
    default: result = pureOperation(node, first, operand(node, 1), operand(node, 2));
  }
  values_[id] = broadcast(result, widthOf(id));
}

Value ShaderEmitter::builtin(ir::Id id) {
  const auto which = shader_.nodes[id].detail<ir::Builtin>();
  const auto contextField = [&](size_t offset) {
    return field(shader_.nodes[id].type, call_.context, offset);
  };
  switch (which) {
    case ir::Builtin::bindings: return contextField(offsetof(ShaderContext, bindings));
    case ir::Builtin::slotTable: return contextField(offsetof(ShaderContext, slots));
    case ir::Builtin::instrumentation:
      return contextField(offsetof(ShaderContext, instrumentation));
    case ir::Builtin::deviceIndex: return contextField(offsetof(ShaderContext, deviceIndex));
    case ir::Builtin::viewIndex: return contextField(offsetof(ShaderContext, viewIndex));
    case ir::Builtin::laneCount: return lanes_;
    case ir::Builtin::laneIndex: return laneIndices(lanes_);
    default: break;
  }
  return widthOf(id) == 1 ? call_.stage.builtinInLane(which, 0) : call_.stage.builtin(which);
}

Value ShaderEmitter::descriptor(const ir::Node& node) const {
  const Value bindings = field(Type::pointer, call_.context, offsetof(ShaderContext, bindings));
  const Value set =
      field(Type::pointer, bindings, offsetof(Bindings, sets) + node.immediate * sizeof(void*));
  if (!shader_.info.instrumented) return at(set, operand(node, 0) * sizeof(Descriptor));
  // A set that was never bound reads as descriptors that were never written.
  static_assert(sizeof(Descriptor) <= 64);
  const Value unbound = equal(set, constant(Type::pointer, 0));
  return at(select(unbound, zeroBytes(), set),
            select(unbound, 0, operand(node, 0) * sizeof(Descriptor)));
}

Values ShaderEmitter::image(const ir::Node& node) {
  ImageRequest request{.operation = node.detail<ir::ImageOperation>(),
                       .context = call_.context,
                       .mask = node.op == Op::writeImage ? writingLanes() : mask_};
  const Value usable = operand(node, ir::ImageOperand::usable);
  if (shader_.info.instrumented) {
    if (usable.width() > 1) request.mask = request.mask & usable;
    request.instrumented = writingLanes();
    request.checks =
        shader_.nodes[node.operands[ir::ImageOperand::checks]].detail<ir::ImageChecks>();
    request.stage = shader_.stageIndex();
  }
  for (size_t index = 0; index < request.operands.size(); ++index)
    request.operands[index] = operand(node, index);

  const auto stateOf = [&](uint32_t position) -> const ImageState* {
    const auto place = ir::fixedDescriptor(shader_, node.operands[position]);
    // Baseline code calls its samplers, which many shaders then share.
    if (!place || call_.images.empty() || currentTarget().baseline) return nullptr;
    const auto& places = shader_.info.imageDescriptors;
    return &call_.images[std::ranges::find(places, *place) - places.begin()];
  };
  const ImageState* view = stateOf(ir::ImageOperand::image);
  const ImageState* sampler =
      request.operation.usesSampler() ? stateOf(ir::ImageOperand::sampler) : view;
  const auto perform = [&] {
    const Color color = view != nullptr && sampler != nullptr
                            ? emitImageOperation(request, {view->image, sampler->sampler})
                            : emitImageCall(request);
    return Values{color.begin(), color.end()};
  };
  if (!usable) return perform();

  // An unusable descriptor acts as a null one.
  Values results = choose(
      usable.width() == 1 ? usable : any(request.mask),
      [&] {
        Values words = perform();
        for (Value& word : words) word = broadcast(asInteger(word), lanes_);
        return words;
      },
      [&] { return Values(4, broadcast(0, lanes_)); });
  if (request.operation.action == ir::ImageAction::locate)
    results[0] = select(usable, results[0], nowhere);
  return results;
}

Value ShaderEmitter::readLane(const ir::Node& node) const {
  const Value source = operand(node, 0);
  const Value index = operand(node, 1) & (lanes_ - 1);
  if (source.width() == 1) return source;
  // A mask register cannot be indexed.
  const bool isMask = node.type == Type::boolean;
  const Value table = isMask ? convert(Type::i32, source) : source;
  Values picked;
  for (uint32_t each = 0; each < index.width(); ++each)
    picked.push_back(lane(table, lane(index, each)));
  return isMask ? nonZero(fromLanes(picked)) : fromLanes(picked);
}

Value ShaderEmitter::reduce(const ir::Node& node) const {
  const auto [combine, scan, clusterLanes] = node.detail<ir::Reduction>();
  const Value identity = broadcast(operand(node, 1), lanes_);
  Value sum = select(mask_, operand(node, 0), identity);
  const auto fromBelow = [&](uint32_t distance) {
    return shuffle(sum, identity, lanes_,
                   [&](uint32_t each) { return each >= distance ? each - distance : lanes_; });
  };

  if (scan == ir::Scan::exclusive) sum = fromBelow(1);
  const uint32_t reach = clusterLanes == 0 ? lanes_ : std::min<uint32_t>(clusterLanes, lanes_);
  for (uint32_t distance = 1; distance < reach; distance *= 2) {
    const Value other = scan == ir::Scan::total
                            ? permute(sum, [&](uint32_t each) { return each ^ distance; })
                            : fromBelow(distance);
    sum = apply(combine, other, sum);
  }
  return scan == ir::Scan::total && clusterLanes == 0 ? lane(sum, 0) : sum;
}

}  // namespace tandem::jit
