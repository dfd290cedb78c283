// Draws and dispatches. State that all devices share was settled when they were recorded.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <span>

#include "base/address.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/mask.hpp"
#include "jit/abi/descriptors.hpp"
#include "rasterizer/compute/dispatch.hpp"
#include "rasterizer/state/draw.hpp"

namespace tandem::group {

class Executor;

/// Bytes of a buffer, on whichever device runs the command.
struct BufferRange {
  Address address{};
  uint64_t bytes = 0;
};

/// One vertex binding.
struct VertexSource {
  BufferRange range;
  uint32_t stride = 0;
};

/// State that a command uses, and that was last set while some of its devices were masked out.
struct MissedState {
  DeviceMask devices;
  /// Such as "descriptor set 2".
  std::span<const char> name;
};

/// All that is bound for a draw. Consecutive draws between which nothing changes share one.
struct DrawState {
  const raster::GraphicsProgram* program = nullptr;
  raster::GraphicsStateView graphics;
  const jit::Bindings* bindings = nullptr;
  std::span<const VertexSource> vertexSources;
  BufferRange indices;
  uint32_t indexBytes = 0;
  std::span<const MissedState> missed;
  const DebugObjectInfo* pipeline = nullptr;
};

struct DispatchState {
  const raster::ComputeProgram* program = nullptr;
  const jit::Bindings* bindings = nullptr;
  std::span<const MissedState> missed;
  const DebugObjectInfo* pipeline = nullptr;
};

struct SetViewports {
  uint32_t first = 0;
  std::span<const VkViewport> viewports;

  void replay(Executor& executor) const;
};

struct SetScissors {
  uint32_t first = 0;
  std::span<const VkRect2D> scissors;

  void replay(Executor& executor) const;
};

struct Draw {
  const DrawState* state = nullptr;
  bool indexed = false;
  /// Without indices, `indexCount` and `firstIndex` count vertices.
  VkDrawIndexedIndirectCommand counts{};

  void replay(Executor& executor) const;
};

struct DrawIndirect {
  const DrawState* state = nullptr;
  bool indexed = false;
  Address arguments{};
  uint32_t stride = 0;
  uint32_t maxCount = 0;
  /// Where the number of draws is read from. If null, there are `maxCount`.
  Address count{};

  void replay(Executor& executor) const;
};

/// Draws as many vertices as transform feedback has written.
struct DrawByteCount {
  const DrawState* state = nullptr;
  Address counter{};
  uint32_t skippedBytes = 0;
  uint32_t stride = 1;
  uint32_t instances = 1;
  uint32_t firstInstance = 0;

  void replay(Executor& executor) const;
};

using FeedbackRanges = std::array<BufferRange, jit::maxFeedbackBuffers>;
/// Where each buffer's write position is kept between passes. Null where it is not.
using FeedbackCounters = std::array<Address, jit::maxFeedbackBuffers>;

struct BeginFeedback {
  FeedbackRanges buffers{};
  FeedbackCounters counters{};

  void replay(Executor& executor) const;
};

struct EndFeedback {
  FeedbackCounters counters{};

  void replay(Executor& executor) const;
};

struct Dispatch {
  DispatchState state;
  raster::WorkgroupRange groups;
  /// Where not null, the counts are read from here.
  Address arguments{};

  void replay(Executor& executor) const;
};

/// Conditional rendering. Each device reads the predicate from its own memory.
struct BeginCondition {
  Address predicate{};
  bool inverted = false;

  void replay(Executor& executor) const;
};

struct EndCondition {
  static void replay(Executor& executor);
};

}  // namespace tandem::group
