// Loop fission: cuts the body of a long loop into partitions, each a loop over a few iterations.
//
// A shader is mostly one chain of dependent operations, and longer than what a CPU's schedulers
// hold, so its next iteration cannot start until this one is nearly over. The iterations of a short
// loop overlap. A value that crosses a cut passes through a frame for each iteration, which stays
// in the cache (scalar expansion).
#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/CFG.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/Module.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/bits.hpp"
#include "jit/backend/session.hpp"

namespace tandem::jit {
namespace {

/// Costs count quarters of a vector instruction, which is what a scalar one takes. These are for
/// each register that a value fills.
constexpr int64_t leastPartitionCost = 200;
constexpr int64_t mostPartitionCost = 520;
constexpr int64_t mostCrossingCost = 160;
constexpr uint64_t cacheLineBytes = 64;

llvm::CallInst* findMark(llvm::Function& function, const char* name) {
  llvm::Function* marker = function.getParent()->getFunction(name);
  return marker == nullptr || marker->use_empty() ? nullptr
                                                  : llvm::cast<llvm::CallInst>(marker->user_back());
}

/// For a phi, the end of the block that the value comes from.
llvm::Instruction* placeOf(const llvm::Use& use) {
  auto* user = llvm::cast<llvm::Instruction>(use.getUser());
  const auto* phi = llvm::dyn_cast<llvm::PHINode>(user);
  return phi != nullptr ? phi->getIncomingBlock(use)->getTerminator() : user;
}

int64_t costOf(const llvm::Type* type) {
  const auto* vector = llvm::dyn_cast<llvm::FixedVectorType>(type);
  if (vector == nullptr) return 1;
  const uint32_t bits =
      vector->getElementType()->isIntegerTy(1) || vector->getElementType()->isPointerTy()
          ? 32
          : vector->getScalarSizeInBits();
  return int64_t{4} * divideRoundingUp(vector->getNumElements() * bits,
                                       nativeLanes(currentTarget().instructionSet) * 32);
}

class Strip {
 public:
  Strip(llvm::CallInst& start, llvm::CallInst& end, const llvm::CallInst* ordered)
      : start_{start}, end_{end}, ir_{start.getContext()} {
    listInstructions(ordered);
  }

  void split() {
    chooseCuts();
    std::vector<std::pair<llvm::Instruction*, std::vector<llvm::Use*>>> crossings;
    for (const Entry& listed : body_) {
      std::vector<llvm::Use*> uses;
      for (llvm::Use& use : listed.instruction->uses())
        if (partitionOf(placeOf(use)) > partitionOf(listed.instruction)) uses.push_back(&use);
      if (!uses.empty() && listed.instruction != &start_)
        crossings.emplace_back(listed.instruction, std::move(uses));
    }
    std::vector<std::pair<llvm::Use*, size_t>> counterUses;
    for (llvm::Use& use : start_.uses()) counterUses.emplace_back(&use, partitionOf(placeOf(use)));
    makeLoops();
    for (const auto& [use, partition] : counterUses) use->set(counters_[partition]);
    passThroughFrames(crossings);
  }

 private:
  struct Entry {
    llvm::Instruction* instruction;
    /// Whether a loop may start here.
    bool cuttable;
    int64_t costBefore;
  };

  /// Lists the body so that each block lies between the two that every iteration runs before and
  /// after it. Reverse post-order alone may put the body of an inner loop after that loop's exit.
  void listInstructions(const llvm::CallInst* ordered) {
    llvm::Function& function = *start_.getFunction();
    const llvm::DominatorTree dominators{function};
    const llvm::LoopInfo loops{dominators};
    const auto runsAtMostOnce = [&](const llvm::BasicBlock* block) {
      return loops.getLoopFor(block) == loops.getLoopFor(start_.getParent());
    };
    const auto runsOnce = [&](const llvm::BasicBlock* block) {
      return runsAtMostOnce(block) && dominators.dominates(block, end_.getParent());
    };
    const llvm::ReversePostOrderTraversal traversal{&function};
    std::vector<llvm::BasicBlock*> blocks(traversal.begin(), traversal.end());
    llvm::DenseMap<const llvm::BasicBlock*, size_t> onceBefore;
    for (const llvm::BasicBlock* block : blocks) {
      const llvm::DomTreeNode* parent = dominators.getNode(block)->getIDom();
      const size_t inherited = parent != nullptr ? onceBefore.lookup(parent->getBlock()) : 0;
      onceBefore[block] = inherited + (runsOnce(block) ? 1 : 0);
    }
    std::ranges::stable_sort(blocks, {}, [&](auto* block) { return onceBefore.lookup(block); });

    int64_t cost = 0;
    // LoopInfo does not see a cycle that has several entries, and a cut could fall inside one.
    bool mayCut = !llvm::containsIrreducibleCFG<const llvm::BasicBlock*>(traversal, loops);
    for (llvm::BasicBlock* block : blocks) {
      const bool once = runsAtMostOnce(block);
      const bool always = runsOnce(block);
      for (llvm::Instruction& instruction : *block) {
        if (&instruction != &start_ && (!dominators.dominates(&start_, &instruction) ||
                                        dominators.dominates(&end_, &instruction)))
          continue;
        positions_[&instruction] = body_.size();
        body_.push_back(
            {&instruction, mayCut && always && !llvm::isa<llvm::PHINode>(instruction), cost});
        mayCut = mayCut && &instruction != ordered;
        cost += costOf(instruction.getType()) * (once ? 1 : 4);
      }
    }
    keepStackWithinPartitions();
  }

