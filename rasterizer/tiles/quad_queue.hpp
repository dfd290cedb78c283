// The quads of one tile that have passed the early tests and wait to be shaded. Waiting lets a
// later opaque quad cancel an earlier one, so that hidden surfaces cost little in any order.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "rasterizer/pass_command.hpp"

namespace tandem::raster {

class QuadQueue {
 public:
  static constexpr size_t tileQuads = jit::tilePixels / 4;
  static constexpr size_t capacity = 16 * tileQuads;
  /// The queue's storage. Beyond the capacity it holds one more triangle, and the copies that fill
  /// up a vector.
  using Memory = std::array<jit::Quad, capacity + tileQuads + jit::maxLanes>;

  /// `beforeShading` learns the samples, as in a quad's coverage, that are about to be replaced all
  /// over the tile.
  QuadQueue(Memory& memory, const jit::TileContext& tile,
            std::function<void(uint32_t)> beforeShading);

  /// Finds the quads of some of a draw's triangles. Shades whenever the queue fills.
  void add(const DrawCommand& draw, const jit::DrawContext& context,
           std::span<const uint32_t> triangles);
  /// Shades all waiting quads, in order.
  void drain();

 private:
  struct Segment {
    const DrawCommand* draw;
    const jit::DrawContext* context;
    jit::Quad* begin;
    jit::Quad* end;
  };

  /// Removes the quads that later opaque ones hide. Returns the samples that are replaced all over
  /// the tile.
  uint32_t dropHidden();
  void prefetchInputs(const Segment& segment) const;
  void shade(const Segment& segment) const;

  jit::Quad* first_;
  const jit::TileContext& tile_;
  std::function<void(uint32_t)> beforeShading_;
  std::vector<Segment> segments_;
};

}  // namespace tandem::raster
