// A vector of quads, each from its own triangle, as a fragment shader sees them.
#pragma once

#include <array>
#include <vector>

#include "jit/backend/flow.hpp"
#include "jit/emit/shader.hpp"
#include "jit/routines/pixels.hpp"

namespace tandem::jit {

/// In pixels, from a pixel's corner or from a triangle's.
using Offset = std::array<Value, 2>;

/// In a lane's coverage, sample s is bit 4 * s.
constexpr uint32_t everySample(uint32_t samples) { return 0x11111111U >> (32 - samples * 4); }

/// What interpolation reads of a strip's triangle, where all its quads have the same one. It is
/// spread over the lanes once, and then costs no instruction.
class SharedTriangle {
 public:
  /// `first` and `last` point to quads.
  SharedTriangle(const ir::Shader* shader, Value tile, Value first, Value last,
                 VaryingLayout varyings);

  Value isShared() const { return shared_; }
  /// The inputs that it serves: those in perspective at the usual place.
  const std::vector<uint8_t>& words() const { return words_; }
  /// The first corner, the three planes, then each input's first value and two differences.
  Value term(size_t index) const;

 private:
  std::vector<uint8_t> words_;
  Value shared_;
  Value memory_;
};

class FragmentStage : public Stage {
 public:
  /// `quads` points to the first `Quad`. `sample` is absent unless the shader runs for each.
  FragmentStage(Value tile, Value quads, uint32_t samples, Value sample, VaryingLayout varyings);

  /// Computes ahead the inputs that `triangle` serves, from it where it is shared.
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
  /// Sixteen bytes for each quad, side by side.
  static Value loadForQuads(Type type, const Values& pointers, size_t offset);
  /// Gives each quad's four lanes the same one of its words.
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
