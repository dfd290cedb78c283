// Clips points, lines and triangles to the view volume, the guard band and the clip distances
// ("Primitive Clipping" in the specification), with the Sutherland-Hodgman algorithm.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "jit/abi/context.hpp"
#include "jit/routines.hpp"

namespace tandem::raster {

/// A corner of a clipped primitive. It has no varyings of its own, only the weights by which those
/// of the primitive's vertices are mixed.
struct Corner {
  /// Indices into `values`, after those of x, y and z.
  static constexpr size_t w = 3;
  static constexpr size_t u = 4;
  static constexpr size_t v = 5;

  /// The position in clip space, then the weights u and v of the second and third vertex.
  std::array<double, 6> values;
  /// Set for a vertex of the primitive. It keeps the screen position that the vertex routine gave
  /// it, so that it meets unclipped neighbours exactly.
  bool isVertex;
  jit::ScreenPosition screen;
};

class Clipper {
 public:
  /// `verticesEach` is 1, 2 or 3, for points, lines or triangles.
  Clipper(const jit::DrawContext& context, const jit::ShadedVertices& vertices,
          jit::VaryingLayout varyings, uint32_t verticesEach)
      : context_{context}, vertices_{vertices}, varyings_{varyings}, verticesEach_{verticesEach} {}

  /// The corners of what lies inside the planes whose `ClipCode` bits are set, in the primitive's
  /// winding and with their screen positions. Empty if nothing does. They last until the next call.
  std::span<Corner> clip(const jit::Primitive& primitive, uint32_t planes);
  /// The value of one word of `StageIoLayout` at a corner of the last primitive.
  double varying(const Corner& corner, uint32_t word) const;

 private:
  class Polygon {
   public:
    void add(const Corner& corner) {
      if (size_ < corners_.size()) corners_[size_++] = corner;
    }
    void clear() { size_ = 0; }
    std::span<Corner> corners() { return std::span{corners_}.first(size_); }

   private:
    /// Each plane adds at most one corner, or through rounding a few more.
    std::array<Corner, 24> corners_;
    size_t size_ = 0;
  };

  /// Negative outside the plane.
  double distance(const Corner& corner, uint32_t plane) const;
  void clipTo(uint32_t plane, std::span<const Corner> corners, Polygon& kept) const;
  /// Sets the screen position. False for a corner at the eye, which has none.
  bool project(Corner& corner) const;

  const jit::DrawContext& context_;
  const jit::ShadedVertices& vertices_;
  jit::VaryingLayout varyings_;
  uint32_t verticesEach_;
  jit::Primitive primitive_{};
  std::array<Polygon, 2> polygons_;
};

}  // namespace tandem::raster
