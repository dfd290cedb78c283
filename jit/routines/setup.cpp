// Culls a vector of triangles, and finds the bounds and the planes of those that remain.
#include <cstddef>

#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/gather.hpp"
#include "jit/routines.hpp"

namespace tandem::jit {
namespace {

using Members = std::array<Value, 4>;
using PerCorner = std::array<Value, 3>;

/// A vector of triangles, each member by corner.
struct Input {
  PerCorner vertices;
  Value index;
  PerCorner x;
  PerCorner y;
  PerCorner z;
  PerCorner inverseW;
  PerCorner u{0.0, 1.0, 0.0};
  PerCorner v{0.0, 0.0, 1.0};
  Value facing = static_cast<uint32_t>(Facing::byWinding);
};

Input readInput(Value first, bool generated, Value vertices) {
  const uint32_t lanes = currentTarget().lanes;
  const uint32_t stride = generated ? sizeof(GeneratedTriangle) : sizeof(Primitive);
  const auto member = [&](size_t offset) {
    return gatherFrom(Type::i32, 4, lanes,
                      [&](uint32_t each) { return at(first, size_t{each} * stride + offset); });
  };
  const auto screenPosition = [&](uint32_t corner) {
    if (generated)
      return member(offsetof(GeneratedTriangle, corners) + corner * sizeof(ScreenPosition));
    const Value screen = field(Type::pointer, vertices, offsetof(ShadedVertices, screen));
    return gatherFrom(Type::i32, 4, lanes, [&](uint32_t each) {
      const Value vertex =
          field(Type::i32, first, size_t{each} * stride + corner * sizeof(uint32_t));
      return at(screen, convertUnsigned(Type::i64, vertex) * sizeof(ScreenPosition));
    });
  };

  const Values primitive = member(0);
  Input input{.vertices = {primitive[0], primitive[1], primitive[2]}, .index = primitive[3]};
  for (uint32_t corner = 0; corner < 3; ++corner) {
    const Values position = screenPosition(corner);
    input.x[corner] = position[0];
    input.y[corner] = position[1];
    input.z[corner] = asFloat(position[2]);
    input.inverseW[corner] = asFloat(position[3]);
  }
  if (generated) {
    const Values u = member(offsetof(GeneratedTriangle, u));
    const Values v = member(offsetof(GeneratedTriangle, v));
    input.u = {asFloat(u[0]), asFloat(u[1]), asFloat(u[2])};
    input.v = {asFloat(v[0]), asFloat(v[1]), asFloat(v[2])};
    input.facing = u[3];
  }
  return input;
}

class Setup {
 public:
  Setup(Value context, const Input& input) : context_{context}, input_{input} {
    // Doubles hold these products exactly, so the sign is never wrong.
    const auto wide = [](const PerCorner& axis, uint32_t corner) {
      return convert(Type::f64, axis[corner] - axis[0]);
    };
    area_ = convert(Type::f32,
                    wide(input.x, 1) * wide(input.y, 2) - wide(input.x, 2) * wide(input.y, 1));
    const Value clockwiseIsFront = equal(word(offsetof(DrawContext, frontFace)),
                                         static_cast<uint32_t>(VK_FRONT_FACE_CLOCKWISE));
    byWinding_ = equal(input.facing, static_cast<uint32_t>(Facing::byWinding));
    back_ = (byWinding_ & ((area_ > 0) ^ clockwiseIsFront)) |
            equal(input.facing, static_cast<uint32_t>(Facing::back));
    bound(0, input.x);
    bound(1, input.y);
  }

  Value remains() const {
    const Value side = select(back_, static_cast<uint32_t>(VK_CULL_MODE_BACK_BIT),
                              static_cast<uint32_t>(VK_CULL_MODE_FRONT_BIT));
    const Value culled = byWinding_ & nonZero(side & word(offsetof(DrawContext, cullMode)));
    return nonZero(area_) & ~culled & (low_[0] <= high_[0]) & (low_[1] <= high_[1]);
  }

  /// The members of a `Triangle`, 16 bytes at a time.
  std::array<Members, 6> triangle(Value vertices) const {
    const auto wound = [&](const PerCorner& axis, uint32_t corner) {
      return select(area_ > 0, axis[corner], axis[3 - corner]);
    };
    const auto varyings = [&](uint32_t vertex) {
      return field(Type::i32, vertices, offsetof(ShadedVertices, varyingsOffset)) +
             field(Type::i32, vertices, offsetof(ShadedVertices, varyingBytes)) *
                 input_.vertices[vertex];
    };
    const auto overW = [&](const PerCorner& weight) {
      const PerCorner& q = input_.inverseW;
      return PerCorner{weight[0] * q[0], weight[1] * q[1], weight[2] * q[2]};
    };
    const PerCorner& x = input_.x;
    const PerCorner& y = input_.y;
    Members depth = plane(input_.z, input_.index * 2 + convertUnsigned(Type::i32, back_));
    depth[0] = depth[0] + select(byWinding_, bias(depth), 0);
    return {Members{x[0], y[0], wound(x, 1), wound(y, 1)},
            Members{wound(x, 2), wound(y, 2), low_[0] | low_[1] << 16, high_[0] | high_[1] << 16},
            depth,
            plane(input_.inverseW, varyings(0)),
            plane(overW(input_.u), varyings(1)),
            plane(overW(input_.v), varyings(2))};
  }

