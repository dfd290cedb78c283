// Transform feedback.
#pragma once

#include "rasterizer/geometry/pre_raster_stages.hpp"

namespace tandem::raster {

/// Appends the primitives of one stream to its buffers, for as long as they fit in all of them.
/// Calls must come in the order of the primitives, from one thread.
void captureFeedback(const jit::ir::Shader& shader, uint32_t stream,
                     const StagePrimitives& primitives, const DrawResults& results);

}  // namespace tandem::raster
