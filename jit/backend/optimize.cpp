// A short list of LLVM's passes. The shader arrives inlined, in SSA form and vectorised, so little
// is left to do, and compile time is part of a program's frame time.
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/Module.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Transforms/InstCombine/InstCombine.h>
#include <llvm/Transforms/Scalar/EarlyCSE.h>
#include <llvm/Transforms/Scalar/LoopPassManager.h>
#include <llvm/Transforms/Scalar/LoopRotation.h>
#include <llvm/Transforms/Scalar/LoopUnrollPass.h>
#include <llvm/Transforms/Scalar/SROA.h>
#include <llvm/Transforms/Scalar/SimplifyCFG.h>
#include <llvm/Transforms/Utils/Cloning.h>
#include <llvm/Transforms/Utils/LoopSimplify.h>

#include "jit/backend/session.hpp"

namespace tandem::jit {
namespace {

/// Moves what a loop does not change to before it. Unlike LLVM's own pass it asks nothing about
/// aliasing, so its time is linear.
struct HoistInvariants : llvm::PassInfoMixin<HoistInvariants> {
  static llvm::PreservedAnalyses run(llvm::Function& function, llvm::FunctionAnalysisManager&) {
    const llvm::DominatorTree dominators{function};
    const llvm::LoopInfo loops{dominators};
    const auto outermostFirst = loops.getLoopsInPreorder();
    for (const llvm::Loop* loop : llvm::reverse(outermostFirst)) hoist(*loop, dominators);
    return llvm::PreservedAnalyses::none();
  }

  static void hoist(const llvm::Loop& loop, const llvm::DominatorTree& dominators) {
    llvm::BasicBlock* before = loop.getLoopPreheader();
    llvm::SmallVector<llvm::BasicBlock*> exits;
    loop.getExitingBlocks(exits);
    if (before == nullptr || exits.empty()) return;

    for (llvm::BasicBlock* block : loop.blocks()) {
      const bool alwaysRuns =
          llvm::all_of(exits, [&](const auto* exit) { return dominators.dominates(block, exit); });
      for (llvm::Instruction& instruction : llvm::make_early_inc_range(*block)) {
        if (!loop.hasLoopInvariantOperands(&instruction)) continue;
        const bool movable =
            instruction.mayReadOrWriteMemory()
                ? alwaysRuns && instruction.hasMetadata(llvm::LLVMContext::MD_invariant_load)
                : llvm::isSafeToSpeculativelyExecute(&instruction);
        if (movable) instruction.moveBefore(*before, before->getTerminator()->getIterator());
      }
    }
  }
};

void addCleanUp(llvm::FunctionPassManager& passes) {
  passes.addPass(llvm::SROAPass{llvm::SROAOptions::PreserveCFG});
  passes.addPass(llvm::EarlyCSEPass{});
  passes.addPass(llvm::SimplifyCFGPass{});
}

class Optimizer {
 public:
  explicit Optimizer(llvm::TargetMachine& machine) : registry_{&machine} {
    registry_.registerModuleAnalyses(modules_);
    registry_.registerFunctionAnalyses(functions_);
    registry_.registerLoopAnalyses(loops_);
    registry_.crossRegisterProxies(loops_, functions_, callGraph_, modules_);
  }

  /// Unrolls short loops, which turns the local arrays that they index into registers.
  void simplify(llvm::Function& function, bool unrolls) {
    llvm::FunctionPassManager passes;
    addCleanUp(passes);
    if (!unrolls || currentTarget().baseline) return run(passes, function);
    llvm::LoopPassManager loopPasses;
    loopPasses.addPass(llvm::LoopRotatePass{});
    loopPasses.addPass(llvm::LoopFullUnrollPass{3});
    passes.addPass(llvm::createFunctionToLoopPassAdaptor(std::move(loopPasses)));
    addCleanUp(passes);
    run(passes, function);
  }

  void finish(llvm::Function& function) {
    llvm::FunctionPassManager passes;
    passes.addPass(llvm::InstCombinePass{llvm::InstCombineOptions{}.setVerifyFixpoint(false)});
    passes.addPass(llvm::SimplifyCFGPass{});
    passes.addPass(llvm::LoopSimplifyPass{});
    passes.addPass(HoistInvariants{});
    passes.addPass(llvm::EarlyCSEPass{});
    run(passes, function);
  }

 private:
  void run(llvm::FunctionPassManager& passes, llvm::Function& function) {
    passes.run(function, functions_);
    functions_.clear();
  }

  llvm::PassBuilder registry_;
  llvm::LoopAnalysisManager loops_;
  llvm::FunctionAnalysisManager functions_;
  llvm::CGSCCAnalysisManager callGraph_;
  llvm::ModuleAnalysisManager modules_;
};

}  // namespace

uint32_t optimize(llvm::Module& module, llvm::TargetMachine& machine) {
  Optimizer optimizer{machine};
  llvm::Function& entry = *module.begin();
  llvm::Function* coroutine = module.getFunction(coroutineName);
  // The loop around a coroutine only looks short.
  optimizer.simplify(entry, coroutine == nullptr);

  uint32_t frameBytes = 0;
  if (coroutine != nullptr) {
    optimizer.simplify(*coroutine, true);
    frameBytes = splitCoroutine(*coroutine);
    while (!coroutine->use_empty()) {
      llvm::InlineFunctionInfo information;
      auto* call = llvm::cast<llvm::CallBase>(coroutine->user_back());
      if (!llvm::InlineFunction(*call, information).isSuccess())
        throw std::logic_error{"a coroutine cannot be inlined"};
    }
    coroutine->eraseFromParent();
  }
  if (currentTarget().baseline) return frameBytes;
  optimizer.finish(entry);
  applyLoopFission(entry);
  return frameBytes;
}

}  // namespace tandem::jit
