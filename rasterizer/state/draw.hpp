// A draw, as one device sees it.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "jit/abi/context.hpp"
#include "jit/abi/descriptors.hpp"
#include "jit/pipeline_state.hpp"
#include "rasterizer/state/graphics_state.hpp"

namespace tandem::raster {

class GraphicsProgram;

using jit::maxFramebufferSide;
using jit::maxPatchVertices;
constexpr uint32_t maxTessellationLevel = 64;
constexpr float maxPointSize = 256;
constexpr float maxLineWidth = 64;

using VertexBuffer = jit::VertexBuffer;

struct FeedbackBuffer {
  /// The bound range. Empty where none is bound.
  std::span<std::byte> bytes;
  /// Where the next vertex goes. Draws advance it.
  uint64_t offset = 0;
};
using FeedbackBuffers = std::array<FeedbackBuffer, jit::maxFeedbackBuffers>;

/// The primitives of one transform feedback stream: those that fitted, and all.
struct StreamCounts {
  uint64_t written = 0;
  uint64_t needed = 0;
};

/// The pipeline statistics, in the order of the bits of VkQueryPipelineStatisticFlags.
struct Statistics {
  uint64_t assembledVertices = 0;
  uint64_t assembledPrimitives = 0;
  uint64_t vertexInvocations = 0;
  uint64_t geometryInvocations = 0;
  uint64_t geometryPrimitives = 0;
  uint64_t clipperInputs = 0;
  uint64_t clipperOutputs = 0;
  uint64_t fragmentInvocations = 0;
  uint64_t controlPatches = 0;
  uint64_t evaluationInvocations = 0;
  uint64_t computeInvocations = 0;
};

/// What a draw adds to, by the time the pass is flushed. Each is null unless it is wanted.
struct DrawResults {
  uint64_t* samplesPassed = nullptr;
  Statistics* statistics = nullptr;
  /// Set while transform feedback is active.
  FeedbackBuffers* feedback = nullptr;
  std::array<StreamCounts*, jit::maxStreams> streams{};
};

/// What the pointers lead to must stay as it is until the pass is flushed. The spans of viewports,
/// scissors and vertex buffers are copied.
struct Draw {
  const GraphicsProgram* program = nullptr;
  GraphicsStateView state;
  const jit::Bindings* bindings = nullptr;
  /// Set while the draw is checked.
  const jit::InstrumentationContext* instrumentation = nullptr;
  /// For the `CoverageRecorder`: whether another device of the pass leaves this draw out, or has
  /// another viewport or scissor for it.
  bool perDevice = false;
  /// The pipeline that is named if a shader passes the time limit.
  const DebugObjectInfo* pipeline = nullptr;
  VkViewport viewport{};
  VkRect2D scissor{};
  /// All viewports and scissors, which serve instead where a shader writes `ViewportIndex`.
  std::span<const VkViewport> viewports;
  std::span<const VkRect2D> scissors;
  /// Indexed by binding.
  std::span<const VertexBuffer> vertexBuffers;

  /// The bound index buffer from its offset on. Indices beyond it read as zero.
  std::span<const std::byte> indices;
  /// The size of an index: 1, 2 or 4, or 0 where the draw is not indexed.
  uint32_t indexBytes = 0;
  /// The range of vertices, or of indices where the draw is indexed.
  uint32_t first = 0;
  uint32_t count = 0;
  int32_t vertexOffset = 0;
  uint32_t firstInstance = 0;
  uint32_t instanceCount = 1;
  uint32_t drawIndex = 0;

  DrawResults results;
};

}  // namespace tandem::raster
