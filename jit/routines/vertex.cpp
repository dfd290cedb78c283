// Fetches, shades and projects vertices.
#include <cstddef>
#include <optional>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/shader.hpp"
#include "jit/emit/texel.hpp"
#include "jit/routines.hpp"

namespace tandem::jit {
namespace {

using ir::OutputKind;
using Record = std::array<Value, 4>;

class VertexStage : public Stage {
 public:
  VertexStage(const VertexInput& input, Value context, Value vertices, Value instance)
      : input_{input}, context_{context}, vertices_{vertices}, instance_{instance} {}

  Value builtin(ir::Builtin which) override {
    const auto contextField = [&](size_t offset) { return field(Type::i32, context_, offset); };
    switch (which) {
      case ir::Builtin::vertexIndex: return vertices_;
      case ir::Builtin::instanceIndex: return instance_;
      case ir::Builtin::baseVertex: return contextField(offsetof(DrawContext, baseVertex));
      case ir::Builtin::baseInstance: return contextField(offsetof(DrawContext, baseInstance));
      case ir::Builtin::drawIndex: return contextField(offsetof(DrawContext, drawIndex));
      default: return {};
    }
  }

  Value input(ir::InputPlace place, Value, Value) override {
    std::optional<Color>& fetched = attributes_.at(place.location);
    if (!fetched) fetched = fetch(input_.at(place.location));
    return (*fetched)[place.component];
  }

 private:
  Color fetch(const VertexAttribute& attribute) const {
    const FormatInfo& format = formatInfo(attribute.format);
    if (format.bytes == 0) return {0, 0, 0, 0};
    const Value buffer = at(field(Type::pointer, context_, offsetof(DrawContext, vertexBuffers)),
                            attribute.binding * sizeof(VertexBuffer));
    const Value bytes = field(Type::i32, buffer, offsetof(VertexBuffer, bytes));
    const Value stride = field(Type::i32, buffer, offsetof(VertexBuffer, stride));

    // A vertex beyond the buffer fetches the first and drops it. If there is no first, zeros do.
    const uint32_t end = attribute.offset + format.bytes;
    const Value empty = below(bytes, end);
    const Value data = field(Type::pointer, buffer, offsetof(VertexBuffer, data));
    const Value base = select(empty, zeroBytes(), at(data, attribute.offset));
    const Value lastOffset = select(empty, 0, minUnsigned(bytes - end, INT32_MAX));
    const Value offsets =
        (attribute.rate == VK_VERTEX_INPUT_RATE_INSTANCE ? instance_ : vertices_) * stride;
    const Value inside = apply(Op::belowEqual, offsets, lastOffset);
    Values words = gatherTexels(format.bytes, {base, select(inside, offsets, 0)});
    for (Value& word : words) word = select(inside, word, 0);
    return decodeTexel(format, words);
  }

