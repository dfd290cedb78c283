// Puts what a shader has done wrong in words.
#pragma once

#include <string>

#include "checker/shaders/race_detector.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/memory/binding.hpp"

namespace tandem::check {

/// A finding that lacks only its device and its command. Its text reads "SHADER `act` in COMMAND,
/// `cause`. `fix`."
struct ShaderFinding {
  const char* id = nullptr;
  group::Severity severity = group::Severity::error;
  /// The buffer or the image. Null where the finding is about the pipeline.
  const DebugObjectInfo* resource = nullptr;
  std::string act;
  std::string cause;
  const char* fix = nullptr;
  group::Evidence evidence;
};

/// The arguments are those of `jit::ShaderListener`.
ShaderFinding describeFault(jit::ShaderFault fault, uint32_t index, uint32_t limit);
ShaderFinding describeFault(const group::AddressSpace& addresses, const jit::TexelFault& fault);
ShaderFinding describeHazard(const group::AddressSpace& addresses, const InvocationHazard& hazard);

/// `stage` is as in `jit::AccessType`.
const char* shaderStageName(uint8_t stage);

}  // namespace tandem::check
