// The code of a shader, for a vector of invocations.
#pragma once

#include <map>
#include <span>

#include "jit/backend/value.hpp"
#include "jit/descriptors.hpp"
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
  /// One for each of `Traits::imageDescriptors`, or none if the code must serve any.
  std::span<const ImageState> images;
  Stage& stage;
  /// Points to a `ShaderContext`.
  Value context;
  /// The lanes that run. At least one does.
  Value mask;
};

class ShaderOutputs {
 public:
  void set(ir::OutputPlace place, Value value) { values_[place] = value; }
  /// `otherwise` where the shader does not write it.
  Value get(ir::OutputKind kind, uint32_t location, uint32_t component, Value otherwise) const {
    const auto found =
        values_.find({kind, static_cast<uint8_t>(location), static_cast<uint8_t>(component)});
    return found == values_.end() ? otherwise : found->second;
  }

 private:
  std::map<ir::OutputPlace, Value> values_;
};

ShaderOutputs emitShader(const ShaderCall& call);

}  // namespace tandem::jit