  /// All iterations share the stack, so what one writes there must be read before the next starts.
  void keepStackWithinPartitions() {
    llvm::DenseMap<const llvm::Value*, size_t> lastUse;
    for (size_t position = 0; position < body_.size(); ++position) {
      for (const llvm::Value* operand : body_[position].instruction->operands()) {
        if (!operand->getType()->isPtrOrPtrVectorTy()) continue;
        const llvm::Value* base = operand;
        while (const auto* step = llvm::dyn_cast<llvm::GEPOperator>(base))
          base = step->getPointerOperand();
        if (!llvm::isa<llvm::AllocaInst>(base)) continue;
        size_t& last = lastUse.try_emplace(base, position).first->second;
        // A pointer that is chosen or stored could be used anywhere from here on.
        const llvm::Instruction* user = body_[position].instruction;
        const bool escapes = !llvm::isa<llvm::GetElementPtrInst, llvm::CallInst>(user) &&
                             llvm::getLoadStorePointerOperand(user) != operand;
        while (last < (escapes ? body_.size() - 1 : position)) body_[++last].cuttable = false;
      }
    }
  }

  std::vector<int64_t> crossingCosts() const {
    std::vector<int64_t> costs(body_.size() + 1);
    for (size_t position = 1; position < body_.size(); ++position) {
      size_t last = position;
      for (const llvm::Use& use : body_[position].instruction->uses())
        last = std::max(last, positions_.lookup(placeOf(use)));
      costs[position + 1] += costOf(body_[position].instruction->getType());
      costs[last + 1] -= costOf(body_[position].instruction->getType());
    }
    std::partial_sum(costs.begin(), costs.end(), costs.begin());
    return costs;
  }

  /// Cuts where the fewest values are live, among the positions that leave a partition of a good
  /// length.
  void chooseCuts() {
    const std::vector<int64_t> crossing = crossingCosts();
    const int64_t registers =
        divideRoundingUp(currentTarget().lanes, nativeLanes(currentTarget().instructionSet));
    const int64_t least = leastPartitionCost * registers;
    cuts_ = {0};
    size_t best = 0;
    for (size_t position = 1; position < body_.size(); ++position) {
      const int64_t length = body_[position].costBefore - body_[cuts_.back()].costBefore;
      if (length > mostPartitionCost * registers && best != 0) {
        cuts_.push_back(position = std::exchange(best, 0));
      } else if (body_[position].cuttable && length >= least &&
                 body_.back().costBefore - body_[position].costBefore >= least &&
                 crossing[position] <=
                     (best != 0 ? crossing[best] : mostCrossingCost * registers)) {
        best = position;
      }
    }
  }

  /// The index of an instruction's partition. 0 for an instruction outside the body.
  size_t partitionOf(const llvm::Instruction* instruction) const {
    return std::ranges::upper_bound(cuts_, positions_.lookup(instruction)) - cuts_.begin() - 1;
  }

  void makeLoops() {
    std::vector<llvm::BasicBlock*> before;
    std::vector<llvm::BasicBlock*> headers;
    for (size_t partition = 0; partition <= cuts_.size(); ++partition) {
      llvm::Instruction* first =
          partition < cuts_.size() ? body_[cuts_[partition]].instruction : &end_;
      before.push_back(first->getParent());
      headers.push_back(first->getParent()->splitBasicBlock(first));
    }
    for (size_t partition = 0; partition < cuts_.size(); ++partition) {
      llvm::BasicBlock* latch = before[partition + 1];
      ir_.SetInsertPoint(headers[partition], headers[partition]->begin());
      llvm::PHINode* iteration = counters_.emplace_back(ir_.CreatePHI(ir_.getInt32Ty(), 2));
      latch->getTerminator()->eraseFromParent();
      ir_.SetInsertPoint(latch);
      llvm::Value* next = ir_.CreateNUWAdd(iteration, ir_.getInt32(1));
      ir_.CreateCondBr(ir_.CreateICmpULT(next, start_.getArgOperand(0)), headers[partition],
                       headers[partition + 1]);
      iteration->addIncoming(ir_.getInt32(0), before[partition]);
      iteration->addIncoming(next, latch);
    }
  }

