// Fetches, shades and projects vertices.
#include <cstddef>
#include <optional>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/instrumentation.hpp"
#include "jit/emit/shader.hpp"
#include "jit/emit/texel.hpp"
#include "jit/routines.hpp"

namespace tandem::jit {
namespace {

using Vector = std::array<Value, 4>;

class VertexStage : public Stage {
 public:
  VertexStage(const VertexInput& input, Value context, Value vertices, Value instance)
      : input_{input}, context_{context}, vertices_{vertices}, instance_{instance} {}

  /// Records the attribute fetches of `lanes`, if the shader is instrumented.
  void instrument(const ir::Shader& shader, Value lanes) {
    if (shader.info.instrumented) instrumented_ = lanes;
  }

  void setRun(Value run, Value indices) {
    run_ = run;
    runIndices_ = indices;
  }

  Value builtin(ir::Builtin which) override {
    const auto contextField = [&](size_t offset) { return field(Type::i32, context_, offset); };
    switch (which) {
      case ir::Builtin::stageRun: return run_;
      case ir::Builtin::runIndex: return runIndices_;
      case ir::Builtin::vertexIndex: return vertices_;
      case ir::Builtin::instanceIndex: return instance_;
      case ir::Builtin::baseVertex: return contextField(offsetof(DrawContext, baseVertex));
      case ir::Builtin::baseInstance: return contextField(offsetof(DrawContext, baseInstance));
      case ir::Builtin::drawIndex: return contextField(offsetof(DrawContext, drawIndex));
      default: return {};
    }
  }

  Value input(ir::InputPlace place, Value, Value) override {
    std::optional<Color>& fetched = attributes_.at(place.word / 4);
    if (!fetched) fetched = fetch(input_.at(place.word / 4));
    return (*fetched)[place.word % 4];
  }

 private:
  Value elementOf(const VertexAttribute& attribute) const {
    if (attribute.rate == VK_VERTEX_INPUT_RATE_VERTEX) return vertices_;
    const Value first = field(Type::i32, context_, offsetof(DrawContext, baseInstance));
    if (attribute.divisor == 0) return first;
    return first + apply(Op::divideUnsigned, instance_ - first, attribute.divisor);
  }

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
    const Value element = elementOf(attribute);
    const Value last =
        select(equal(stride, 0), -1, apply(Op::divideUnsigned, lastOffset, max(stride, 1)));
    const Value inside = apply(Op::belowEqual, element, last);
    if (instrumented_) {
      emitRecordAccess(context_, {0, ShaderAccess::vertexAttributeRead},
                       field(Type::i64, buffer, offsetof(VertexBuffer, address)),
                       element * stride + attribute.offset, format.bytes,
                       instrumented_ & inside & ~empty);
    }
    Values words = gatherTexels(format.bytes, {base, select(inside, element * stride, 0)});
    for (Value& word : words) word = select(inside, word, 0);
    return decodeTexel(format, words);
  }

