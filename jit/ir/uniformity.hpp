// Divergence analysis: finds what the lanes of a vector have in common. The emitter does uniform
// work once, keeps a uniform branch a branch, and turns a strided access into a vector load.
#pragma once

#include <cstdint>
#include <vector>

#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// How a value varies across the lanes of a vector.
struct Shape {
  enum class Kind : uint8_t { unknown, uniform, strided, varying };

  Kind kind = Kind::unknown;
  /// For a strided value, the difference between neighbouring lanes of a lane group (see
  /// `Uniformity::groupLanes`). Different groups are unrelated, so a stride of 0 is weaker than
  /// uniform.
  int32_t stride = 0;

  bool isUniform() const { return kind == Kind::uniform; }
  bool isStrided() const { return kind == Kind::strided; }
  bool isVarying() const { return kind == Kind::varying; }
  bool operator==(const Shape&) const = default;
};

/// How lanes pass through a branch, a scope or a loop.
struct Flow {
  /// For a branch: lanes may take different arms. For a scope or a loop: lanes may reach it by
  /// different jumps, or at different times.
  bool divergent = false;
  /// Some lanes may jump out past this scope or loop while others stay inside.
  bool losesLanes = false;
  /// Some jump to this scope leaves a loop.
  bool endsLoop = false;
};

struct Uniformity {
  /// The size of a lane group: consecutive lanes that hold one row of a workgroup, or one quad.
  uint32_t groupLanes = 1;
  /// `shapes` and `flows` are indexed by `Id`.
  std::vector<Shape> shapes;
  std::vector<Flow> flows;

  /// Whether each jump must write only its own lanes of a phi, rather than the whole vector.
  bool blends(const Shader& shader, Id construct, size_t phi) const;
};

Uniformity analyseUniformity(const Shader& shader, uint32_t lanes);

}  // namespace tandem::jit::ir
