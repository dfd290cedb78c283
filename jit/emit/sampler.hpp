// Filtering, as the specification's chapter "Image Operations" describes it.
#pragma once

#include "jit/emit/image.hpp"
#include "jit/emit/image_view.hpp"

namespace tandem::jit {

/// A sample, a gather or a query of the level of detail.
Color emitSampling(const ImageRequest& request, const ImageView& view, SamplerKey sampler);

}  // namespace tandem::jit