  const VertexInput& input_;
  Value context_;
  Value vertices_;
  Value instance_;
  Value run_;
  Value runIndices_;
  Value instrumented_;
  std::array<std::optional<Color>, maxVertexAttributes> attributes_;
};

Value contextFloat(Value context, size_t array, uint32_t index) {
  return field(Type::f32, context, array + index * sizeof(float));
}

Vector project(Value context, const Vector& clip) {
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
Value clipCodes(Value context, const Vector& clip, const ShaderOutputs& outputs) {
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
  for (uint32_t index = 0; index < maxDistances; ++index) {
    require(outputs.real(StageIoLayout::clipDistances + index, 0.0) >= 0,
            1U << (ClipCode::firstClipDistance + index));
    require(outputs.real(StageIoLayout::cullDistances + index, 0.0) >= 0,
            1U << (ClipCode::firstCullDistance + index));
  }
  return codes & field(Type::i32, context, offsetof(DrawContext, planes));
}

Vector vectorAt(uint32_t firstWord, const ShaderOutputs& outputs) {
  Vector vector;
  for (uint32_t index = 0; index < vector.size(); ++index)
    vector[index] =
        outputs.real(firstWord + index, firstWord + index == StageIoLayout::pointSize ? 1.0 : 0.0);
  return vector;
}

void storeEach(Value first, uint32_t strideBytes, const Vector& vector) {
  uint32_t offset = 0;
  for (const Value vertex : toRecords(vector, currentTarget().lanes))
    store(at(first, std::exchange(offset, offset + strideBytes)), vertex);
}

/// Yields the outputs of a vector of vertices, given their indices and those that are real.
using VertexSource = std::function<ShaderOutputs(Value indices, Value mask)>;

Value emitVertices(const Values& arguments, VaryingLayout varyings, const VertexSource& source) {
  const Value context = arguments[0];
  const Value count = arguments[2];
  const uint32_t lanes = currentTarget().lanes;
  const MemoryVariable allCodes{broadcast(0, lanes)};

  forRangeWithFission(0, count, lanes, [&](Value first) {
    const auto result = [&](size_t array, uint32_t strideBytes) {
      return at(field(Type::pointer, arguments[4], array), first * strideBytes);
    };
    ShaderOutputs outputs =
        source(load(Type::i32, lanes, at(arguments[1], first * sizeof(uint32_t))),
               first + laneIndices(lanes) < count);

    const Vector clip = vectorAt(StageIoLayout::position, outputs);
    storeEach(result(offsetof(ShadedVertices, clip), sizeof(ClipPosition)), sizeof(ClipPosition),
              clip);
    storeEach(result(offsetof(ShadedVertices, screen), sizeof(ScreenPosition)),
              sizeof(ScreenPosition), project(context, clip));
    const Value codes = broadcast(clipCodes(context, clip, outputs), lanes);
    store(result(offsetof(ShadedVertices, clipCodes), sizeof(uint32_t)), codes);
    allCodes.set(allCodes.get() | codes);

    outputs.set(StageIoLayout::clipW, clip[3]);
    const Value kept = result(offsetof(ShadedVertices, varyings), varyings.bytes());
    for (uint32_t location = 0; location < StageIoLayout::words / 4; ++location)
      if (varyings.has(location))
        storeEach(at(kept, varyings.offsetOf(location)), varyings.bytes(),
                  vectorAt(location * 4, outputs));
  });

  Value codes = allCodes.get();
  for (uint32_t distance = 1; distance < lanes; distance *= 2)
    codes = codes | permute(codes, [&](uint32_t each) { return each ^ distance; });
  return lane(codes, 0);
}

ShaderOutputs readRecords(Value records, Value indices, const ir::ShaderInfo& producer) {
  ShaderOutputs outputs;
  for (uint32_t first = 0; first < StageIoLayout::words; first += 4) {
    if (!producer.writesAny(first)) continue;
    const Values words =
        gather(Type::i32, 4, {at(records, first * 4), indices * StageIoLayout::bytes});
    for (uint32_t index = 0; index < words.size(); ++index)
      if (producer.outputs[first + index]) outputs.set(first + index, words[index]);
  }
  return outputs;
}

void emitStage(Value context, Value run, const ShaderVariant& variant, const VertexInput& input) {
  const ir::Shader& shader = *variant.shader;
  const uint32_t lanes = currentTarget().lanes;
  const Value count = field(Type::i32, run, offsetof(StageRun, count));
  forRange(0, count, lanes, [&](Value first) {
    const Value indices =
        at(field(Type::pointer, run, offsetof(StageRun, indices)), first * sizeof(uint32_t));
    VertexStage stage{
        input, context,
        shader.stage == VK_SHADER_STAGE_VERTEX_BIT ? load(Type::i32, lanes, indices) : Value{},
        field(Type::i32, run, offsetof(StageRun, instance))};
    stage.setRun(run, first + laneIndices(lanes));
    stage.instrument(shader, first + laneIndices(lanes) < count);
    const ShaderOutputs outputs =
        emitShader({shader, variant.images, stage, context, first + laneIndices(lanes) < count});
    // A geometry shader has stored each vertex as it emitted it.
    if (shader.stage == VK_SHADER_STAGE_GEOMETRY_BIT) return;
    const Value records =
        at(field(Type::pointer, run, offsetof(StageRun, outputs)), first * StageIoLayout::bytes);
    for (uint32_t word = 0; word < StageIoLayout::words; word += 4)
      if (shader.info.writesAny(word))
        storeEach(at(records, word * 4), StageIoLayout::bytes, vectorAt(word, outputs));
  });
}

}  // namespace

VertexRoutine vertexRoutine(const Target& target, const ShaderVariant& variant,
                            const VertexInput& input, VaryingLayout varyings) {
  return {target, "vertex", variant.key().add(input, varyings), [=](const Values& arguments) {
            return emitVertices(arguments, varyings, [&](Value indices, Value mask) {
              VertexStage stage{input, arguments[0], indices, arguments[3]};
              stage.instrument(*variant.shader, mask);
              // The lanes that fill up the last vector repeat a vertex, which only a store would
              // show.
              if (!variant.shader->info.writesMemory) mask = boolean(true);
              return emitShader({*variant.shader, variant.images, stage, arguments[0], mask});
            });
          }};
}

VertexRoutine recordVertexRoutine(const Target& target, const ShaderPointer& producer,
                                  VaryingLayout varyings) {
  return {target, "record_vertex", Hasher{}.add(producer->identity, varyings),
          [=](const Values& arguments) {
            return emitVertices(arguments, varyings, [&](Value indices, Value) {
              return readRecords(
                  field(Type::pointer, arguments[4], offsetof(ShadedVertices, records)), indices,
                  producer->info);
            });
          }};
}

StageRoutine stageRoutine(const Target& target, const ShaderVariant& variant,
                          const VertexInput& input) {
  return {target, "stage", variant.key().add(input), [=](const Values& arguments) {
            emitStage(arguments[0], arguments[1], variant, input);
            return Value{};
          }};
}

}  // namespace tandem::jit
