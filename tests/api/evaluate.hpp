// GLSL expressions run on the device, with a row of operands for each invocation.
#pragma once

#include <string>
#include <vector>

#include "tests/support/pipelines.hpp"

namespace tandem::test {

constexpr VkFormat floatValues = VK_FORMAT_R32G32B32A32_SFLOAT;
constexpr VkFormat signedValues = VK_FORMAT_R32G32B32A32_SINT;
constexpr VkFormat unsignedValues = VK_FORMAT_R32G32B32A32_UINT;

/// The vectors `a`, `b` and `c` of the expressions.
struct Operands {
  Color a{};
  Color b{};
  Color c{};
};

struct Evaluation {
  /// Extensions, functions, and the resources of `bindings`.
  std::string declarations;
  std::vector<Binding> bindings;
  /// Each is converted to a vector of four, so a scalar fills all channels.
  std::vector<std::string> expressions;
  VkFormat operandType = floatValues;
  VkFormat resultType = floatValues;
};

/// A column for each expression and a row for each row of operands.
Picture evaluate(Context& context, Evaluation evaluation, const std::vector<Operands>& rows);

}  // namespace tandem::test
