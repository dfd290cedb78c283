// The pieces of state that a pipeline can leave to commands.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>

#include "rasterizer/state/draw.hpp"

namespace tandem::icd {

/// A bit for each state that Tandem knows, and 0 for any other. Viewports have one bit whether or
/// not their count is dynamic too, and so have scissors.
uint32_t dynamicBit(VkDynamicState state);
/// Such as "line width", for the state whose bit is at `position`.
const char* dynamicStateName(uint32_t position);

/// The bits of the states that are members of `raster::RasterState`.
uint32_t dynamicRasterBits();

void copyDynamic(uint32_t bits, const raster::RasterState& from, raster::RasterState& to);

/// Turns off what has no effect: the tests of aspects that the pass lacks, and what depends on
/// them.
void dropUnusedTests(raster::RasterState& state, VkImageAspectFlags aspects);

}  // namespace tandem::icd
