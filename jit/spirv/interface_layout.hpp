// Assigns the scalars of inputs and outputs to the words of `StageIoLayout`.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "jit/spirv/values.hpp"

namespace tandem::jit::spirv {

/// One scalar of an input or an output.
struct InterfaceScalar {
  Type type = Type::f32;
  bool isSigned = false;
  ir::InputPlace place;
};

/// The first word of a built-in. Empty for one that no shader writes.
std::optional<uint32_t> builtinWord(spv::BuiltIn builtin);

/// Lays out a variable of `type`. Also notes in `shader` what the decorations say of transform
/// feedback and sample shading.
std::vector<InterfaceScalar> layOutInterface(const Module& module, const DataType& type,
                                             const Decorations& decorations, ir::Shader& shader);

/// Convert between a scalar and its words. A narrow scalar is widened, and a 64-bit one takes two.
Scalars toWords(Scalar value, const InterfaceScalar& scalar);
Scalar fromWords(const InterfaceScalar& scalar,
                 const std::function<Scalar(uint32_t word, Type type)>& read);

}  // namespace tandem::jit::spirv
