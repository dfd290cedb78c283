// The calls that an instrumented shader makes to the `ShaderListener` of jit/abi/shader_events.hpp.
#include "jit/abi/shader_events.hpp"

#include <cstddef>

#include "jit/backend/memory.hpp"
#include "jit/emit/shader_emitter.hpp"
#include "jit/runtime.hpp"

namespace tandem::jit {
namespace {

bool hasWorkgroups(const ir::Shader& shader) {
  return shader.stage == VK_SHADER_STAGE_COMPUTE_BIT ||
         shader.stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
}

}  // namespace

Value ShaderEmitter::laneBits(Value mask) const { return maskBits(broadcast(mask, lanes_)); }

Value ShaderEmitter::firstInvocation() const {
  return hasWorkgroups(shader_) ? call_.stage.builtinInLane(ir::Builtin::localIndex, 0) : Value{0};
}

void ShaderEmitter::check(const ir::Node& node) const {
  auto fault = node.detail<ShaderFault>();
  fault.stage = shader_.stageIndex();
  const Value broken = ~operand(node, 0);
  // The first test leaves out the mask, so that it is scalar or loop-invariant wherever it can be.
  whenRarely(broken.width() == 1 ? broken : any(broken & mask_), [&] {
    const Value lanes = laneBits(broken & writingLanes());
    when(nonZero(lanes), [&] {
      const Value first = apply(Op::countTrailingZeros, lanes);
      callRuntime(reportFaultName, Type::none,
                  Values{call_.context, constant(Type::i64, ir::toImmediate(fault)),
                         lane(operand(node, 1), first), lane(operand(node, 2), first)});
    });
  });
}

void ShaderEmitter::startSubgroup() {
  eventBlock_ = stackBytes(std::max(sizeof(SubgroupStart), sizeof(SubgroupAccess)));
  const auto set = [&](size_t offset, Value value) { jit::store(at(eventBlock_, offset), value); };
  if (shader_.stage == VK_SHADER_STAGE_VERTEX_BIT) {
    constexpr uint32_t instanceStep = 331;
    set(offsetof(SubgroupStart, vertices),
        call_.stage.builtin(ir::Builtin::vertexIndex) +
            call_.stage.builtin(ir::Builtin::instanceIndex) * instanceStep);
  }
  set(offsetof(SubgroupStart, sharedMemory), shader_.stage == VK_SHADER_STAGE_COMPUTE_BIT
                                                 ? call_.stage.builtin(ir::Builtin::sharedMemory)
                                                 : constant(Type::pointer, 0));
  set(offsetof(SubgroupStart, sharedBytes), shader_.sharedBytes);
  set(offsetof(SubgroupStart, clearsSharedMemory), uint32_t{shader_.clearsSharedMemory});
  set(offsetof(SubgroupStart, firstInvocation), firstInvocation());
  set(offsetof(SubgroupStart, laneCount), lanes_);
  set(offsetof(SubgroupStart, workgroupInvocations),
      hasWorkgroups(shader_) ? shader_.invocations() : lanes_);
  set(offsetof(SubgroupStart, stage), uint32_t{shader_.stageIndex()});
  set(offsetof(SubgroupStart, synchronizesByAtomics), uint32_t{shader_.info.synchronizesByAtomics});
  set(offsetof(SubgroupStart, vulkanMemoryModel), uint32_t{shader_.info.vulkanMemoryModel});
  callRuntime(startSubgroupName, Type::none, Values{call_.context, eventBlock_});
}

// The listener follows one subgroup at a time, so loop fission must not cut the shader. It never
// cuts between two uses of the same stack memory.
void ShaderEmitter::endSubgroup() const {
  jit::load(Type::i32, 1, eventBlock_, Stability::changing);
}

void ShaderEmitter::traceAccess(const ir::Node& node) const {
  using Operand = ir::TraceOperand;
  const Value lanes = laneBits(writingLanes() & operand(node, Operand::made));
  whenRarely(nonZero(lanes), [&] {
    const auto set = [&](size_t offset, Value value) {
      jit::store(at(eventBlock_, offset), value);
    };
    const auto setEach = [&](size_t offset, size_t index) {
      set(offset, broadcast(operand(node, index), lanes_));
    };
    setEach(offsetof(SubgroupAccess, addresses), Operand::address);
    setEach(offsetof(SubgroupAccess, bytes), Operand::bytes);
    for (size_t word = 0; Operand::words + word < node.operands.size(); ++word)
      setEach(offsetof(SubgroupAccess, words) + word * maxLanes * 4, Operand::words + word);
    set(offsetof(SubgroupAccess, lanes), lanes);
    set(offsetof(SubgroupAccess, usingLanes), laneBits(operand(node, Operand::used)));
    callRuntime(traceAccessName, Type::none,
                Values{call_.context, constant(Type::i64, node.immediate), eventBlock_});
  });
}

void ShaderEmitter::traceFence(const ir::Node& node) const {
  callRuntime(traceFenceName, Type::none,
              Values{call_.context, constant(Type::i64, node.immediate)});
}

void ShaderEmitter::barrier(ir::Id id) const {
  const bool traced = shader_.info.checksRaces;
  if (traced)
    callRuntime(arriveAtBarrierName, Type::none, Values{call_.context, id, laneBits(mask_)});
  if (shader_.invocations() > lanes_) suspend();
  if (traced) callRuntime(resumeSubgroupName, Type::none, Values{call_.context, firstInvocation()});
}

}  // namespace tandem::jit