 private:
  Value word(size_t offset) const { return field(Type::i32, context_, offset); }
  Value real(size_t offset) const { return field(Type::f32, context_, offset); }

  /// The pixels that have a sample between the corners. One on the far side is never covered.
  void bound(uint32_t axis, const PerCorner& corners) {
    const Value reach = word(offsetof(DrawContext, sampleReach));
    const Value least = min(corners[0], min(corners[1], corners[2]));
    const Value most = max(corners[0], max(corners[1], corners[2]));
    low_[axis] = max(shiftRightSigned(least + (subpixels / 2 - 1 - reach), subpixelBits),
                     word(offsetof(DrawContext, lowestPixel) + axis * sizeof(int32_t)));
    high_[axis] = min(shiftRightSigned(most - (subpixels / 2 + 1 - reach), subpixelBits),
                      word(offsetof(DrawContext, highestPixel) + axis * sizeof(int32_t)));
  }

  Members plane(const PerCorner& values, Value extra) const {
    const Value scale = subpixels / area_;
    const auto edge = [&](const PerCorner& axis, uint32_t corner) {
      return toFloat(axis[corner] - axis[0]) * scale;
    };
    const Value toSecond = values[1] - values[0];
    const Value toThird = values[2] - values[0];
    return {values[0], toSecond * edge(input_.y, 2) - toThird * edge(input_.y, 1),
            toThird * edge(input_.x, 1) - toSecond * edge(input_.x, 2), extra};
  }

  Value bias(const Members& depth) const {
    const PerCorner& z = input_.z;
    const Value farthest = max(abs(z[0]), max(abs(z[1]), abs(z[2])));
    const Value floatStep = asFloat(asInteger(farthest) & 0x7F800000) * 0x1p-23;
    const Value fixedStep = real(offsetof(DrawContext, depthStep));
    const Value sum =
        max(abs(depth[1]), abs(depth[2])) * real(offsetof(DrawContext, biasSlope)) +
        select(fixedStep > 0, fixedStep, floatStep) * real(offsetof(DrawContext, biasConstant));
    return clamp(sum, real(offsetof(DrawContext, biasRange)),
                 real(offsetof(DrawContext, biasRange) + sizeof(float)));
  }

  Value context_;
  const Input& input_;
  /// Twice the area, and positive where the corners run clockwise on the screen.
  Value area_;
  Value byWinding_;
  Value back_;
  std::array<Value, 2> low_;
  std::array<Value, 2> high_;
};

Value emitSetup(const Values& arguments, bool generated) {
  const Value count = arguments[2];
  const Value vertices = arguments[3];
  const uint32_t lanes = currentTarget().lanes;
  const Variable written{0};

  forRange(0, count, lanes, [&](Value first) {
    const Value start =
        at(arguments[1], first * (generated ? sizeof(GeneratedTriangle) : sizeof(Primitive)));
    const Input input = readInput(start, generated, vertices);
    const Setup setup{arguments[0], input};
    const Value remaining = maskBits(setup.remains() & (first + laneIndices(lanes) < count));
    when(nonZero(remaining), [&] {
      // A culled triangle is written too, and then overwritten by the next: that takes no branch.
      std::vector<Values> parts;
      for (const Members& part : setup.triangle(vertices)) parts.push_back(toRecords(part, lanes));
      Value next = written.get();
      for (uint32_t each = 0; each < lanes; ++each) {
        const Value triangle =
            at(arguments[4], convertUnsigned(Type::i64, next) * sizeof(Triangle));
        for (size_t part = 0; part < parts.size(); ++part)
          store(at(triangle, part * 16), parts[part][each]);
        next = next + (remaining >> each & 1);
      }
      written.set(next);
    });
  });
  return written.get();
}

}  // namespace

SetupRoutine<Primitive> primitiveSetupRoutine(const Target& target) {
  return {target, "setup", {}, [](const Values& arguments) { return emitSetup(arguments, false); }};
}

SetupRoutine<GeneratedTriangle> generatedSetupRoutine(const Target& target) {
  return {target, "generated_setup", {}, [](const Values& arguments) {
            return emitSetup(arguments, true);
          }};
}

}  // namespace tandem::jit