  void passThroughFrames(const auto& crossings) {
    llvm::BasicBlock& entry = start_.getFunction()->getEntryBlock();
    const llvm::DataLayout& layout = entry.getModule()->getDataLayout();
    const auto bytesOf = [&](llvm::Type* type) {
      return std::bit_ceil<uint64_t>(layout.getTypeAllocSize(storedType(type)));
    };
    std::vector<uint64_t> offsets;
    uint64_t frameBytes = 0;
    for (const auto& [value, uses] : crossings) {
      offsets.push_back(roundUp(frameBytes, std::min(bytesOf(value->getType()), cacheLineBytes)));
      frameBytes = offsets.back() + bytesOf(value->getType());
    }
    // An odd number of lines spreads the frames over the cache's sets.
    frameBytes = (divideRoundingUp(frameBytes, cacheLineBytes) | 1) * cacheLineBytes;
    ir_.SetInsertPoint(&entry, entry.begin());
    llvm::Type* frameType = llvm::ArrayType::get(ir_.getInt8Ty(), frameBytes);
    llvm::AllocaInst* memory =
        ir_.CreateAlloca(frameType, ir_.getInt32(stripLanes / currentTarget().lanes));
    memory->setAlignment(llvm::Align{cacheLineBytes});
    std::vector<llvm::Value*> frames;
    for (llvm::PHINode* iteration : counters_) {
      ir_.SetInsertPoint(iteration->getNextNode());
      frames.push_back(
          ir_.CreateGEP(frameType, memory, ir_.CreateZExt(iteration, ir_.getInt64Ty())));
    }

    for (size_t index = 0; index < crossings.size(); ++index) {
      const auto& [value, uses] = crossings[index];
      llvm::Type* stored = storedType(value->getType());
      const llvm::Align alignment{std::min(bytesOf(value->getType()), cacheLineBytes)};
      const auto slot = [&](size_t partition) {
        return ir_.CreateConstGEP1_64(ir_.getInt8Ty(), frames[partition], offsets[index]);
      };
      // A phi must get one value from each block, however many edges come from there.
      llvm::DenseMap<llvm::Instruction*, llvm::Value*> loaded;
      for (llvm::Use* use : uses) {
        llvm::Value*& again = loaded[placeOf(*use)];
        if (again == nullptr) {
          ir_.SetInsertPoint(placeOf(*use));
          again = ir_.CreateAlignedLoad(stored, slot(partitionOf(placeOf(*use))), alignment);
          if (stored != value->getType()) again = ir_.CreateIsNeg(again);
        }
        use->set(again);
      }
      ir_.SetInsertPoint(*value->getInsertionPointAfterDef());
      ir_.CreateAlignedStore(stored == value->getType() ? value : ir_.CreateSExt(value, stored),
                             slot(partitionOf(value)), alignment);
    }
  }

  /// Masks travel as words.
  static llvm::Type* storedType(llvm::Type* type) {
    return type->isIntOrIntVectorTy(1) ? type->getWithNewBitWidth(32) : type;
  }

  llvm::CallInst& start_;
  llvm::CallInst& end_;
  llvm::IRBuilder<> ir_;
  std::vector<Entry> body_;
  llvm::DenseMap<const llvm::Instruction*, size_t> positions_;
  /// The position at which each partition starts.
  std::vector<size_t> cuts_;
  std::vector<llvm::PHINode*> counters_;
};

}  // namespace

void applyLoopFission(llvm::Function& function) {
  llvm::CallInst* start = findMark(function, stripStartName);
  llvm::CallInst* end = findMark(function, stripEndName);
  llvm::CallInst* ordered = findMark(function, orderedSectionName);
  if (start != nullptr && end != nullptr) Strip{*start, *end, ordered}.split();
  for (llvm::CallInst* mark : {start, ordered, end}) {
    if (mark == nullptr) continue;
    // A body that never ends has only its first iteration.
    mark->replaceAllUsesWith(llvm::Constant::getNullValue(mark->getType()));
    mark->eraseFromParent();
  }
}

}  // namespace tandem::jit
