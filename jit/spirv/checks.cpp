#include "jit/spirv/checks.hpp"

#include <bit>

namespace tandem::jit::spirv {
namespace {

void emitIndexCheck(Context& context, FaultKind kind, Scalar index, Scalar length) {
  const Scalar inside = below(index, length);
  if (inside.known() == 1) return;
  context.builder.emit(Op::check, Type::none, {inside, index, length},
                       ir::toImmediate(ShaderFault{.kind = kind}));
}

MemoryScope scopeOf(const Context& context, uint32_t id) {
  switch (context.values.scalar(id).known().value_or(spv::ScopeDevice)) {
    case spv::ScopeInvocation: return MemoryScope::invocation;
    case spv::ScopeSubgroup: return MemoryScope::subgroup;
    case spv::ScopeWorkgroup: return MemoryScope::workgroup;
    default: return MemoryScope::device;
  }
}

Fence fenceOf(const Context& context, uint32_t scope, uint32_t semanticsId) {
  const uint64_t semantics = context.values.scalar(semanticsId).known().value_or(UINT32_MAX);
  const auto has = [&](uint32_t mask) { return (semantics & mask) != 0; };
  Fence fence{.scope = scopeOf(context, scope)};
  if (has(spv::MemorySemanticsUniformMemoryMask))
    fence.storageClasses |= bitOf(StorageClass::buffer);
  if (has(spv::MemorySemanticsImageMemoryMask)) fence.storageClasses |= bitOf(StorageClass::image);
  if (has(spv::MemorySemanticsWorkgroupMemoryMask))
    fence.storageClasses |= bitOf(StorageClass::shared);
  fence.releases = has(spv::MemorySemanticsReleaseMask);
  fence.acquires = has(spv::MemorySemanticsAcquireMask);
  // Early compilers named storage classes and no order, and meant both directions.
  const bool implied = !context.shader.info.vulkanMemoryModel && fence.storageClasses != 0 &&
                       !fence.releases && !fence.acquires;
  if (implied || has(spv::MemorySemanticsAcquireReleaseMask) ||
      has(spv::MemorySemanticsSequentiallyConsistentMask))
    fence.releases = fence.acquires = true;
  return fence;
}

void emitFence(Context& context, Fence fence) {
  if (fence.releases || fence.acquires || fence.joinsSubgroup)
    context.builder.emit(Op::traceFence, Type::none, {}, ir::toImmediate(fence));
}

}  // namespace

void noteIndex(Context& context, Pointer& pointer, Scalar index, uint32_t length) {
  if (!context.shader.info.instrumented || length == 0) return;
  index = convert(Type::i32, index);
  if (index.known().value_or(length) < length) return;
  pointer.indices.emplace_back(index, length);
}

void checkIndices(Context& context, const Pointer& pointer) {
  const FaultKind kind =
      pointer.space == Pointer::Space::shared ? FaultKind::sharedIndex : FaultKind::localIndex;
  for (const auto& [index, length] : pointer.indices)
    emitIndexCheck(context, kind, index, context.builder.integer(length));
}

void checkComponentIndex(Context& context, Scalar index, uint32_t length) {
  if (context.shader.info.instrumented)
    emitIndexCheck(context, FaultKind::localIndex, convert(Type::i32, index),
                   context.builder.integer(length));
}

uint32_t applyMemoryOperands(const Context& context, Pointer& pointer, uint32_t mask) {
  constexpr uint32_t scoped =
      uint32_t{spv::MemoryAccessMakePointerAvailableMask} | spv::MemoryAccessMakePointerVisibleMask;
  if (context.shader.info.instrumented) {
    pointer.coherent |= (mask & (scoped | spv::MemoryAccessVolatileMask)) != 0;
    pointer.nonPrivate |= (mask & spv::MemoryAccessNonPrivatePointerMask) != 0;
  }
  return 1 + std::popcount(mask & (scoped | spv::MemoryAccessAlignedMask));
}

void traceRelease(Context& context, uint32_t scope, uint32_t semantics) {
  if (!context.shader.info.checksRaces) return;
  Fence fence = fenceOf(context, scope, semantics);
  fence.acquires = false;
  emitFence(context, fence);
}

void traceAcquire(Context& context, uint32_t scope, uint32_t semantics) {
  if (!context.shader.info.checksRaces) return;
  Fence fence = fenceOf(context, scope, semantics);
  fence.releases = false;
  emitFence(context, fence);
}

void traceBarrier(Context& context, const Instruction& instruction,
                  const std::function<void()>& emitBarrier) {
  if (!context.shader.info.checksRaces) return emitBarrier();
  const bool controls = instruction.op == spv::OpControlBarrier;
  Fence fence = fenceOf(context, instruction[controls ? 1 : 0], instruction[controls ? 2 : 1]);
  const MemoryScope meeting = controls ? scopeOf(context, instruction[0]) : MemoryScope::invocation;
  // Shaders rely on a subgroup's invocations being together at a memory barrier of that scope.
  fence.joinsSubgroup = meeting == MemoryScope::subgroup || fence.scope == MemoryScope::subgroup;
  fence.ofWorkgroupBarrier = meeting == MemoryScope::workgroup;
  // GLSL's barrier() orders shared memory, whatever semantics its compiler has given it.
  if (fence.ofWorkgroupBarrier && !context.shader.info.vulkanMemoryModel) {
    fence.scope = std::max(fence.scope, MemoryScope::workgroup);
    fence.storageClasses |= bitOf(StorageClass::shared);
    fence.releases = fence.acquires = true;
  }
  emitFence(context, fence);
  emitBarrier();
  fence.releases = fence.joinsSubgroup = false;
  if (controls) emitFence(context, fence);
}

}  // namespace tandem::jit::spirv
