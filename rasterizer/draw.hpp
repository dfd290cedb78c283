// A draw, as one device sees it.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "jit/context.hpp"
#include "jit/descriptors.hpp"
#include "jit/pipeline_state.hpp"

namespace tandem::raster {

class GraphicsProgram;

/// The largest framebuffer and viewport. The guard band and the edge arithmetic rest on it.
constexpr uint32_t maxFramebufferSide = 16384;
constexpr float maxPointSize = 256;
constexpr float maxLineWidth = 64;

/// State that a pipeline may fix or leave dynamic, and that all devices share.
struct RasterState {
  VkPrimitiveTopology topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
  bool primitiveRestart = false;
  bool rasterizerDiscard = false;
  bool depthClamp = false;
  VkPolygonMode polygonMode = VK_POLYGON_MODE_FILL;
  VkCullModeFlags cullMode = VK_CULL_MODE_NONE;
  VkFrontFace frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE;
  float lineWidth = 1;

  bool depthBias = false;
  float depthBiasConstant = 0;
  float depthBiasClamp = 0;
  float depthBiasSlope = 0;

  bool depthTest = false;
  bool depthWrite = false;
  VkCompareOp depthCompare = VK_COMPARE_OP_ALWAYS;
  bool depthBoundsTest = false;
  float minDepthBounds = 0;
  float maxDepthBounds = 1;

  bool stencilTest = false;
  VkStencilOpState front{};
  VkStencilOpState back{};

  std::array<float, 4> blendConstants{};
};

using VertexBuffer = jit::VertexBuffer;

/// What the pointers lead to must stay as it is until the pass is flushed; the span is copied.
struct Draw {
  const GraphicsProgram* program = nullptr;
  const RasterState* state = nullptr;
  const jit::Bindings* bindings = nullptr;
  VkViewport viewport{};
  VkRect2D scissor{};
  /// Indexed by binding.
  std::span<const VertexBuffer> vertexBuffers;

  /// The bound index buffer from its offset on. Indices beyond it read as zero.
  std::span<const std::byte> indices;
  /// 1, 2 or 4, or 0 where the draw is not indexed.
  uint32_t indexBytes = 0;
  /// Vertices, or indices where the draw is indexed.
  uint32_t first = 0;
  uint32_t count = 0;
  int32_t vertexOffset = 0;
  uint32_t firstInstance = 0;
  uint32_t instanceCount = 1;
  uint32_t drawIndex = 0;

  /// Where an occlusion query is active, the samples that pass are added here, atomically, by
  /// the time the pass is flushed.
  uint64_t* samplesPassed = nullptr;
};

}  // namespace tandem::raster
