#include "jit/shader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "base/bits.hpp"
#include "jit/cache/disk.hpp"
#include "jit/cache/store.hpp"
#include "jit/ir/archive.hpp"
#include "jit/spirv/translator.hpp"
#include "jit/warnings.hpp"

namespace tandem::jit {
namespace {

Hash identify(const ShaderSource& source) {
  Hasher hasher;
  hasher.addAll(source.spirv).addAll<char>(source.entryPoint).addAll(source.layout);
  hasher.add(buildIdentity(), source.stage, source.robustBufferAccess, source.exactBounds,
             source.viewIndexFromDeviceIndex, source.instrumented);
  if (const VkSpecializationInfo* constants = source.specialization) {
    hasher.addAll(std::span{constants->pMapEntries, constants->mapEntryCount});
    hasher.addAll(std::span{static_cast<const char*>(constants->pData), constants->dataSize});
  }
  return hasher.hash();
}

Error rejection(const ShaderSource& source, std::string_view cause) {
  constexpr std::array stages{"vertex",
                              "tessellation control",
                              "tessellation evaluation",
                              "geometry",
                              "fragment",
                              "compute",
                              "unknown"};
  const char* stage = stages[std::min<size_t>(exactLog2(source.stage), stages.size() - 1)];
  return {VK_ERROR_UNKNOWN,
          fmt::format("the {} shader \"{}\" cannot be used: {}", stage, source.entryPoint, cause)};
}

}  // namespace

bool isInStore(const Target& target, const ShaderSource& source) {
  const std::shared_ptr<Store> store = target.store.lock();
  return store && store->find(identify(source));
}

bool isOnDisk(const Target& target, const ShaderSource& source) {
  return target.disk && target.disk->find(identify(source));
}

LayoutUse layoutUse(const ir::Shader& shader) {
  return {shader.info.usedSets, shader.info.usedPushWords};
}

Result<ShaderPointer> translateShader(const Target& target, const ShaderSource& source) {
  try {
    const Hash key = identify(source);
    Blob bytes = findStored(target, key);
    auto shader = std::make_shared<ir::Shader>(bytes ? ir::fromBytes(*bytes)
                                                     : ir::Shader{.stage = source.stage});
    if (!bytes) {
      shader->info.instrumented = source.instrumented;
      spirv::Translator{source, *shader}.translate();
      bytes = std::make_shared<const std::string>(ir::toBytes(*shader));
      keepStored(target, key, bytes);
    }
    // Sources that differ only in what the shader does not use so share their routines.
    shader->identity = hashOf(*bytes);
    if (!shader->toleratedFault.empty()) {
      target.warnings->send("Tandem-shader-fault",
                            "a shader runs in spite of a fault: " + shader->toleratedFault);
    }
    return shader;
  } catch (const ir::ShaderError& error) {
    return rejection(source, error.what());
  } catch (const std::out_of_range&) {
    return rejection(source, "its SPIR-V refers to a type or a part that is not supported");
  }
}

}  // namespace tandem::jit
