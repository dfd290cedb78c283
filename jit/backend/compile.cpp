// From a routine's body to an object file. Each compilation has a context of its own, so that any
// number can run at once and nothing of LLVM's stays in memory.
#include <llvm/IR/LegacyPassManager.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Verifier.h>
#include <llvm/MC/TargetRegistry.h>
#include <llvm/Support/ErrorHandling.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/TargetSelect.h>
#include <llvm/Support/raw_ostream.h>
#include <llvm/Target/TargetMachine.h>
#include <llvm/TargetParser/Triple.h>
#include <llvm/Transforms/Utils/Cloning.h>

#include <mutex>
#include <stdexcept>

#include "base/log.hpp"
#include "jit/backend/routine.hpp"
#include "jit/backend/session.hpp"
#include "platform/process_limits.hpp"

namespace tandem::jit {
namespace {

thread_local Session* currentSession = nullptr;

class SessionScope {
 public:
  explicit SessionScope(Session& session) : outer_{std::exchange(currentSession, &session)} {}
  ~SessionScope() { currentSession = outer_; }
  SessionScope(const SessionScope&) = delete;
  SessionScope& operator=(const SessionScope&) = delete;

 private:
  Session* outer_;
};

/// In place of the end of the process. No other user of LLVM sees our copy's handlers.
struct LlvmFailure : std::runtime_error {
  explicit LlvmFailure(const char* reason) : runtime_error{std::string{"LLVM failed: "} + reason} {}
};

/// Above what LLVM was seen to take.
constexpr uint64_t leastHeadroomBytes = uint64_t{32} << 20;
constexpr uint64_t headroomForInstruction = 2048;

// The architecture levels, rather than this very CPU, so that the setting means the same on all.
const char* cpuName(InstructionSet instructions) {
  if (instructions == InstructionSet::avx512) return "x86-64-v4";
  return instructions == InstructionSet::avx2 ? "x86-64-v3" : "x86-64";
}

std::unique_ptr<llvm::TargetMachine> makeMachine(const Target& target) {
  static std::once_flag registered;
  std::call_once(registered, [] {
    llvm::install_fatal_error_handler(
        [](void*, const char* reason, bool) { throw LlvmFailure{reason}; });
    llvm::install_bad_alloc_error_handler([](void*, const char*, bool) { throw std::bad_alloc{}; });
    LLVMInitializeX86TargetInfo();
    LLVMInitializeX86Target();
    LLVMInitializeX86TargetMC();
    LLVMInitializeX86AsmPrinter();
  });

#if LLVM_VERSION_MAJOR >= 21
  const llvm::Triple triple{"x86_64-unknown-linux-gnu"};
#else
  const std::string triple{"x86_64-unknown-linux-gnu"};
#endif
  std::string complaint;
  const llvm::Target* backEnd = llvm::TargetRegistry::lookupTarget(triple, complaint);
  if (backEnd == nullptr) throw std::runtime_error{complaint};
  llvm::TargetOptions options;
  options.AllowFPOpFusion = llvm::FPOpFusion::Strict;
  std::unique_ptr<llvm::TargetMachine> machine{backEnd->createTargetMachine(
      triple, cpuName(target.instructionSet), "+fast-gather", options, llvm::Reloc::PIC_,
      llvm::CodeModel::Small,
      target.baseline ? llvm::CodeGenOptLevel::None : llvm::CodeGenOptLevel::Default)};
  return machine;
}

llvm::SmallString<0> generate(llvm::Module& module, llvm::TargetMachine& machine,
                              llvm::CodeGenFileType kind) {
  llvm::SmallString<0> output;
  llvm::raw_svector_ostream stream{output};
  llvm::legacy::PassManager passes;
  if (machine.addPassesToEmitFile(passes, stream, nullptr, kind))
    throw std::runtime_error{"LLVM cannot generate code for this CPU"};
  passes.run(module);
  return output;
}

/// LLVM's back end would end the process on malformed code.
void verify(const llvm::Module& module) {
  std::string complaint;
  llvm::raw_string_ostream stream{complaint};
  if (llvm::verifyModule(module, &stream))
    throw std::logic_error{"generated code is malformed: " + complaint};
}

void dump(const llvm::Module& module, llvm::TargetMachine& machine, const std::string& directory) {
  const auto write = [&](const char* extension, const auto& content) {
    const std::string path = directory + "/" + module.getModuleIdentifier() + extension;
    std::error_code failure = llvm::sys::fs::create_directories(directory);
    if (!failure) {
      llvm::raw_fd_ostream file{path, failure};
      if (!failure) {
        file << content;
        file.close();
        failure = file.error();
        file.clear_error();
      }
    }
    if (failure) logWarning("cannot write " + path + ": " + failure.message());
  };
  write(".ll", module);
  write(".s", generate(*llvm::CloneModule(module), machine, llvm::CodeGenFileType::AssemblyFile));
}

}  // namespace

Session& session() { return *currentSession; }

std::string compile(const Target& target, const std::string& name, std::span<const Type> parameters,
                    const RoutineBody& body) {
  requireHeadroom(leastHeadroomBytes);
  const std::unique_ptr<llvm::TargetMachine> machine = makeMachine(target);
  llvm::LLVMContext context;
  context.setDiscardValueNames(true);
  llvm::Module module{name, context};
  module.setDataLayout(machine->createDataLayout());
  llvm::IRBuilder<> builder{context};
  Session session{target, module, builder};
  const SessionScope scope{session};

  defineFunction(name, parameters, body);
  verify(module);
  requireHeadroom(leastHeadroomBytes + module.getInstructionCount() * headroomForInstruction);
  const uint32_t frameBytes = optimize(module, *machine);
  addTimeChecks(*module.begin());
  if (!target.baseline) verify(module);
  if (!target.dumpDirectory.empty()) dump(module, *machine, target.dumpDirectory);
  const auto object = generate(module, *machine, llvm::CodeGenFileType::ObjectFile);
  return object.str().str().append(reinterpret_cast<const char*>(&frameBytes), sizeof frameBytes);
}

}  // namespace tandem::jit
