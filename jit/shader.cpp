#include "jit/shader.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>

#include "base/log.hpp"
#include "jit/cache/disk.hpp"
#include "jit/cache/store.hpp"
#include "jit/ir/archive.hpp"
#include "jit/ir/printer.hpp"
#include "jit/passes/passes.hpp"
#include "jit/spirv/translator.hpp"
#include "jit/warnings.hpp"
#include "platform/unique_fd.hpp"

namespace tandem::jit {
namespace {

Hash identify(const ShaderSource& source) {
  Hasher hasher;
  hasher.addAll(source.spirv).addAll<char>(source.entryPoint).addAll(source.layout);
  hasher.add(buildIdentity(), source.stage, source.robustBufferAccess, source.exactBounds,
             source.viewIndexFromDeviceIndex, source.instrumented, source.nullDescriptors,
             source.robustImageAccess, source.checksRaces);
  if (const VkSpecializationInfo* constants = source.specialization) {
    hasher.addAll(std::span{constants->pMapEntries, constants->mapEntryCount});
    hasher.addAll(std::span{static_cast<const char*>(constants->pData), constants->dataSize});
  }
  return hasher.hash();
}

Error rejection(const ShaderSource& source, std::string_view cause) {
  return {VK_ERROR_UNKNOWN, fmt::format("the {} shader \"{}\" cannot be used: {}",
                                        ir::stageName(source.stage), source.entryPoint, cause)};
}

/// Writes a shader's IR to the dump directory, if the target has one.
class IrDump {
 public:
  IrDump(const Target& target, const ir::Shader& shader, const Hash& key) : shader_{shader} {
    if (target.dumpDirectory.empty()) return;
    std::string name = fmt::format("{}_shader_{:016x}", ir::stageName(shader.stage), key[0]);
    std::ranges::replace(name, ' ', '_');
    stem_ = target.dumpDirectory + "/" + name;
    // If this fails, the first write reports it.
    std::error_code ignored;
    std::filesystem::create_directories(target.dumpDirectory, ignored);
  }

  /// Adds the IR to NAME.passes.ir at once, so that the file is there even if the next step fails.
  void afterStep(const char* step) {
    if (stem_.empty()) return;
    std::string text = ir::print(shader_);
    history_ += text == latest_ ? fmt::format("; {} changed nothing\n\n", step)
                                : fmt::format("; after {}\n{}\n", step, text);
    latest_ = std::move(text);
    write(stem_ + ".passes.ir", history_);
  }

  void finish() const {
    if (!stem_.empty()) write(stem_ + ".ir", latest_);
  }

 private:
  static void write(const std::string& path, std::string_view text) {
    const UniqueFd file = UniqueFd::open(path, O_WRONLY | O_CREAT | O_TRUNC);
    if (!file || !file.writeAt(0, std::as_bytes(std::span{text})))
      logWarning(fmt::format("cannot write {}: {}", path, errnoText()));
  }

  const ir::Shader& shader_;
  std::string stem_;
  std::string history_;
  std::string latest_;
};

/// Runs the translator, then each pass.
ir::Shader buildIr(const Target& target, const ShaderSource& source, const Hash& key) {
  ir::Shader shader{.stage = source.stage};
  shader.info.instrumented = source.instrumented;
  shader.info.checksRaces = source.instrumented && source.checksRaces;
  ir::Budget budget;
  IrDump dump{target, shader, key};
  const auto afterStep = [&](const char* step, ir::Form form) {
    dump.afterStep(step);
    try {
      if (target.verifiesIr) ir::verify(shader, form);
    } catch (const ir::InvalidIr& fault) {
      throw ir::InvalidIr{fmt::format("the IR is invalid after {}: {}", step, fault.what())};
    }
  };

  spirv::translate(source.spirv, source.entryPoint, source.specialization, shader, budget);
  afterStep("translation", ir::Form::abstract);
  for (const passes::Pass& pass : passes::passList()) {
    pass.run({shader, source, budget});
    afterStep(pass.name, pass.result);
  }
  dump.finish();
  passes::gatherShaderInfo(shader);
  return shader;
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
    // A shader that is to be dumped has to be translated.
    Blob bytes = target.dumpDirectory.empty() ? findStored(target, key) : nullptr;
    auto shader =
        std::make_shared<ir::Shader>(bytes ? ir::fromBytes(*bytes) : buildIr(target, source, key));
    if (!bytes) {
      bytes = std::make_shared<const std::string>(ir::toBytes(*shader));
      keepStored(target, key, bytes);
    }
    // The identity hashes the IR, not the source, so sources with the same IR share routines.
    shader->identity = hashOf(*bytes);
    if (!shader->toleratedFault.empty()) {
      target.warnings->send("Tandem-shader-fault",
                            "a shader runs in spite of a fault: " + shader->toleratedFault);
    }
    return shader;
  } catch (const ir::ShaderError& error) {
    return rejection(source, error.what());
  } catch (const std::logic_error& error) {
    return rejection(source, fmt::format("{}: {}", internalErrorText, error.what()));
  }
}

}  // namespace tandem::jit
