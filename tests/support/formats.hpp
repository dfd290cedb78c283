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

/// What comes before `vec4`, `sampler2D` and the like for values of this format.
inline const char* glslPrefix(const FormatInfo& info) {
  if (!info.isInteger()) return "";
  return info.numeric == Numeric::sint ? "i" : "u";
}

/// The format that holds such values as a shader does.
inline VkFormat shaderFormat(const FormatInfo& info) {
  if (!info.isInteger()) return VK_FORMAT_R32G32B32A32_SFLOAT;
  return info.numeric == Numeric::sint ? VK_FORMAT_R32G32B32A32_SINT : VK_FORMAT_R32G32B32A32_UINT;
}

}  // namespace tandem::test
