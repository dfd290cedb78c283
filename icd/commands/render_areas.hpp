// The areas that a render pass begins with, checked against the rules of valid usage.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>

#include "devgroup/commands/rendering.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

/// The two ways to begin a pass have the same rules under different numbers.
enum class PassKind : uint8_t { object, dynamic };

struct AreaRequest {
  PassKind kind = PassKind::object;
  VkRect2D whole{};
  /// The chained structures that give areas. Either may be null.
  const VkDeviceGroupRenderPassBeginInfo* devices = nullptr;
  const VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM* views = nullptr;
  uint32_t viewMask = 0;
  /// The size of the framebuffer, or of the smallest attachment.
  VkExtent2D bounds{};
};

/// Reports each broken rule, and returns areas that live as long as the recording.
group::RenderAreas chooseAreas(CommandBuffer& commands, const AreaRequest& request);

}  // namespace tandem::icd
