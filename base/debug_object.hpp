// How a message names the Vulkan object that it is about.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <string>

namespace tandem {

/// Each Vulkan object has one. The layers below `icd/` know the object by it alone.
struct DebugObjectInfo {
  VkObjectType type = VK_OBJECT_TYPE_UNKNOWN;
  uint64_t handle = 0;
  /// The type in words, such as "command buffer".
  const char* kind = "object";
  /// The debug name, or empty. The program may set it at any time, so a queue thread reads it
  /// through `Reporter::nameOf`.
  std::string name;
};

}  // namespace tandem
