// The fixed-function stage between the two tessellation shaders.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "jit/ir/shader.hpp"

namespace tandem::raster {

struct TessellationState {
  jit::ir::Domain domain = jit::ir::Domain::triangles;
  jit::ir::Spacing spacing = jit::ir::Spacing::equal;
  /// Whether triangles have a negative area, with u as x and v as y.
  bool reversed = false;
  bool points = false;

  uint32_t verticesEach() const {
    if (points) return 1;
    return domain == jit::ir::Domain::isolines ? 2 : 3;
  }
  bool operator==(const TessellationState&) const = default;
};

/// The tessellation levels, laid out as in a patch's record.
struct TessellationLevels {
  std::array<float, 4> outer{};
  std::array<float, 2> inner{};

  bool operator==(const TessellationLevels&) const = default;
};

struct PatchMesh {
  uint32_t vertexCount() const { return static_cast<uint32_t>(coordinates[0].size()); }

  std::array<std::vector<float>, 3> coordinates;
  /// The vertices of each primitive.
  std::vector<uint32_t> indices;
};

/// Subdivides one patch ("Tessellation" in the specification). The mesh is empty where the levels
/// discard it.
PatchMesh tessellate(const TessellationState& state, const TessellationLevels& levels);

}  // namespace tandem::raster
