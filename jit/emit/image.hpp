// The code of one image operation.
#pragma once

#include <array>

#include "jit/abi/descriptors.hpp"
#include "jit/emit/texel.hpp"
#include "jit/ir/shader.hpp"

namespace tandem::jit {

struct ImageRequest {
  ir::ImageOperation operation;
  /// As ir::ImageOperand. Any but the descriptors may be absent, or have either 32-bit type.
  std::array<Value, ir::ImageOperand::count> operands;
  /// Points to a `ShaderContext`.
  Value context;
  /// The lanes that may write. All lanes read, since their coordinates are made safe.
  Value mask;
  /// The lanes whose touches are told. Absent unless the shader is watched.
  Value instrumented;

  Value real(uint32_t index) const { return asFloat(bits(index)); }
  Value bits(uint32_t index) const { return asInteger(operands[index] ? operands[index] : 0); }
};

/// Inlined, for one image and one sampler whose keys are known.
Color emitImageOperation(const ImageRequest& request, const ImageState& state);

/// For any descriptors, even a different one in each lane: calls a routine that is compiled for
/// their keys when it is first needed.
Color emitImageCall(const ImageRequest& request);

/// All that a call's code depends on besides the descriptors.
struct ImageCallKind {
  /// An ir::ImageOperation.
  uint64_t operation;
  /// A bit for each operand that is given, and after them one for a watched shader.
  uint32_t operands;
  uint32_t lanes;

  bool operator==(const ImageCallKind&) const = default;
};

/// The body of such a routine. `block` points to an `ImageCall`.
void emitImageRoutine(ImageCallKind kind, const ImageState& state, Value context, Value block);

/// How a call passes its operands. The results take the place of the first four values.
struct ImageCall {
  using Vector = std::array<uint32_t, maxLanes>;

  std::array<Vector, ir::ImageOperand::count> values;
  const Descriptor* image;
  const Descriptor* sampler;
  ImageCallKind kind;
  uint32_t mask;
  uint32_t instrumented;
};

/// The result of a comparison, where `incoming` is the left-hand side.
Value compare(VkCompareOp op, Value incoming, Value stored);

}  // namespace tandem::jit
