// Turns every primitive that is not a plain filled triangle into triangles: it clips them, widens
// lines and points, and outlines triangles for the line and point polygon modes.
#pragma once

#include <span>
#include <vector>

#include "rasterizer/pass_command.hpp"

namespace tandem::raster {

/// Appends the triangles of each primitive to `generated`, in the order of the primitives.
void expandPrimitives(const DrawCommand& draw, const jit::DrawContext& context,
                      const jit::ShadedVertices& vertices,
                      std::span<const jit::Primitive> primitives,
                      std::vector<jit::GeneratedTriangle>& generated);

}  // namespace tandem::raster
