// Where the scalars of inputs and outputs lie in a record.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "jit/spirv/translator.hpp"

namespace tandem::jit::spirv {

/// Absent for a built-in that no shader writes.
std::optional<uint32_t> builtinWord(spv::BuiltIn builtin);

/// Also notes in `shader` what the decorations say of transform feedback and sample shading.
std::vector<InterfaceScalar> layOutInterface(const Module& module, const DataType& type,
                                             const Decorations& decorations, ir::Shader& shader);

/// A scalar as the words that hold it. A narrow one is widened, and a wide one takes two.
Scalars toWords(Scalar value, const InterfaceScalar& scalar);
Scalar fromWords(const InterfaceScalar& scalar,
                 const std::function<Scalar(uint32_t word, Type type)>& read);

}  // namespace tandem::jit::spirv
