// The formats that the driver knows, for tests that go through them all.
#pragma once

#include <vector>

#include "base/format.hpp"

namespace tandem::test {

/// The formats of Vulkan 1.0 whose description satisfies `wanted`.
std::vector<FormatInfo> formatsWhere(auto wanted) {
  std::vector<FormatInfo> formats;
  for (int format = VK_FORMAT_R4G4_UNORM_PACK8; format <= VK_FORMAT_BC7_SRGB_BLOCK; ++format) {
    const FormatInfo& info = formatInfo(static_cast<VkFormat>(format));
    if (info.bytes != 0 && wanted(info)) formats.push_back(info);
  }
  return formats;
}

/// Neither compressed nor split into a depth and a stencil plane.
inline bool hasChannels(const FormatInfo& info) { return info.channels[0].bits != 0; }

}  // namespace tandem::test
