#include "jit/emit/image.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>

#include "jit/abi/context.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/image_view.hpp"
#include "jit/emit/sampler.hpp"
#include "jit/emit/ycbcr.hpp"
#include "jit/runtime.hpp"

namespace tandem::jit {
namespace {

using Operand = ir::ImageOperand;

/// Reports the access of the first lane in `outside`, if there is one.
void reportTexel(const ImageRequest& request, Value outside) {
  const Value lanes = maskBits(broadcast(outside, currentTarget().lanes));
  whenRarely(nonZero(lanes), [&] {
    const Value first = apply(Op::countTrailingZeros, lanes);
    const Value block = stackBytes(sizeof(TexelFault));
    const auto set = [&](size_t offset, Value value) {
      store(at(block, offset), lane(value, first));
    };
    set(offsetof(TexelFault, view),
        field(Type::pointer, request.operands[Operand::image], offsetof(Descriptor, image)));
    for (uint32_t axis = 0; axis < 3; ++axis)
      set(offsetof(TexelFault, coordinates) + axis * sizeof(int32_t),
          request.bits(Operand::coordinate + axis) + request.bits(Operand::offset + axis));
    set(offsetof(TexelFault, layer), request.bits(Operand::layer));
    set(offsetof(TexelFault, level), request.bits(Operand::lod));
    set(offsetof(TexelFault, sample), request.bits(Operand::sample));
    set(offsetof(TexelFault, dimensions), uint32_t{request.operation.dimensions});
    set(offsetof(TexelFault, type),
        constant(Type::i16, std::bit_cast<uint16_t>(request.accessType())));
    callRuntime(reportTexelName, Type::none, Values{request.context, block});
  });
}

Values encodedTexel(const ImageRequest& request, const ImageView& view) {
  return encodeTexel(view.format(),
                     {request.bits(Operand::texel), request.bits(Operand::texel + 1),
                      request.bits(Operand::texel + 2), request.bits(Operand::texel + 3)});
}

/// An access without a sampler. Outside the image it reads zeros and writes nothing.
Color accessTexel(const ImageRequest& request, const ImageView& view) {
  const ir::ImageOperation operation = request.operation;
  const uint32_t lanes = currentTarget().lanes;
  if (operation.action == ir::ImageAction::encode) {
    Color words{0, 0, 0, 0};
    std::ranges::copy(encodedTexel(request, view), words.begin());
    return words;
  }
  Value inside = boolean(true);
  const auto checked = [&](Value index, Value count) {
    inside = inside & below(index, count);
    return select(below(index, count), index, 0);
  };
  const auto checkedOperand = [&](uint32_t operand, size_t countOffset) {
    return checked(request.bits(operand), view.property(countOffset));
  };

  Level level = request.operands[Operand::lod]
                    ? view.level(checkedOperand(Operand::lod, offsetof(ImageDescriptor, levels)), 1)
                    : view.firstLevel();
  TexelPlace place;
  for (uint32_t axis = 0; axis < operation.dimensions; ++axis)
    place.coordinates[axis] =
        checked(request.bits(Operand::coordinate + axis) + request.bits(Operand::offset + axis),
                level.size[axis]);
  if (operation.arrayed)
    place.layer = checkedOperand(Operand::layer, offsetof(ImageDescriptor, layers));
  if (request.operands[Operand::sample])
    level.offset =
        level.offset + checkedOperand(Operand::sample, offsetof(ImageDescriptor, samples)) *
                           view.property(offsetof(ImageDescriptor, samplePitch));

  if (request.checks.reportsBounds) reportTexel(request, request.instrumented & ~inside);
  if (operation.action == ir::ImageAction::locate) {
    const uint32_t bytes = request.instrumented ? view.format().bytes : 0;
    return {select(inside, view.offsetOf(level, place), nowhere), bytes, 0, 0};
  }
  if (request.instrumented) {
    view.recordAccesses(request.context, request.accessType(), [&](const auto& record) {
      record(level, place, request.instrumented & inside);
    });
  }
  if (operation.action == ir::ImageAction::write) {
    scatterTexels(
        view.format().bytes,
        {view.base(), broadcast(view.offsetOf(level, place), lanes), inside & request.mask},
        encodedTexel(request, view));
    return {0, 0, 0, 0};
  }
  Values words = view.load(level, place);
  for (Value& word : words) word = select(inside, word, 0);
  return view.swizzle(decodeTexel(view.format(), words));
}

Value operandOf(Value block, uint32_t index) {
  return at(block, offsetof(ImageCall, operands) + index * sizeof(ImageCall::Vector));
}

Value resultOf(Value block, uint32_t index) {
  return at(block, offsetof(ImageCall, results) + index * sizeof(ImageCall::Vector));
}

}  // namespace

Color emitImageOperation(const ImageRequest& request, const ImageState& state) {
  if (formatInfo(state.image.format).bytes == 0)
    return {request.operation.action == ir::ImageAction::locate ? nowhere : 0, 0, 0, 0};
  const ImageView view{request.operands[Operand::image],
                       field(Type::pointer, request.context, offsetof(ShaderContext, slots)),
                       state.image};
  if (view.format().colorPlanes != 0) return emitPlanarSampling(request, view, state.sampler);
  return request.operation.usesSampler() ? emitSampling(request, view, state.sampler)
                                         : accessTexel(request, view);
}

Color emitImageCall(const ImageRequest& request) {
  const uint32_t lanes = currentTarget().lanes;
  const Value images = request.operands[Operand::image];
  const Value samplers =
      request.operation.usesSampler() ? request.operands[Operand::sampler] : images;
  const Value block = stackBytes(sizeof(ImageCall));
  const auto callFor = [&](Value image, Value sampler, Value maskOfLanes) {
    uint32_t given = 0;
    for (uint32_t index = Operand::coordinate; index < Operand::count; ++index) {
      if (!request.operands[index]) continue;
      given |= 1U << index;
      store(operandOf(block, index), broadcast(request.bits(index), lanes));
    }
    if (request.instrumented) {
      store(at(block, offsetof(ImageCall, instrumented)),
            maskOfLanes & maskBits(request.instrumented));
    }
    const ImageCallKind kind{
        .operation = ir::toImmediate(request.operation),
        .operands = given,
        .lanes = static_cast<uint16_t>(lanes),
        .instrumented = static_cast<uint8_t>(
            request.instrumented ? ir::toImmediate(request.checks) << 1 | 1 : 0),
        .stage = request.stage};
    const auto words = std::bit_cast<std::array<uint64_t, 2>>(kind);
    for (size_t word = 0; word < words.size(); ++word)
      store(at(block, offsetof(ImageCall, kind) + word * sizeof(uint64_t)),
            constant(Type::i64, words[word]));
    store(at(block, offsetof(ImageCall, image)), image);
    store(at(block, offsetof(ImageCall, sampler)), sampler);
    store(at(block, offsetof(ImageCall, mask)), maskOfLanes);
    callRuntime(accessImageName, Type::none, Values{request.context, block});
    Color color;
    for (uint32_t index = 0; index < color.size(); ++index)
      color[index] = load(Type::i32, lanes, resultOf(block, index));
    return color;
  };
  if (images.width() == 1 && samplers.width() == 1)
    return callFor(images, samplers, maskBits(request.mask));

  std::array<Variable, 4> results;
  for (Variable& result : results) result = Variable{broadcast(0, lanes)};
  const Variable remaining{maskBits(request.mask)};
  // Once for each different pair of descriptors.
  when(nonZero(remaining.get()), [&] {
    repeat([&] {
      const Value first = apply(Op::countTrailingZeros, remaining.get());
      const Value image = lane(images, first);
      const Value sampler = lane(samplers, first);
      const Value served = broadcast(equal(images, image) & equal(samplers, sampler), lanes);
      const Color color = callFor(image, sampler, maskBits(served) & remaining.get());
      for (uint32_t index = 0; index < results.size(); ++index)
        results[index].set(select(served, color[index], results[index].get()));
      remaining.set(remaining.get() & ~maskBits(served));
      return nonZero(remaining.get());
    });
  });
  return {results[0].get(), results[1].get(), results[2].get(), results[3].get()};
}

void emitImageRoutine(ImageCallKind kind, const ImageState& state, Value context, Value block) {
  ImageRequest request{
      .operation = ir::fromImmediate<ir::ImageOperation>(kind.operation),
      .context = context,
      .mask = maskFromBits(field(Type::i32, block, offsetof(ImageCall, mask)), kind.lanes),
      .stage = kind.stage,
      .checks = ir::fromImmediate<ir::ImageChecks>(kind.instrumented >> 1)};
  if (kind.instrumented != 0)
    request.instrumented =
        maskFromBits(field(Type::i32, block, offsetof(ImageCall, instrumented)), kind.lanes);
  request.operands[Operand::image] = field(Type::pointer, block, offsetof(ImageCall, image));
  request.operands[Operand::sampler] = field(Type::pointer, block, offsetof(ImageCall, sampler));
  for (uint32_t index = Operand::coordinate; index < Operand::count; ++index)
    if ((kind.operands >> index & 1) != 0)
      request.operands[index] = load(Type::i32, kind.lanes, operandOf(block, index));
  const Color color = emitImageOperation(request, state);
  for (uint32_t index = 0; index < color.size(); ++index)
    store(resultOf(block, index), broadcast(color[index], kind.lanes));
}

Value compare(VkCompareOp op, Value incoming, Value stored) {
  switch (op) {
    case VK_COMPARE_OP_LESS: return incoming < stored;
    case VK_COMPARE_OP_EQUAL: return equal(incoming, stored);
    case VK_COMPARE_OP_LESS_OR_EQUAL: return incoming <= stored;
    case VK_COMPARE_OP_GREATER: return incoming > stored;
    case VK_COMPARE_OP_NOT_EQUAL: return ~equal(incoming, stored);
    case VK_COMPARE_OP_GREATER_OR_EQUAL: return incoming >= stored;
    default: return boolean(op == VK_COMPARE_OP_ALWAYS);
  }
}

}  // namespace tandem::jit
