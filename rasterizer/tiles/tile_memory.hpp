// Moves texels between an image and a tile's planes, whose layout `jit/abi/context.hpp` gives.
#pragma once

#include <cstdint>

#include "base/image_layout.hpp"
#include "base/texel.hpp"
#include "rasterizer/pass_command.hpp"

namespace tandem::raster {

/// One sample of one layer, within one tile.
struct TilePart {
  Bounds pixels;
  uint32_t layer = 0;
  uint32_t sample = 0;
};

/// `planes` points to the tile's planes for `part.sample`, one for each word of a texel.
void loadTile(uint32_t* planes, const Surface& surface, const TilePart& part);
void storeTile(const Surface& surface, const TilePart& part, const uint32_t* planes);
void fillPlane(uint32_t* plane, const Bounds& pixels, uint32_t word);

}  // namespace tandem::raster
