// The demo's scene: a golden knot among glass-smooth spheres, in a marble colonnade at sunset.
#pragma once

#include <span>

#include "tools/client/resources.hpp"

namespace tandem::demo {

constexpr VkFormat courtyardFormat = VK_FORMAT_R8G8B8A8_SRGB;

/// Device i draws areas[i] into its own instance of the returned image; the rest of it is zero.
client::Image drawCourtyard(client::Context& context, VkExtent2D size,
                            std::span<const VkRect2D> areas);

}  // namespace tandem::demo
