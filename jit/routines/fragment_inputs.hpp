// A fragment shader's inputs and built-ins, for a vector of quads that may belong to different
// triangles.
#pragma once

#include <array>
#include <vector>

#include "jit/backend/flow.hpp"
#include "jit/emit/shader.hpp"
#include "jit/routines/pixels.hpp"

namespace tandem::jit {

/// A position in pixels, relative to a pixel's corner or to a triangle's first corner.
using Offset = std::array<Value, 2>;

/// A lane's coverage mask with all samples set. Sample s is bit 4 * s.
constexpr uint32_t everySample(uint32_t samples) { return 0x11111111U >> (32 - samples * 4); }

/// The interpolation terms of a triangle to which all quads of a strip (see `forRangeWithFission`)
/// belong. They are broadcast once for each strip, and not loaded for each quad.
class SharedTriangle {
 public:
  /// `first` and `last` point to the strip's first and last `Quad`.
  SharedTriangle(const ir::Shader* shader, Value tile, Value first, Value last,
                 VaryingLayout varyings);

  /// Whether the strip's quads do belong to one triangle. If not, the terms are not valid.
  Value isShared() const { return shared_; }
  /// The input words that have terms here: those with perspective and no sampling decoration.
  const std::vector<uint8_t>& words() const { return words_; }
  /// The terms, in order: the first corner, the three weight planes, and then for each word its
  /// value at the first vertex and its two differences.
  Value term(size_t index) const;

 private:
  std::vector<uint8_t> words_;
  Value shared_;
  Value memory_;
};

class FragmentStage : public Stage {
 public:
  /// `quads` points to the first `Quad`. `sample` is absent unless the shader runs once for each
  /// sample.
  FragmentStage(Value tile, Value quads, uint32_t samples, Value sample, VaryingLayout varyings);

  /// Interpolates `triangle.words()` ahead of the shader, from the triangle's terms where they are
  /// valid.
  void interpolate(const SharedTriangle& triangle);

  Value builtin(ir::Builtin which) override;
  Value input(ir::InputPlace place, Value x, Value y) override;
  Value liveLanes() override { return nonZero(coverage()); }
  void demote(Value lanes) override { coverage_.set(select(lanes, 0, coverage())); }

  Value coverage() const { return coverage_.get(); }
  Value depthAt(Value sample) const;
  Value backFacing() const { return nonZero(primitiveAndFacing() & 1); }
  PixelAccess access() const;
  /// Whether two of the quads cover the same pixel, so that their order matters.
  Value overlaps(Value coverage) const;

 private:
  /// Loads 16 bytes for each quad, and concatenates them.
  static Value loadForQuads(Type type, const Values& pointers, size_t offset);
  /// Copies word `index` of each quad's four words to all four lanes of that quad.
  static Value spread(Value words, uint32_t index);

  Value quadMember(size_t offset) const;
  Value primitiveAndFacing() const;
  Offset samplePosition(Value sample) const;
  Offset shadingPosition(ir::Sampling sampling, Value x, Value y) const;
  Value pixel(uint32_t axis) const;
  Value evaluate(size_t plane, const Offset& position) const;
  Value weight(uint32_t index, const Offset& position) const;
  Value varyingWords(uint32_t vertex, uint32_t location) const;

  uint32_t samples_;
  Value sample_;
  VaryingLayout varyings_;
  Value tile_;
  Value geometry_;
  Value quads_;
  Values triangles_;
  Value initialCoverage_;
  Variable coverage_;
  Value oneTriangle_ = boolean(false);
  std::array<Value, StageIoLayout::words> interpolated_;
};

}  // namespace tandem::jit
