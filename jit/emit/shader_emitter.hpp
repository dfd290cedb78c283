// Walks a shader's IR and emits each node. A uniform value becomes a scalar, any other a vector.
//
// The arms of a divergent branch run one after the other, each under a mask. A divergent jump
// records its lanes and their phi values at the target, and passes control to the next lanes that
// are waiting. Only code without side effects ever runs with no lane active.
#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "jit/backend/flow.hpp"
#include "jit/emit/gather.hpp"
#include "jit/emit/shader.hpp"
#include "jit/ir/uniformity.hpp"

namespace tandem::jit {

class ShaderEmitter {
 public:
  explicit ShaderEmitter(const ShaderCall& call);
  ShaderOutputs run();

 private:
  /// A scope or a loop that is being emitted.
  struct Target {
    /// Where a jump goes if no other lanes are waiting.
    Block block = nullptr;
    /// The lanes that have jumped here so far.
    Variable lanes;
    std::vector<Variable> phis;
  };

  // shader.cpp: values.
  Value value(ir::Id id) const;
  Value operand(const ir::Node& node, size_t index) const;
  uint32_t widthOf(ir::Id id) const;
  Value inLane(ir::Id id, uint32_t index, uint32_t depth = 0);
  void emitNode(ir::Id id);
  Value builtin(ir::Id id);
  Value descriptor(const ir::Node& node) const;
  Values image(const ir::Node& node);
  Value readLane(const ir::Node& node) const;
  Value reduce(const ir::Node& node) const;

  // shader_flow.cpp
  void emitRegion(const ir::Region& region);
  Target& open(ir::Id id);
  void takePhis(ir::Id id);
  void emitScope(ir::Id id);
  void emitLoop(ir::Id id);
  void emitBranch(ir::Id id);
  void emitArm(const ir::Region& arm, Value lanes, Block next);
  void emitJump(const ir::Node& node);

  // shader_memory.cpp
  Value writingLanes() const;
  Value confined(const ir::Node& node, Value offsets) const;
  Addresses addresses(const ir::Node& node, Value lanes) const;
  std::optional<int32_t> groupStride(const ir::Node& node) const;
  Value groupPointer(const ir::Node& node, uint32_t firstLane);
  Values load(ir::Id id);
  void store(const ir::Node& node);
  Value atomic(const ir::Node& node);
  void recordAccess(const ir::Node& node);
  void reportOutOfBounds(const ir::Node& node) const;
  Addresses localAddresses(const ir::Node& node) const;
  Value loadLocal(const ir::Node& node) const;
  void storeLocal(const ir::Node& node) const;

  // shader_events.cpp
  Value laneBits(Value mask) const;
  Value firstInvocation() const;
  void check(const ir::Node& node) const;
  void startSubgroup();
  void endSubgroup() const;
  void traceAccess(const ir::Node& node) const;
  void traceFence(const ir::Node& node) const;
  void barrier(ir::Id id) const;

  const ShaderCall& call_;
  const ir::Shader& shader_;
  uint32_t lanes_;
  ir::Uniformity uniformity_;
  Values values_;
  std::unordered_map<ir::Id, Values> results_;
  std::unordered_map<ir::Id, Target> targets_;
  Values localArrays_;
  /// With `checksRaces`, the stack memory for a `SubgroupStart` or a `SubgroupAccess`.
  Value eventBlock_;
  Value mask_;
  /// The block that runs next once every active lane has left by a divergent jump.
  Block waiting_ = nullptr;
  ShaderOutputs outputs_;
};

}  // namespace tandem::jit
