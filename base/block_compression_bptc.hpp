// BC6H and BC7: "BPTC Compressed Texture Image Formats" in the Khronos Data Format Specification.
#pragma once

#include "base/block_compression.hpp"

namespace tandem {

/// Four half floats for each texel. A reserved mode gives opaque black.
DecodedBlock decodeBc6h(const std::byte* block, bool isSigned);

/// Four bytes for each texel. The reserved mode gives transparent black.
DecodedBlock decodeBc7(const std::byte* block);

}  // namespace tandem
