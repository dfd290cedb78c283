// Emits the code of a shader for a vector of invocations, one in each lane.
#pragma once

#include <array>
#include <span>

#include "jit/abi/descriptors.hpp"
#include "jit/backend/value.hpp"
#include "jit/ir/immediates.hpp"

namespace tandem::jit {

/// The stage-specific values that the routine around a shader provides.
class Stage {
 public:
  virtual ~Stage() = default;

  virtual Value builtin(ir::Builtin which) = 0;
  /// One lane of `builtin`. A stage overrides this if it can compute the lane without the vector.
  virtual Value builtinInLane(ir::Builtin which, uint32_t index) {
    return lane(builtin(which), index);
  }
  /// One word of a vertex attribute or a fragment input, as either 32-bit type. `x` and `y` are the
  /// operands of an explicit interpolation.
  virtual Value input(ir::InputPlace /*place*/, Value /*x*/, Value /*y*/) { return 0; }
  /// The lanes that are not helper invocations.
  virtual Value liveLanes() { return boolean(true); }
  virtual void demote(Value /*lanes*/) {}
};

struct ShaderCall {
  const ir::Shader& shader;
  /// The keys to specialise on: one for each of `ShaderInfo::imageDescriptors`. Empty if the code
  /// must work with any descriptors.
  std::span<const ImageState> images;
  Stage& stage;
  /// Points to a `ShaderContext`.
  Value context;
  /// The lanes that run the shader. At least one does.
  Value mask;
};

/// The values that a shader has written to its outputs, indexed as in `StageIoLayout`.
class ShaderOutputs {
 public:
  void set(uint32_t word, Value value) { values_.at(word) = value; }
  /// An output word as an i32, or `otherwise` if the shader does not write it.
  Value bits(uint32_t word, Value otherwise) const {
    return asInteger(values_.at(word) ? values_[word] : otherwise);
  }
  Value real(uint32_t word, Value otherwise) const { return asFloat(bits(word, otherwise)); }

 private:
  std::array<Value, StageIoLayout::words> values_;
};

ShaderOutputs emitShader(const ShaderCall& call);

}  // namespace tandem::jit
