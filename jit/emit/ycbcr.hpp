// Sampling of multi-planar images, with the sampler's conversion to RGB.
#pragma once

#include "jit/emit/image.hpp"
#include "jit/emit/image_view.hpp"

namespace tandem::jit {

Color emitPlanarSampling(const ImageRequest& request, const ImageView& view, SamplerKey sampler);

}  // namespace tandem::jit
