// Pictures as PNG.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <functional>
#include <string_view>

namespace tandem {

/// `pixels` are tight rows of 0xAARRGGBB words, with pre-multiplied alpha. `write` gets the file a
/// piece at a time. Returns false if `write` does, or if memory runs out.
bool encodePng(const uint32_t* pixels, VkExtent2D extent,
               std::function<bool(std::string_view)> write);

}  // namespace tandem
