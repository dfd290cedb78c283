// VK_EXT_debug_marker and VK_EXT_debug_report, in terms of their successor, VK_EXT_debug_utils.
#include <algorithm>
#include <array>
#include <functional>

#include "icd/entry_points.hpp"
#include "icd/loader/debug_utils.hpp"
#include "icd/loader/instance.hpp"

namespace tandem::icd {
namespace {

using TypePair = std::pair<VkDebugReportObjectTypeEXT, VkObjectType>;

/// The two enumerations agree from UNKNOWN to COMMAND_POOL. These are the later types.
constexpr auto laterTypes = std::to_array<TypePair>({
    {VK_DEBUG_REPORT_OBJECT_TYPE_SURFACE_KHR_EXT, VK_OBJECT_TYPE_SURFACE_KHR},
    {VK_DEBUG_REPORT_OBJECT_TYPE_SWAPCHAIN_KHR_EXT, VK_OBJECT_TYPE_SWAPCHAIN_KHR},
    {VK_DEBUG_REPORT_OBJECT_TYPE_SAMPLER_YCBCR_CONVERSION_EXT,
     VK_OBJECT_TYPE_SAMPLER_YCBCR_CONVERSION},
    {VK_DEBUG_REPORT_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_EXT,
     VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE},
});

VkObjectType toObjectType(VkDebugReportObjectTypeEXT type) {
  if (type <= VK_DEBUG_REPORT_OBJECT_TYPE_COMMAND_POOL_EXT) return static_cast<VkObjectType>(type);
  const auto* found = std::ranges::find(laterTypes, type, &TypePair::first);
  return found != laterTypes.end() ? found->second : VK_OBJECT_TYPE_UNKNOWN;
}

VkDebugReportObjectTypeEXT toReportType(VkObjectType type) {
  if (type <= VK_OBJECT_TYPE_COMMAND_POOL) return static_cast<VkDebugReportObjectTypeEXT>(type);
  const auto* found = std::ranges::find(laterTypes, type, &TypePair::second);
  return found != laterTypes.end() ? found->first : VK_DEBUG_REPORT_OBJECT_TYPE_UNKNOWN_EXT;
}

void deliverTo(const VkDebugReportCallbackCreateInfoEXT& callback, const group::Message& message) {
  const VkDebugReportFlagsEXT flag = message.severity == group::Severity::error
                                         ? VK_DEBUG_REPORT_ERROR_BIT_EXT
                                         : VK_DEBUG_REPORT_WARNING_BIT_EXT;
  if ((callback.flags & flag) == 0) return;
  callback.pfnCallback(flag, toReportType(message.subject->type), message.subject->handle, 0, 0,
                       "Tandem", message.text.c_str(), callback.pUserData);
}

}  // namespace

class DebugReportCallbackEXT : public Object {
 public:
  DebugReportCallbackEXT(Messengers& messengers, const VkDebugReportCallbackCreateInfoEXT& info)
      : subscription_{messengers, std::bind_front(deliverTo, info)} {}

 private:
  Messengers::Subscription subscription_;
};

Result<Owned<DebugReportCallbackEXT>> createDebugReportCallbackEXT(
    Instance& instance, const VkDebugReportCallbackCreateInfoEXT& info, const HostAllocator& host) {
  return host.make<DebugReportCallbackEXT>(instance.messengers(), info);
}

Result<void> debugMarkerSetObjectNameEXT(Device& device,
                                         const VkDebugMarkerObjectNameInfoEXT& info) {
  return setDebugUtilsObjectNameEXT(device, {.objectType = toObjectType(info.objectType),
                                             .objectHandle = info.object,
                                             .pObjectName = info.pObjectName});
}

// Tags are for tools above the driver.
Result<void> debugMarkerSetObjectTagEXT(Device&, const VkDebugMarkerObjectTagInfoEXT&) {
  return {};
}

void cmdDebugMarkerBeginEXT(CommandBuffer& commands, const VkDebugMarkerMarkerInfoEXT& marker) {
  cmdBeginDebugUtilsLabelEXT(commands, {.pLabelName = marker.pMarkerName});
}

void cmdDebugMarkerInsertEXT(CommandBuffer& commands, const VkDebugMarkerMarkerInfoEXT& marker) {
  cmdInsertDebugUtilsLabelEXT(commands, {.pLabelName = marker.pMarkerName});
}

void cmdDebugMarkerEndEXT(CommandBuffer& commands) { cmdEndDebugUtilsLabelEXT(commands); }

}  // namespace tandem::icd
