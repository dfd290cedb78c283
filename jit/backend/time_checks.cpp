// The code behind jit/abi/time_limit.hpp: a load, a compare and a branch at the top of each loop.
#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/CFG.h>
#include <llvm/IR/MDBuilder.h>

#include "jit/abi/time_limit.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/session.hpp"

namespace tandem::jit {

void limitTime(size_t clockOffset) { session().clockOffset = clockOffset; }

void addTimeChecks(llvm::Function& function) {
  const std::optional<size_t> clockOffset = session().clockOffset;
  if (!clockOffset) return;
  // Not LLVM's loops: a coroutine's resumption enters cycles in the middle.
  llvm::SmallVector<std::pair<const llvm::BasicBlock*, const llvm::BasicBlock*>> backEdges;
  llvm::FindFunctionBackedges(function, backEdges);
  llvm::SetVector<llvm::BasicBlock*> tops;
  for (const auto& edge : backEdges) tops.insert(const_cast<llvm::BasicBlock*>(edge.second));

  llvm::IRBuilder<> code{function.getEntryBlock().getTerminator()};
  llvm::Value* clock = code.CreateLoad(
      code.getPtrTy(), code.CreateConstGEP1_64(code.getInt8Ty(), function.getArg(0), *clockOffset));
  const auto now = [&] { return code.CreateLoad(code.getInt32Ty(), clock, /*isVolatile=*/true); };
  llvm::Value* lastTick = code.CreateAdd(now(), code.getInt32(allowedTicks));

  llvm::BasicBlock* stop = llvm::BasicBlock::Create(code.getContext(), "", &function);
  code.SetInsertPoint(stop);
  code.CreateRet(code.getInt32(overran));
  llvm::MDNode* rarely = llvm::MDBuilder{code.getContext()}.createUnlikelyBranchWeights();
  for (llvm::BasicBlock* top : tops) {
    llvm::BasicBlock* rest = top->splitBasicBlock(top->getFirstNonPHIIt());
    top->getTerminator()->eraseFromParent();
    code.SetInsertPoint(top);
    code.CreateCondBr(code.CreateICmpUGT(now(), lastTick), stop, rest, rarely);
  }
}

}  // namespace tandem::jit
