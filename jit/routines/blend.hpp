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

/// The words of the texels after the write, given those before it.
Values emitBlend(const BlendInputs& inputs, const Values& stored);

}  // namespace tandem::jit
