// A vertex between two stages, as 32-bit words: four for each location, then the built-ins. Every
// stage numbers its inputs and outputs this way, whether or not they pass through memory, so
// stages need no linking.
#pragma once

#include <cstdint>

#include "jit/pipeline_state.hpp"

namespace tandem::jit {

struct StageIoLayout {
  static constexpr uint32_t clipDistances = maxVaryingLocations * 4;
  static constexpr uint32_t cullDistances = clipDistances + maxDistances;
  /// A copy of the position's last word, for interpolation without perspective.
  static constexpr uint32_t clipW = cullDistances + maxDistances;
  static constexpr uint32_t pointSize = clipW + 1;
  static constexpr uint32_t layer = clipW + 2;
  static constexpr uint32_t viewport = clipW + 3;
  static constexpr uint32_t position = clipW + 4;
  static constexpr uint32_t primitiveId = position + 4;
  /// Of an emitted vertex: twice its stream, plus 1 if it continues a strip.
  static constexpr uint32_t emission = primitiveId + 1;
  static constexpr uint32_t words = position + 8;
  static constexpr uint32_t bytes = words * 4;

  // A patch and a fragment have none of those built-ins, but these.
  static constexpr uint32_t outerLevels = clipDistances;
  static constexpr uint32_t innerLevels = outerLevels + 4;
  static constexpr uint32_t secondColor = clipDistances;
  static constexpr uint32_t depth = secondColor + 4;
  static constexpr uint32_t sampleMask = depth + 1;
};

}  // namespace tandem::jit
