// Emits sampling: the choice of level, and filtering between levels and along the anisotropy axis
// ("Image Operations" in the specification).
#pragma once

#include "jit/emit/image.hpp"
#include "jit/emit/image_view.hpp"

namespace tandem::jit {

/// Emits a sample, a gather or a query of the level of detail.
Color emitSampling(const ImageRequest& request, const ImageView& view, SamplerKey sampler);

}  // namespace tandem::jit
