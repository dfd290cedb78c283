// How a recorded command names an image.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>

#include "base/address.hpp"
#include "base/image_layout.hpp"

namespace tandem::group {

/// One mip level from some slice on, on whichever device runs the command.
struct ImagePart {
  const ImageLayout* layout = nullptr;
  Address image{};
  /// The format of the view, or else of the image.
  VkFormat format = VK_FORMAT_UNDEFINED;
  uint32_t level = 0;
  /// A depth slice of a 3D image, a layer of any other.
  uint32_t firstSlice = 0;

  explicit operator bool() const { return layout != nullptr; }
};

}  // namespace tandem::group
