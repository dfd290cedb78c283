// Decoding of the BC texture formats.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>

namespace tandem {

/// The 16 texels of a block, row by row, each in the low bytes of its element.
using DecodedBlock = std::array<uint64_t, 16>;

/// The uncompressed format of the texels that `decodeBlock` yields.
VkFormat decodedFormat(VkFormat compressed);

DecodedBlock decodeBlock(VkFormat compressed, const std::byte* block);

}  // namespace tandem
