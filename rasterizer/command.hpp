// What a pass has queued.
#pragma once

#include <cstdint>
#include <span>
#include <variant>
#include <vector>

#include "base/texel.hpp"
#include "rasterizer/graphics_program.hpp"

namespace tandem::raster {

/// Pixels, both ends included.
struct Bounds {
  std::array<int32_t, 2> low{};
  std::array<int32_t, 2> high{};

  static Bounds of(const VkRect2D& rectangle);
  Bounds operator&(const Bounds& other) const;
  bool isEmpty() const { return low[0] > high[0] || low[1] > high[1]; }
};

/// Which vertices each primitive of a draw has.
class PrimitiveList {
 public:
  explicit PrimitiveList(const Draw& draw);

  uint32_t size() const { return size_; }
  /// 1 for points, 2 for lines, 3 for triangles.
  uint32_t verticesEach() const { return verticesEach_; }
  /// Fills in the primitives from `first` on, with vertex indices as the shader sees them.
  void read(uint32_t first, std::span<jit::Primitive> primitives) const;

 private:
  uint32_t countOf(uint32_t vertices) const;
  uint32_t indexAt(uint64_t position) const;
  template <class Fetch>
  void assemble(uint32_t first, std::span<jit::Primitive> primitives, const Fetch& fetch) const;
  void cutAtRestarts(uint32_t count);

  VkPrimitiveTopology topology_;
  uint32_t verticesEach_ = 3;
  std::span<const std::byte> indices_;
  uint32_t indexBytes_;
  uint32_t first_;
  uint32_t vertexOffset_;
  uint32_t size_ = 0;
  /// With primitive restart, no primitive can be found without reading all before it.
  std::vector<jit::Primitive> listed_;
};

struct DrawCommand {
  DrawCommand(const Draw& draw, const PassDescription& pass, const EngineOptions& device);
  DrawCommand(const DrawCommand&) = delete;
  DrawCommand& operator=(const DrawCommand&) = delete;

  /// Whether each primitive, unless it needs clipping, is a triangle to fill as it is.
  bool fillsTriangles() const {
    return primitives.verticesEach() == 3 && state->polygonMode == VK_POLYGON_MODE_FILL;
  }

  const DrawVariant* variant;
  const RasterState* state;
  PrimitiveList primitives;
  uint32_t instances;
  uint64_t* samplesPassed;
  std::vector<VertexBuffer> vertexBuffers;
  jit::DrawContext context;
};

struct ClearCommand {
  /// As `attachmentOf` numbers them.
  uint32_t attachment;
  TexelWords texel;
  Bounds bounds;
  uint32_t firstLayer;
  uint32_t layerCount;
};

using Command = std::variant<DrawCommand, ClearCommand>;

}  // namespace tandem::raster
