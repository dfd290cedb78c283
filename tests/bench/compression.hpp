// Block-compressed textures, from an encoder that is only as good as a benchmark needs.
#pragma once

#include "tools/client/resources.hpp"

namespace tandem::bench {

/// BC1, BC4 or BC7, with all levels down to one block. The picture is a square power of two.
client::Image createCompressedTexture(client::Context& context, client::Picture picture,
                                      VkFormat format);

}  // namespace tandem::bench
