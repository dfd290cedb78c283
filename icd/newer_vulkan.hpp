// Declarations that older Vulkan headers lack. newer_vulkan.xml says the same to the generator.
#pragma once

#include <vulkan/vulkan_core.h>

// The names are the specification's.
// NOLINTBEGIN(readability-identifier-naming)
#ifndef VK_QCOM_multiview_per_view_render_areas

constexpr auto VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_PER_VIEW_RENDER_AREAS_FEATURES_QCOM =
    static_cast<VkStructureType>(1000510000);
constexpr auto VK_STRUCTURE_TYPE_MULTIVIEW_PER_VIEW_RENDER_AREAS_RENDER_PASS_BEGIN_INFO_QCOM =
    static_cast<VkStructureType>(1000510001);

struct VkPhysicalDeviceMultiviewPerViewRenderAreasFeaturesQCOM {
  VkStructureType sType;
  void* pNext;
  VkBool32 multiviewPerViewRenderAreas;
};

struct VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM {
  VkStructureType sType;
  const void* pNext;
  uint32_t perViewRenderAreaCount;
  const VkRect2D* pPerViewRenderAreas;
};

#endif
// NOLINTEND(readability-identifier-naming)