  const VertexInput& input_;
  Value context_;
  Value vertices_;
  Value instance_;
  std::array<std::optional<Color>, maxVertexAttributes> attributes_;
};

Value contextFloat(Value context, size_t array, uint32_t index) {
  return field(Type::f32, context, array + index * sizeof(float));
}

Record project(Value context, const Record& clip) {
  const Value inverseW = 1 / clip[3];
  const auto onScreen = [&](uint32_t axis, Value normalized) {
    return multiplyAdd(normalized,
                       contextFloat(context, offsetof(DrawContext, viewportScale), axis),
                       contextFloat(context, offsetof(DrawContext, viewportOffset), axis));
  };
  const auto snapped = [&](uint32_t axis) {
    return nearestInteger(clamp(onScreen(axis, clip[axis] * inverseW), guardBandLow * subpixels,
                                guardBandHigh * subpixels));
  };
  // A true division, so that a vertex on the far plane stays exactly on it.
  return {snapped(0), snapped(1), onScreen(2, clip[2] / clip[3]), inverseW};
}

// Written so that NaN lies outside every plane.
Value clipCodes(Value context, const Record& clip, const ShaderOutputs& outputs,
                const ir::Traits& traits) {
  Value codes = 0;
  const auto require = [&](Value inside, uint32_t code) {
    codes = codes | select(inside, 0, code);
  };
  for (uint32_t side = 0; side < 4; ++side) {
    const Value limit = contextFloat(context, offsetof(DrawContext, sides), side) * clip[3];
    require(side % 2 == 0 ? clip[side / 2] >= limit : clip[side / 2] <= limit, 1U << side);
  }
  require(clip[2] >= 0, ClipCode::near);
  require(clip[2] <= clip[3], ClipCode::far);
  require(clip[3] > 0, ClipCode::behind);
  for (uint32_t index = 0; index < traits.clipDistances; ++index)
    require(outputs.get(OutputKind::clipDistance, 0, index, 0.0) >= 0,
            1U << (ClipCode::firstClipDistance + index));
  for (uint32_t index = 0; index < traits.cullDistances; ++index)
    require(outputs.get(OutputKind::cullDistance, 0, index, 0.0) >= 0,
            1U << (ClipCode::firstCullDistance + index));
  return codes & field(Type::i32, context, offsetof(DrawContext, planes));
}

Record varyingAt(uint32_t location, const ShaderOutputs& outputs, Value w) {
  if (location == VaryingLayout::extrasLocation)
    return {w, outputs.get(OutputKind::pointSize, 0, 0, 1.0), 0, 0};
  Record record;
  for (uint32_t component = 0; component < record.size(); ++component) {
    const OutputKind distance =
        location < ir::cullLocation ? OutputKind::clipDistance : OutputKind::cullDistance;
    record[component] = location < ir::clipLocation
                            ? outputs.get(OutputKind::generic, location, component, 0)
                            : outputs.get(distance, 0, location % 2 * 4 + component, 0);
  }
  return record;
}

void storeEach(Value first, uint32_t strideBytes, const Record& record) {
  uint32_t offset = 0;
  for (const Value vertex : toRecords(record, currentTarget().lanes))
    store(at(first, std::exchange(offset, offset + strideBytes)), vertex);
}

Value emitVertices(const Values& arguments, const ShaderVariant& variant, const VertexInput& input,
                   VaryingLayout varyings) {
  const Value context = arguments[0];
  const Value count = arguments[2];
  const uint32_t lanes = currentTarget().lanes;
  const ir::Traits& traits = variant.shader->traits;
  const Variable allCodes{broadcast(0, lanes)};

  forRange(0, count, lanes, [&](Value first) {
    const auto result = [&](size_t array, uint32_t strideBytes) {
      return at(field(Type::pointer, arguments[4], array), first * strideBytes);
    };
    const Value indices = load(Type::i32, lanes, at(arguments[1], first * sizeof(uint32_t)));
    VertexStage stage{input, context, indices, arguments[3]};
    // The lanes that fill up the last vector repeat a vertex, which only a store would show.
    const Value mask = traits.writesMemory ? first + laneIndices(lanes) < count : boolean(true);
    const ShaderOutputs outputs =
        emitShader({*variant.shader, variant.images, stage, context, mask});

    Record clip;
    for (uint32_t axis = 0; axis < clip.size(); ++axis)
      clip[axis] = outputs.get(OutputKind::position, 0, axis, 0.0);
    storeEach(result(offsetof(ShadedVertices, clip), sizeof(ClipPosition)), sizeof(ClipPosition),
              clip);
    storeEach(result(offsetof(ShadedVertices, screen), sizeof(ScreenPosition)),
              sizeof(ScreenPosition), project(context, clip));
    const Value codes = broadcast(clipCodes(context, clip, outputs, traits), lanes);
    store(result(offsetof(ShadedVertices, clipCodes), sizeof(uint32_t)), codes);
    allCodes.set(allCodes.get() | codes);

    const Value kept = result(offsetof(ShadedVertices, varyings), varyings.bytes());
    for (uint32_t location = 0; location <= VaryingLayout::extrasLocation; ++location)
      if (varyings.has(location))
        storeEach(at(kept, varyings.offsetOf(location)), varyings.bytes(),
                  varyingAt(location, outputs, clip[3]));
  });

  Value codes = allCodes.get();
  for (uint32_t distance = 1; distance < lanes; distance *= 2)
    codes = codes | permute(codes, [&](uint32_t each) { return each ^ distance; });
  return lane(codes, 0);
}

}  // namespace

VertexRoutine vertexRoutine(const Target& target, const ShaderVariant& variant,
                            const VertexInput& input, VaryingLayout varyings) {
  return {target, "vertex", variant.key().add(input, varyings), [&](const Values& arguments) {
            return emitVertices(arguments, variant, input, varyings);
          }};
}

}  // namespace tandem::jit
