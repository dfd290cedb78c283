// From an object file to code that can run. The linker lives for one call, and leaves one mapping.
#include "jit/backend/routine.hpp"

#include <llvm/ExecutionEngine/RuntimeDyld.h>
#include <llvm/Object/ELFObjectFile.h>

#include <cerrno>
#include <new>
#include <stdexcept>

#include "base/bits.hpp"
#include "jit/runtime.hpp"
#include "platform/mapping.hpp"

namespace tandem::jit {
namespace {

class RuntimeSymbols : public llvm::LegacyJITSymbolResolver {
 public:
  llvm::JITSymbol findSymbolInLogicalDylib(const std::string&) override { return nullptr; }
  llvm::JITSymbol findSymbol(const std::string& name) override {
    return {reinterpret_cast<uintptr_t>(runtimeFunction(name)), llvm::JITSymbolFlags::Exported};
  }
};

}  // namespace

/// Code and constants share the pages, which are never writable and executable at once.
class Routine::Pages : public llvm::RuntimeDyld::MemoryManager {
 public:
  explicit Pages(size_t bytes) : mapping_{Mapping::require(bytes)} {}

  uint8_t* allocateCodeSection(uintptr_t bytes, unsigned alignment, unsigned,
                               llvm::StringRef) override {
    const size_t offset = roundUp(used_, std::max(alignment, 1U));
    used_ = offset + bytes;
    return used_ <= mapping_.size() ? reinterpret_cast<uint8_t*>(mapping_.data()) + offset
                                    : nullptr;
  }
  uint8_t* allocateDataSection(uintptr_t bytes, unsigned alignment, unsigned id,
                               llvm::StringRef name, bool) override {
    return allocateCodeSection(bytes, alignment, id, name);
  }
  void registerEHFrames(uint8_t*, uint64_t, size_t) override {}
  void deregisterEHFrames() override {}
  /// Returns true on failure, as LLVM expects.
  bool finalizeMemory(std::string*) override { return !mapping_.makeExecutable(); }

 private:
  Mapping mapping_;
  size_t used_ = 0;
};

Routine::Routine(std::string_view code, const std::string& name)
    // The file's headers and relocations leave more than enough room for padding and stubs.
    : pages_{std::make_unique<Pages>(code.size() + 1024)} {
  const std::string_view object = code.substr(0, code.size() - sizeof frameBytes_);
  code.copy(reinterpret_cast<char*>(&frameBytes_), sizeof frameBytes_, object.size());
  auto file = llvm::object::ObjectFile::createObjectFile(llvm::MemoryBufferRef{object, name});
  if (!file) throw std::runtime_error{llvm::toString(file.takeError())};

  RuntimeSymbols symbols;
  llvm::RuntimeDyld linker{*pages_, symbols};
  linker.loadObject(**file);
  if (!linker.hasError()) linker.resolveRelocations();
  if (linker.hasError()) throw std::runtime_error{linker.getErrorString().str()};
  if (pages_->finalizeMemory(nullptr)) {
    if (errno == ENOMEM) throw std::bad_alloc{};
    throw std::runtime_error{"this process may not make memory executable"};
  }
  entry_ = linker.getSymbolLocalAddress(name);
  for (const llvm::object::ELFSymbolRef symbol : (*file)->symbols())
    bytes_ = std::max<size_t>(bytes_, symbol.getSize());
}

Routine::~Routine() = default;

}  // namespace tandem::jit
