// The code of a shader, for a vector of invocations.
#pragma once

#include <array>
#include <span>

#include "jit/abi/descriptors.hpp"
#include "jit/backend/value.hpp"
#include "jit/ir/shader.hpp"

namespace tandem::jit {

/// What the routine around a shader provides.
class Stage {
 public:
  virtual ~Stage() = default;

  virtual Value builtin(ir::Builtin which) = 0;
  /// A stage may have a cheaper way to one lane's value than through the vector.
  virtual Value builtinInLane(ir::Builtin which, uint32_t index) {
    return lane(builtin(which), index);
  }
  /// Either 32-bit type will do. `x` and `y` are the operands of an explicit interpolation.
  virtual Value input(ir::InputPlace /*place*/, Value /*x*/, Value /*y*/) { return 0; }
  /// The lanes that are not helpers.
  virtual Value liveLanes() { return boolean(true); }
  virtual void demote(Value /*lanes*/) {}
};

struct ShaderCall {
  const ir::Shader& shader;
  /// One for each of `ShaderInfo::imageDescriptors`, or none if the code must serve any.
  std::span<const ImageState> images;
  Stage& stage;
  /// Points to a `ShaderContext`.
  Value context;
  /// The lanes that run. At least one does.
  Value mask;
};

/// By the word of a record.
class ShaderOutputs {
 public:
  void set(uint32_t word, Value value) { values_.at(word) = value; }
  /// `otherwise` where the shader does not write it.
  Value bits(uint32_t word, Value otherwise) const {
    return asInteger(values_.at(word) ? values_[word] : otherwise);
  }
  Value real(uint32_t word, Value otherwise) const { return asFloat(bits(word, otherwise)); }

 private:
  std::array<Value, StageIoLayout::words> values_;
};

ShaderOutputs emitShader(const ShaderCall& call);

}  // namespace tandem::jit
