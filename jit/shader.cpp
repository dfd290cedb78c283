#include "jit/shader.hpp"

#include <fmt/core.h>

#include <stdexcept>

#include "jit/hash.hpp"
#include "jit/spirv/translator.hpp"

namespace tandem::jit {
namespace {

Hash identify(const ShaderSource& source) {
  Hasher hasher;
  hasher.addAll(source.spirv).addAll<char>(source.entryPoint).addAll(source.layout);
  hasher.add(source.stage, source.robustBufferAccess, source.viewIndexFromDeviceIndex);
  if (const VkSpecializationInfo* constants = source.specialization) {
    hasher.addAll(std::span{constants->pMapEntries, constants->mapEntryCount});
    hasher.addAll(std::span{static_cast<const char*>(constants->pData), constants->dataSize});
  }
  return hasher.hash();
}

Error rejection(const ShaderSource& source, std::string_view cause) {
  const char* stage = source.stage == VK_SHADER_STAGE_VERTEX_BIT     ? "vertex "
                      : source.stage == VK_SHADER_STAGE_FRAGMENT_BIT ? "fragment "
                      : source.stage == VK_SHADER_STAGE_COMPUTE_BIT  ? "compute "
                                                                     : "";
  return {VK_ERROR_UNKNOWN,
          fmt::format("the {}shader \"{}\" cannot be used: {}", stage, source.entryPoint, cause)};
}

}  // namespace

Result<ShaderPointer> translateShader(const ShaderSource& source) {
  try {
    auto shader = std::make_shared<ir::Shader>();
    shader->stage = source.stage;
    shader->identity = identify(source);
    spirv::Translator{source, *shader}.translate();
    return shader;
  } catch (const ir::ShaderError& error) {
    return rejection(source, error.what());
  } catch (const std::out_of_range&) {
    return rejection(source, "its SPIR-V refers to a type or a part that is not supported");
  }
}

}  // namespace tandem::jit
