// Emits an image operation, either inline or as a call of a routine.
#pragma once

#include <array>

#include "jit/abi/descriptors.hpp"
#include "jit/emit/texel.hpp"
#include "jit/ir/immediates.hpp"

namespace tandem::jit {

/// The offset of a texel that does not exist.
constexpr int32_t nowhere = -1;

struct ImageRequest {
  ir::ImageOperation operation;
  /// Indexed by `ir::ImageOperand`. Any but the descriptors may be absent, or have either 32-bit
  /// type.
  std::array<Value, ir::ImageOperand::count> operands;
  /// Points to a `ShaderContext`.
  Value context;
  /// The lanes that may write. All lanes read, since their coordinates are clamped to the image.
  Value mask;
  /// The lanes whose accesses are to be recorded. Absent unless the shader is instrumented.
  Value instrumented;
  /// For an instrumented shader, its `AccessType::stage`.
  uint8_t stage = 0;
  ir::ImageChecks checks;

  AccessType accessType() const {
    const ShaderAccess access = operation.access();
    if (checks.coherent && access == ShaderAccess::storageRead)
      return {stage, ShaderAccess::coherentRead};
    if (checks.coherent && access == ShaderAccess::storageWrite)
      return {stage, ShaderAccess::coherentWrite};
    return {stage, access};
  }
  Value real(uint32_t index) const { return asFloat(bits(index)); }
  Value bits(uint32_t index) const { return asInteger(operands[index] ? operands[index] : 0); }
};

/// Emits the operation inline, specialised on the keys of one image and one sampler.
Color emitImageOperation(const ImageRequest& request, const ImageState& state);

/// Emits a call that works for any descriptors, even different ones in each lane. The routine that
/// it calls is compiled for the descriptors' keys when it is first needed.
Color emitImageCall(const ImageRequest& request);

/// All that an image routine's code depends on besides the descriptors' keys.
struct ImageCallKind {
  /// The `ir::ImageOperation`, as `ir::toImmediate` packs it.
  uint64_t operation;
  /// A bit for each `ir::ImageOperand` that is present.
  uint32_t operands;
  uint16_t lanes;
  /// 0 unless the shader is instrumented. Then bit 0 is set, and the `ir::ImageChecks` follow.
  uint8_t instrumented;
  /// `ImageRequest::stage`.
  uint8_t stage;

  bool operator==(const ImageCallKind&) const = default;
};

/// Emits the body of the routine that `emitImageCall` calls. `block` points to an `ImageCall`.
void emitImageRoutine(ImageCallKind kind, const ImageState& state, Value context, Value block);

/// The arguments and results of an image routine, on the calling shader's stack.
struct ImageCall {
  using Vector = std::array<uint32_t, maxLanes>;

  std::array<Vector, ir::ImageOperand::count> operands;
  std::array<Vector, 4> results;
  const Descriptor* image;
  const Descriptor* sampler;
  ImageCallKind kind;
  /// `ImageRequest::mask` and `ImageRequest::instrumented`, as a bit for each lane.
  uint32_t mask;
  uint32_t instrumented;
};

/// Emits a depth or stencil comparison, with `incoming` on the left-hand side.
Value compare(VkCompareOp op, Value incoming, Value stored);

}  // namespace tandem::jit
