#include "jit/spirv/interface_layout.hpp"

#include <fmt/core.h>

#include "base/bits.hpp"

namespace tandem::jit::spirv {
namespace {

uint32_t wordsOf(Type type) { return bitsOf(type) == 64 ? 2 : 1; }

ir::InputPlace interpolationOf(const Decorations& decorations, Type type) {
  ir::InputPlace place;
  if (decorations.has(spv::DecorationFlat) || !isFloat(type) || type == Type::f64) return place;
  place.interpolation = decorations.has(spv::DecorationNoPerspective)
                            ? ir::Interpolation::linear
                            : ir::Interpolation::perspective;
  if (decorations.has(spv::DecorationCentroid)) place.sampling = ir::Sampling::centroid;
  if (decorations.has(spv::DecorationSample)) place.sampling = ir::Sampling::ownSample;
  return place;
}

class Walk {
 public:
  Walk(const Module& module, ir::Shader& shader) : module_{module}, shader_{shader} {}

  /// Locations and feedback offsets run on from where `own` sets them. The rest is inherited.
  void visit(const DataType& type, const Decorations& own, const Decorations& inherited) {
    Decorations all = own;
    all.addAll(inherited);
    location_ = own.find(spv::DecorationLocation).value_or(location_);
    feedbackOffset_ = own.find(spv::DecorationOffset).value_or(feedbackOffset_);

    if (const auto builtin = all.find(spv::DecorationBuiltIn))
      return addBuiltin(type, all, *builtin);
    if (!type.isStruct() && !type.isArray() && type.kind != spv::OpTypeMatrix)
      return addLocation(type, all);
    // An aggregate is aligned, and padded, for its widest scalar.
    const uint32_t alignment = type.hasWideScalar ? 8 : 4;
    feedbackOffset_ = roundUp(feedbackOffset_, alignment);
    for (uint32_t index = 0; index < type.length; ++index) {
      visit(type.part(index), type.isStruct() ? module_.decorations(type.id, index) : Decorations{},
            all);
      // Each block of an array is captured to the next buffer.
      const auto buffer = all.find(spv::DecorationXfbBuffer);
      if (buffer && type.isArray() &&
          module_.decorations(type.element->id).has(spv::DecorationBlock))
        all.add(spv::DecorationXfbBuffer, *buffer + 1);
    }
    feedbackOffset_ = roundUp(feedbackOffset_, alignment);
  }

  std::vector<InterfaceScalar> scalars;

 private:
  void addBuiltin(const DataType& type, const Decorations& decorations, uint32_t builtin) {
    const std::optional<uint32_t> word = builtinWord(static_cast<spv::BuiltIn>(builtin));
    if (!word || type.scalarCount > maxDistances || *word + type.scalarCount > StageIoLayout::words)
      throw ir::ShaderError{fmt::format("it uses built-in {} as it cannot be used", builtin)};
    add(type, decorations, *word);
  }

  void addLocation(const DataType& type, const Decorations& decorations) {
    const uint32_t component = decorations.find(spv::DecorationComponent).value_or(0) % 4;
    const uint32_t locations =
        divideRoundingUp(component + type.scalarCount * wordsOf(type.scalar), 4);
    if (uint64_t{location_} + locations > maxVaryingLocations)
      throw ir::ShaderError{
          fmt::format("it has an input or an output beyond location {}", maxVaryingLocations - 1)};
    const bool second = decorations.find(spv::DecorationIndex) == 1;
    add(type, decorations, (second ? StageIoLayout::secondColor : location_ * 4) + component);
    location_ += locations;
  }

  void add(const DataType& type, const Decorations& decorations, uint32_t word) {
    shader_.info.runsPerSample |= decorations.has(spv::DecorationSample);
    for (uint32_t index = 0; index < type.scalarCount; ++index, word += wordsOf(type.scalar)) {
      ir::InputPlace place = interpolationOf(decorations, type.scalar);
      place.word = static_cast<uint8_t>(word);
      scalars.push_back({type.scalar, type.isSigned, place});
      capture(decorations, word, wordsOf(type.scalar));
    }
  }

  void capture(const Decorations& decorations, uint32_t word, uint32_t words) {
    const auto buffer = decorations.find(spv::DecorationXfbBuffer);
    if (!buffer || !decorations.has(spv::DecorationOffset)) return;
    if (*buffer >= maxFeedbackBuffers)
      throw ir::ShaderError{fmt::format("it captures to transform feedback buffer {}", *buffer)};
    ir::FeedbackLayout& layout = shader_.feedback[*buffer];
    layout.stream = decorations.find(spv::DecorationStream).value_or(0) % maxStreams;
    layout.strideBytes = decorations.find(spv::DecorationXfbStride).value_or(layout.strideBytes);
    feedbackOffset_ = roundUp(feedbackOffset_, words * 4);
    for (uint32_t index = 0; index < words; ++index, feedbackOffset_ += 4)
      layout.captures.push_back({word + index, feedbackOffset_});
  }

  const Module& module_;
  ir::Shader& shader_;
  uint32_t location_ = 0;
  uint32_t feedbackOffset_ = 0;
};

}  // namespace

std::optional<uint32_t> builtinWord(spv::BuiltIn builtin) {
  switch (builtin) {
    case spv::BuiltInPosition: return StageIoLayout::position;
    case spv::BuiltInPointSize: return StageIoLayout::pointSize;
    case spv::BuiltInClipDistance: return StageIoLayout::clipDistances;
    case spv::BuiltInCullDistance: return StageIoLayout::cullDistances;
    case spv::BuiltInLayer: return StageIoLayout::layer;
    case spv::BuiltInViewportIndex: return StageIoLayout::viewport;
    case spv::BuiltInPrimitiveId: return StageIoLayout::primitiveId;
    case spv::BuiltInTessLevelOuter: return StageIoLayout::outerLevels;
    case spv::BuiltInTessLevelInner: return StageIoLayout::innerLevels;
    case spv::BuiltInFragDepth: return StageIoLayout::depth;
    case spv::BuiltInSampleMask: return StageIoLayout::sampleMask;
    default: return std::nullopt;
  }
}

std::vector<InterfaceScalar> layOutInterface(const Module& module, const DataType& type,
                                             const Decorations& decorations, ir::Shader& shader) {
  Walk walk{module, shader};
  walk.visit(type, decorations, {});
  return std::move(walk.scalars);
}

Scalars toWords(Scalar value, const InterfaceScalar& scalar) {
  if (wordsOf(scalar.type) == 2)
    return {convert(Type::i32, asInteger(value)), convert(Type::i32, asInteger(value) >> 32)};
  if (isFloat(scalar.type)) return {widenHalf(value)};
  return {scalar.isSigned ? convert(Type::i32, value) : convertUnsigned(Type::i32, value)};
}

Scalar fromWords(const InterfaceScalar& scalar, const std::function<Scalar(uint32_t, Type)>& read) {
  const uint32_t word = scalar.place.word;
  if (wordsOf(scalar.type) == 1)
    return convert(scalar.type, read(word, isFloat(scalar.type) ? Type::f32 : Type::i32));
  const auto half = [&](uint32_t index) {
    return convertUnsigned(Type::i64, read(word + index, Type::i32));
  };
  return bitcast(scalar.type, half(0) | half(1) << 32);
}

}  // namespace tandem::jit::spirv
