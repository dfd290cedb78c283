// Validates a SPIR-V binary with SPIRV-Tools, so that the translator can rely on SPIR-V's rules.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace tandem::jit::spirv {

struct ValidatedBinary {
  /// The valid binary, without debug and non-semantic instructions.
  std::vector<uint32_t> words;
  /// The validator's complaint about the original, if that had to be repaired.
  std::string toleratedFault;
};

/// Validates a binary. It adds capabilities and extensions that the binary uses but does not
/// declare, since GPU drivers accept such binaries. Throws ir::ShaderError for any other fault.
ValidatedBinary validate(std::span<const uint32_t> words);

}  // namespace tandem::jit::spirv
