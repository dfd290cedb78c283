// Cuts a function at its workgroup barriers. Its caller then loops over the subgroups once for
// each stretch between barriers, and only the values that cross one pass through memory.
#include <llvm/ADT/SetVector.h>
#include <llvm/ADT/SmallPtrSet.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/PromoteMemToReg.h>

#include <algorithm>
#include <bit>

#include "base/bits.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/session.hpp"

namespace tandem::jit {
namespace {

constexpr uint64_t cacheLineBytes = 64;

class Splitter {
 public:
  explicit Splitter(llvm::Function& function)
      : function_{function}, frame_{function.getArg(0)}, ir_{function.getContext()} {}

  uint32_t run() {
    llvm::BasicBlock* start = &function_.getEntryBlock();
    dispatch_ = llvm::BasicBlock::Create(function_.getContext(), "", &function_, start);
    ir_.SetInsertPoint(dispatch_);
    llvm::SwitchInst* choice = ir_.CreateSwitch(ir_.CreateLoad(ir_.getInt32Ty(), frame_), start);

    moveArraysToFrame(*start);
    findResumePoints();
    std::vector<llvm::Instruction*> values;
    for (llvm::BasicBlock& block : function_)
      for (llvm::Instruction& instruction : block)
        if (&block != dispatch_ && !instruction.use_empty()) values.push_back(&instruction);
    // Liveness first: preserving one value adds instructions and uses.
    std::vector<std::pair<llvm::Instruction*, std::vector<llvm::BasicBlock*>>> crossings;
    for (llvm::Instruction* value : values)
      if (auto points = resumePointsNeeding(*value); !points.empty())
        crossings.emplace_back(value, std::move(points));
    std::vector<llvm::AllocaInst*> variables;
    variables.reserve(crossings.size());
    for (const auto& [value, points] : crossings) variables.push_back(preserve(*value, points));

    for (llvm::BasicBlock& block : function_)
      if (llvm::isa<llvm::ReturnInst>(block.getTerminator())) returnWith(block, coroutineDone);
    int32_t state = 0;
    for (llvm::BasicBlock* point : resumePoints_) {
      returnWith(*point->getSinglePredecessor(), ++state);
      choice->addCase(ir_.getInt32(state), point);
    }
    llvm::DominatorTree dominators{function_};
    llvm::PromoteMemToReg(variables, dominators);
    return static_cast<uint32_t>(roundUp(frameBytes_, cacheLineBytes));
  }

 private:
  llvm::Value* reserve(llvm::Type* type) {
    const uint64_t bytes = function_.getParent()->getDataLayout().getTypeAllocSize(type);
    const uint64_t offset = roundUp(frameBytes_, std::min(std::bit_ceil(bytes), cacheLineBytes));
    frameBytes_ = offset + bytes;
    ir_.SetInsertPoint(dispatch_->getTerminator());
    return ir_.CreateConstGEP1_64(ir_.getInt8Ty(), frame_, offset);
  }

  void moveArraysToFrame(llvm::BasicBlock& start) {
    for (llvm::Instruction& instruction : llvm::make_early_inc_range(start)) {
      if (auto* array = llvm::dyn_cast<llvm::AllocaInst>(&instruction)) {
        array->replaceAllUsesWith(reserve(array->getAllocatedType()));
        array->eraseFromParent();
      }
    }
  }

  void findResumePoints() {
    llvm::Function* marker = function_.getParent()->getFunction(suspendName);
    while (marker != nullptr && !marker->use_empty()) {
      auto* call = llvm::cast<llvm::Instruction>(marker->user_back());
      resumePoints_.insert(call->getParent()->splitBasicBlock(call->getNextNode()));
      call->eraseFromParent();
    }
  }

  /// Walks back from each use to the definition.
  std::vector<llvm::BasicBlock*> resumePointsNeeding(llvm::Instruction& value) const {
    std::vector<llvm::BasicBlock*> pending;
    for (const llvm::Use& use : value.uses()) {
      auto* user = llvm::cast<llvm::Instruction>(use.getUser());
      const auto* phi = llvm::dyn_cast<llvm::PHINode>(user);
      pending.push_back(phi != nullptr ? phi->getIncomingBlock(use) : user->getParent());
    }
    llvm::SmallPtrSet<llvm::BasicBlock*, 16> seen{value.getParent()};
    std::vector<llvm::BasicBlock*> points;
    while (!pending.empty()) {
      llvm::BasicBlock* block = pending.back();
      pending.pop_back();
      if (!seen.insert(block).second) continue;
      if (resumePoints_.contains(block)) points.push_back(block);
      llvm::append_range(pending, llvm::predecessors(block));
    }
    return points;
  }

  /// Saves the value where it is made, and restores it where it is needed after a suspension.
  llvm::AllocaInst* preserve(llvm::Instruction& value, std::span<llvm::BasicBlock* const> points) {
    llvm::Value* place = reserve(value.getType());
    llvm::AllocaInst* variable = llvm::DemoteRegToStack(value);
    ir_.SetInsertPoint(*value.getInsertionPointAfterDef());
    ir_.CreateAlignedStore(&value, place, llvm::Align{1});
    for (llvm::BasicBlock* point : points) {
      ir_.SetInsertPoint(point, point->begin());
      ir_.CreateStore(ir_.CreateAlignedLoad(value.getType(), place, llvm::Align{1}), variable);
    }
    return variable;
  }

  void returnWith(llvm::BasicBlock& block, int32_t state) {
    block.getTerminator()->eraseFromParent();
    ir_.SetInsertPoint(&block);
    llvm::Value* value = llvm::ConstantInt::getSigned(ir_.getInt32Ty(), state);
    ir_.CreateStore(value, frame_);
    ir_.CreateRet(value);
  }

  llvm::Function& function_;
  llvm::Value* frame_;
  llvm::IRBuilder<> ir_;
  llvm::BasicBlock* dispatch_ = nullptr;
  llvm::SetVector<llvm::BasicBlock*> resumePoints_;
  /// The first word holds the state.
  uint64_t frameBytes_ = sizeof(int32_t);
};

}  // namespace

uint32_t splitCoroutine(llvm::Function& function) { return Splitter{function}.run(); }

}  // namespace tandem::jit
