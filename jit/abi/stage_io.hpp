// The layout of the values that pass between shader stages.
#pragma once

#include <cstdint>

#include "jit/pipeline_state.hpp"

namespace tandem::jit {

/// The position of each input and output, in 32-bit words: four for each location, then the
/// built-ins. Every stage numbers its inputs and outputs this way, so stages need no linking.
///
/// A "record" is one vertex's or one patch's words, stored in memory in this layout.
struct StageIoLayout {
  static constexpr uint32_t clipDistances = maxVaryingLocations * 4;
  static constexpr uint32_t cullDistances = clipDistances + maxDistances;
  /// A copy of the position's w, for interpolation without perspective.
  static constexpr uint32_t clipW = cullDistances + maxDistances;
  static constexpr uint32_t pointSize = clipW + 1;
  static constexpr uint32_t layer = clipW + 2;
  static constexpr uint32_t viewport = clipW + 3;
  static constexpr uint32_t position = clipW + 4;
  static constexpr uint32_t primitiveId = position + 4;
  /// For a vertex that a geometry shader emits. Bit 0: it continues a strip. Higher bits: its
  /// stream.
  static constexpr uint32_t emission = primitiveId + 1;
  static constexpr uint32_t words = position + 8;
  static constexpr uint32_t bytes = words * 4;

  // Per-patch values and fragment outputs have none of the built-ins above, and reuse their words.
  static constexpr uint32_t outerLevels = clipDistances;
  static constexpr uint32_t innerLevels = outerLevels + 4;
  static constexpr uint32_t secondColor = clipDistances;
  static constexpr uint32_t depth = secondColor + 4;
  static constexpr uint32_t sampleMask = depth + 1;
};

}  // namespace tandem::jit
