// Decides whether a SPIR-V binary is sound enough to translate.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace tandem::jit::spirv {

struct ValidatedBinary {
  /// Valid by SPIR-V's own rules, and without debug and non-semantic instructions.
  std::vector<uint32_t> words;
  /// The validator's complaint about the original, if that had to be repaired.
  std::string toleratedFault;
};

/// Supplies capabilities and extensions that the binary uses but does not declare, since GPU
/// drivers never look at those. Throws ir::ShaderError for any other fault.
ValidatedBinary validate(std::span<const uint32_t> words);

}  // namespace tandem::jit::spirv
