// Blending, logic operations and write masks.
#pragma once

#include <optional>

#include "jit/emit/texel.hpp"
#include "jit/pipeline_state.hpp"

namespace tandem::jit {

struct BlendInputs {
  const ColorOutput& output;
  std::optional<VkLogicOp> logicOp;
  /// Points to a `DrawContext`.
  Value context;
  Color source;
  Color secondSource;
};

/// Returns the words that an attachment's texels hold after the write, given those `stored` before.
Values emitBlend(const BlendInputs& inputs, const Values& stored);

}  // namespace tandem::jit
