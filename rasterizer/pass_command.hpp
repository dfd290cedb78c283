// The draws and clears that a pass has queued.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory_resource>
#include <span>
#include <vector>

#include "base/texel.hpp"
#include "rasterizer/geometry/primitive_list.hpp"
#include "rasterizer/state/graphics_program.hpp"

namespace tandem::raster {

/// A rectangle of pixels, both ends included.
struct Bounds {
  std::array<int32_t, 2> low{};
  std::array<int32_t, 2> high{};

  static Bounds of(const VkRect2D& rectangle);
  Bounds operator&(const Bounds& other) const;
  bool operator==(const Bounds&) const = default;
  bool isEmpty() const { return low[0] > high[0] || low[1] > high[1]; }
};

/// The most patches that are shaded together. Each can become thousands of triangles.
constexpr uint32_t maxChunkPatches = 16;

/// A draw with its routines and the constants that they read. It is never destroyed: all that it
/// owns lies in the memory that it is given.
struct DrawCommand {
  DrawCommand(const Draw& draw, const PassDescription& pass, const WorkerPoolOptions& device,
              std::pmr::memory_resource& memory);
  DrawCommand(const DrawCommand&) = delete;
  DrawCommand& operator=(const DrawCommand&) = delete;

  /// Whether each primitive, unless it needs clipping, is a triangle to fill as it is.
  bool fillsTriangles() const {
    return rasterizedVertices == 3 && state->polygonMode == VK_POLYGON_MODE_FILL;
  }
  const jit::DrawContext& contextOf(uint32_t viewport) const {
    return viewport < viewportContexts.size() ? viewportContexts[viewport] : context;
  }
  void count(uint64_t Statistics::* counter, uint64_t amount) const {
    if (results.statistics != nullptr) std::atomic_ref{results.statistics->*counter} += amount;
  }

  const DrawVariant* variant;
  const PreRasterizationState* state;
  PrimitiveList primitives;
  /// The vertices of each primitive that the last pre-rasterization stage yields.
  uint32_t rasterizedVertices;
  DrawResults results;
  CoverageRecorder* coverageRecorder;
  /// See `Draw::perDevice`.
  bool perDevice;
  std::pmr::vector<VertexBuffer> vertexBuffers;
  jit::DrawContext context;
  /// A context for each viewport. Empty unless a shader writes ViewportIndex.
  std::pmr::vector<jit::DrawContext> viewportContexts;
};

struct ClearCommand {
  /// The attachment, as `attachmentOf` numbers them.
  uint32_t attachment;
  TexelWords texel;
  Bounds bounds;
  uint32_t firstLayer;
  uint32_t layerCount;
  /// See `Draw::perDevice`.
  bool perDevice;
};

/// A draw or a clear, with what it takes to share it out among threads.
struct Command {
  const DrawCommand* draw = nullptr;
  const ClearCommand* clear = nullptr;
  uint32_t primitives = 1;
  uint32_t verticesEach = 1;
  uint32_t instances = 1;
  /// About how many primitives each of its own becomes.
  uint32_t amplification = 1;
};

}  // namespace tandem::raster
