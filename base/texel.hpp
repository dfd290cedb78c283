// One texel to and from its bits, for work that handles a few values. The JIT handles the many.
#pragma once

#include <array>
#include <cstdint>

#include "base/format.hpp"

namespace tandem {

using TexelWords = std::array<uint32_t, 4>;

/// Depth goes in `float32[0]` and stencil in `uint32[0]`, with the format of their plane.
TexelWords packTexel(const FormatInfo& format, const VkClearColorValue& value);

/// Missing channels read as 0, and a missing alpha as 1.
VkClearColorValue unpackTexel(const FormatInfo& format, const TexelWords& words);

}  // namespace tandem
