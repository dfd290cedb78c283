// Clips primitives, and turns lines and points into triangles.
#pragma once

#include <span>
#include <vector>

#include "rasterizer/pass_command.hpp"

namespace tandem::raster {

/// Appends what is left of each primitive, in order.
void clipPrimitives(const DrawCommand& draw, const jit::DrawContext& context,
                    const jit::ShadedVertices& vertices, std::span<const jit::Primitive> primitives,
                    std::vector<jit::GeneratedTriangle>& generated);

}  // namespace tandem::raster
