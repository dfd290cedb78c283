// Finds what the lanes of a vector have in common. Uniform work is done once, a uniform branch
// stays a branch, and a strided access becomes a vector load.
#pragma once

#include <cstdint>
#include <vector>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

struct Shape {
  enum class Kind : uint8_t { unknown, uniform, strided, varying };

  Kind kind = Kind::unknown;
  /// Within a run, each lane of a strided value is this much more than the one before. Runs are
  /// unrelated, so a stride of 0 is weaker than uniform.
  int32_t stride = 0;

  bool isUniform() const { return kind == Kind::uniform; }
  bool isStrided() const { return kind == Kind::strided; }
  bool isVarying() const { return kind == Kind::varying; }
  bool operator==(const Shape&) const = default;
};

struct Flow {
  /// Lanes may take different arms of this branch, or reach this target by different jumps or at
  /// different times.
  bool divergent = false;
  /// Some lanes may jump out past this scope or loop while others stay.
  bool losesLanes = false;
  /// A jump to this scope leaves a loop.
  bool endsLoop = false;
};

struct Uniformity {
  /// Aligned groups of lanes: a row of a workgroup, or a quad of fragments.
  uint32_t groupLanes = 1;
  /// Both by node.
  std::vector<Shape> shapes;
  std::vector<Flow> flows;

  /// Whether a phi is pieced together lane by lane, rather than copied whole at each jump.
  bool blends(const Shader& shader, Id construct, size_t phi) const;
};

Uniformity analyseUniformity(const Shader& shader, uint32_t lanes);

}  // namespace tandem::jit::ir
