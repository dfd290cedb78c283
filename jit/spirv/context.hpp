// The state that all parts of the translator share.
#pragma once

#include "jit/spirv/values.hpp"

namespace tandem::jit::spirv {

struct Context {
  const Module& module;
  /// Null where the pipeline specialises no constant.
  const VkSpecializationInfo* specialization;
  ir::Shader& shader;
  ir::Builder& builder;
  TypeTable& types;
  ValueTable& values;
};

/// Adds one of the builder's variables for each scalar of `type`, and returns the first.
inline uint32_t addVariables(Context& context, const DataType& type) {
  const uint32_t first = context.builder.variableCount();
  context.builder.spend(uint64_t{type.scalarCount} + type.partCount);
  for (const Type scalarType : type.scalarTypes()) context.builder.addVariable(scalarType);
  return first;
}

}  // namespace tandem::jit::spirv
