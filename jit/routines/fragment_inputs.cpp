#include "jit/routines/fragment_inputs.hpp"

#include <algorithm>
#include <cstddef>

#include "jit/backend/memory.hpp"
#include "jit/ir/traversal.hpp"

namespace tandem::jit {
namespace {

constexpr size_t weightPlane(uint32_t index) {
  return offsetof(Triangle, vertices) + index * sizeof(VertexInterpolant);
}

Value offsetAt(Value record, size_t offset) {
  return convertUnsigned(Type::i64, field(Type::i32, record, offset));
}

bool isUsual(ir::InputPlace place) {
  return place.interpolation == ir::Interpolation::perspective &&
         place.sampling == ir::Sampling::center;
}

constexpr size_t firstPlaneTerm = 2;
constexpr size_t firstInputTerm = firstPlaneTerm + 9;

}  // namespace

SharedTriangle::SharedTriangle(const ir::Shader* shader, Value tile, Value first, Value last,
                               VaryingLayout varyings) {
  // Beyond this, what waits from the start of the shader to its use costs more than it saves.
  constexpr size_t mostWords = 24;
  if (shader != nullptr)
    ir::forEachNode(*shader, shader->body, [&](ir::Id id) {
      const ir::Node& node = shader->nodes[id];
      if (node.op != Op::input) return;
      const auto place = node.detail<ir::InputPlace>();
      if (isUsual(place) && words_.size() < mostWords &&
          std::ranges::count(words_, place.word) == 0)
        words_.push_back(place.word);
    });

  // A triangle's quads follow each other.
  const Value offset = offsetAt(first, offsetof(Quad, triangle));
  shared_ = equal(offset, offsetAt(last, offsetof(Quad, triangle)));
  if (words_.empty()) return;
  const uint32_t lanes = currentTarget().lanes;
  memory_ = stackBytes((firstInputTerm + 3 * words_.size()) * lanes * sizeof(float));
  when(shared_, [&] {
    const Value geometry = field(Type::pointer, tile, offsetof(TileContext, geometry));
    const Value triangle = at(geometry, offset);
    size_t next = 0;
    const auto keep = [&](Value value) {
      store(at(memory_, next++ * lanes * sizeof(float)), broadcast(value, lanes));
    };
    for (const size_t axis : {0, 1})
      keep(toFloat(
               field(Type::i32, triangle, offsetof(Triangle, corners) + axis * sizeof(int32_t))) *
           (-1.0 / subpixels));
    for (size_t member = 0; member < 9; ++member)
      keep(field(Type::f32, triangle, weightPlane(member / 3) + member % 3 * sizeof(float)));
    for (const uint8_t word : words_) {
      const auto of = [&](uint32_t vertex) {
        return field(
            Type::f32,
            at(geometry, offsetAt(triangle, weightPlane(vertex) +
                                                offsetof(VertexInterpolant, varyingsOffset))),
            varyings.offsetOf(word / 4) + word % 4 * sizeof(float));
      };
      keep(of(0));
      keep(of(1) - of(0));
      keep(of(2) - of(0));
    }
  });
}

Value SharedTriangle::term(size_t index) const {
  const uint32_t lanes = currentTarget().lanes;
  return load(Type::f32, lanes, at(memory_, index * lanes * sizeof(float)), Stability::changing);
}

FragmentStage::FragmentStage(Value tile, Value quads, uint32_t samples, Value sample,
                             VaryingLayout varyings)
    : samples_{samples},
      sample_{sample},
      varyings_{varyings},
      tile_{tile},
      geometry_{field(Type::pointer, tile, offsetof(TileContext, geometry))},
      quads_{quads} {
  const uint32_t lanes = currentTarget().lanes;
  for (uint32_t quad = 0; quad < lanes / 4; ++quad)
    triangles_.push_back(at(geometry_, offsetAt(quads, quad * sizeof(Quad))));
  const Value wanted = sample ? 1 << sample * 4 : Value{everySample(samples)};
  initialCoverage_ = quadMember(offsetof(Quad, coverage)) >> (laneIndices(lanes) & 3) & wanted;
  coverage_ = Variable{initialCoverage_};
}

// Both ways do the same arithmetic.
void FragmentStage::interpolate(const SharedTriangle& triangle) {
  oneTriangle_ = triangle.isShared();
  const std::vector<uint8_t>& words = triangle.words();
  if (words.empty()) return;
  const auto fromShared = [&] {
    const Value dx = triangle.term(0) + pixel(0) + 0.5;
    const Value dy = triangle.term(1) + pixel(1) + 0.5;
    const auto three = [&](size_t first) {
      return std::array{triangle.term(first), triangle.term(first + 1), triangle.term(first + 2)};
    };
    const Value w = 1 / evaluatePlane(three(firstPlaneTerm), dx, dy);
    const Value second = evaluatePlane(three(firstPlaneTerm + 3), dx, dy) * w;
    const Value third = evaluatePlane(three(firstPlaneTerm + 6), dx, dy) * w;
    Values values;
    for (size_t index = 0; index < words.size(); ++index) {
      const auto [first, toSecond, toThird] = three(firstInputTerm + 3 * index);
      values.push_back(multiplyAdd(third, toThird, multiplyAdd(second, toSecond, first)));
    }
    return values;
  };
  const Values values = choose(oneTriangle_, fromShared, [&] {
    Values each;
    for (const uint8_t word : words)
      each.push_back(input({word, ir::Interpolation::perspective}, {}, {}));
    return each;
  });
  for (size_t index = 0; index < words.size(); ++index) interpolated_[words[index]] = values[index];
}

Value FragmentStage::loadForQuads(Type type, const Values& pointers, size_t offset) {
  Values parts;
  for (const Value pointer : pointers)
    parts.push_back(load(Type::f32, 4, at(pointer, offset), Stability::constant));
  return bitcast(type, asWhole(concatenate(parts)));
}

Value FragmentStage::spread(Value words, uint32_t index) {
  return permute(words, [&](uint32_t lane) { return (lane & ~3U) + index; });
}

Value FragmentStage::quadMember(size_t offset) const {
  return spread(load(Type::i32, currentTarget().lanes, quads_, Stability::constant),
                offset / sizeof(uint32_t));
}

Value FragmentStage::primitiveAndFacing() const {
  return asInteger(spread(loadForQuads(Type::f32, triangles_, offsetof(Triangle, depth)), 3));
}

PixelAccess FragmentStage::access() const {
  Values offsets;
  for (size_t quad = 0; quad < triangles_.size(); ++quad)
    offsets.push_back(offsetAt(quads_, quad * sizeof(Quad) + offsetof(Quad, planeOffset)));
  Value adjacent = boolean(true);
  for (size_t quad = 1; quad < offsets.size(); ++quad)
    adjacent = adjacent & equal(offsets[quad], offsets[0] + quad * 16);
  return {offsets, adjacent};
}

Value FragmentStage::overlaps(Value coverage) const {
  const uint32_t lanes = coverage.width();
  const Value place = quadMember(offsetof(Quad, planeOffset));
  const auto compare = [&] {
    Value shared = boolean(false);
    for (uint32_t distance = 4; distance <= lanes / 2; distance += 4) {
      const auto other = [&](uint32_t lane) { return (lane + distance) % lanes; };
      shared = shared |
               (equal(place, permute(place, other)) & nonZero(coverage & permute(coverage, other)));
    }
    return Values{any(shared)};
  };
  return choose(oneTriangle_, [] { return Values{boolean(false)}; }, compare)[0];
}

Offset FragmentStage::samplePosition(Value sample) const {
  Offset position;
  uint32_t index = 0;
  for (const auto& subpixel : samplePositions(samples_)) {
    for (uint32_t axis = 0; axis < position.size(); ++axis) {
      const Value here = static_cast<float>(subpixel[axis]) / subpixels;
      position[axis] = index == 0 ? here : select(equal(sample, index), here, position[axis]);
    }
    ++index;
  }
  return position;
}

Offset FragmentStage::shadingPosition(ir::Sampling sampling, Value x, Value y) const {
  if (sampling == ir::Sampling::atOffset) return {x + 0.5, y + 0.5};
  if (sampling == ir::Sampling::atSample) return samplePosition(toInteger(x));
  if (sample_) return samplePosition(sample_);
  if (sampling != ir::Sampling::centroid || samples_ == 1) return {0.5, 0.5};

  // The centre of a pixel that is partly covered may lie outside the triangle; a sample cannot.
  const Value whole = equal(initialCoverage_, everySample(samples_)) | equal(initialCoverage_, 0);
  const Offset first = samplePosition(apply(Op::countTrailingZeros, initialCoverage_) >> 2);
  return {select(whole, 0.5, first[0]), select(whole, 0.5, first[1])};
}

Value FragmentStage::pixel(uint32_t axis) const {
  const Value position = quadMember(offsetof(Quad, position));
  return toFloat((axis == 0 ? position & 0xFFFF : position >> 16) +
                 (laneIndices(position.width()) >> axis & 1));
}

// The distances are exact, so the depth here has the same bits as in the coverage routine.
Value FragmentStage::evaluate(size_t plane, const Offset& position) const {
  const Value corner = loadForQuads(Type::i32, triangles_, offsetof(Triangle, corners));
  const auto distance = [&](uint32_t axis) {
    return multiplyAdd(toFloat(spread(corner, axis)), -1.0 / subpixels, pixel(axis)) +
           position[axis];
  };
  const Value members = loadForQuads(Type::f32, triangles_, plane);
  return evaluatePlane({spread(members, 0), spread(members, 1), spread(members, 2)}, distance(0),
                       distance(1));
}

Value FragmentStage::depthAt(Value sample) const {
  return evaluate(offsetof(Triangle, depth), samplePosition(sample));
}

/// The perspective-correct weight of the second or the third vertex.
Value FragmentStage::weight(uint32_t index, const Offset& position) const {
  return evaluate(weightPlane(index), position) * (1 / evaluate(weightPlane(0), position));
}

Value FragmentStage::varyingWords(uint32_t vertex, uint32_t location) const {
  Values pointers;
  for (const Value triangle : triangles_)
    pointers.push_back(
        at(geometry_,
           offsetAt(triangle, weightPlane(vertex) + offsetof(VertexInterpolant, varyingsOffset))));
  return loadForQuads(Type::f32, pointers, varyings_.offsetOf(location));
}

Value FragmentStage::input(ir::InputPlace place, Value x, Value y) {
  if (isUsual(place) && interpolated_[place.word]) return interpolated_[place.word];
  const uint32_t location = place.word / 4;
  const uint32_t component = place.word % 4;
  const Value first = varyingWords(0, location);
  Value value = spread(first, component);
  if (place.interpolation == ir::Interpolation::flat) return value;

  const Offset position = shadingPosition(place.sampling, x, y);
  for (const uint32_t vertex : {1, 2}) {
    // On the screen, a vertex weighs its weight over w there, times its own w.
    const Value share =
        place.interpolation == ir::Interpolation::perspective
            ? weight(vertex, position)
            : evaluate(weightPlane(vertex), position) *
                  spread(varyingWords(vertex, StageIoLayout::clipW / 4), StageIoLayout::clipW % 4);
    const Value difference = varyingWords(vertex, location) - first;
    value = multiplyAdd(share, spread(difference, component), value);
  }
  return value;
}

Value FragmentStage::builtin(ir::Builtin which) {
  const Offset position = shadingPosition(ir::Sampling::center, {}, {});
  switch (which) {
    case ir::Builtin::fragmentX: return pixel(0) + position[0];
    case ir::Builtin::fragmentY: return pixel(1) + position[1];
    case ir::Builtin::fragmentZ: return evaluate(offsetof(Triangle, depth), position);
    case ir::Builtin::fragmentW: return evaluate(weightPlane(0), position);
    case ir::Builtin::pointX: return weight(1, position);
    case ir::Builtin::pointY: return weight(2, position);
    case ir::Builtin::frontFacing: return ~backFacing();
    case ir::Builtin::primitiveIndex: return primitiveAndFacing() >> 1;
    case ir::Builtin::layer: return field(Type::i32, tile_, offsetof(TileContext, layer));
    case ir::Builtin::sampleIndex: return sample_ ? sample_ : Value{0};
    case ir::Builtin::samplePositionX: return position[0];
    case ir::Builtin::samplePositionY: return position[1];
    case ir::Builtin::sampleMask: {
      Value mask = 0;
      for (uint32_t sample = 0; sample < samples_; ++sample)
        mask = mask | (initialCoverage_ >> sample * 3 & 1U << sample);
      return mask;
    }
    default: return {};
  }
}

}  // namespace tandem::jit
