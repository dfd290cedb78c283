#include "icd/commands/render_areas.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>

#include "icd/commands/command_buffer.hpp"
#include "icd/device/device.hpp"

namespace tandem::icd {
namespace {

/// A VUID for x and one for y. Null where there is no such rule.
using AxisVuids = std::array<const char*, 2>;

struct AreaRules {
  AxisVuids negative{};
  AxisVuids empty{};
  AxisVuids beyondLimit{};
  AxisVuids beyondBounds{};
};

struct PassRules {
  AreaRules whole;
  AxisVuids deviceBeyondBounds;
  const char* viewsDisabled;
  const char* viewsNotEnclosed;
  const char* tooFewViews;
};

constexpr PassRules objectRules{
    .whole = {.negative = {"VUID-VkRenderPassBeginInfo-pNext-02850",
                           "VUID-VkRenderPassBeginInfo-pNext-02851"},
              .empty = {"VUID-VkRenderPassBeginInfo-None-08996",
                        "VUID-VkRenderPassBeginInfo-None-08997"},
              .beyondBounds = {"VUID-VkRenderPassBeginInfo-pNext-02852",
                               "VUID-VkRenderPassBeginInfo-pNext-02853"}},
    .deviceBeyondBounds = {"VUID-VkRenderPassBeginInfo-pNext-02856",
                           "VUID-VkRenderPassBeginInfo-pNext-02857"},
    .viewsDisabled = "VUID-VkRenderPassBeginInfo-perViewRenderAreaCount-07859",
    .viewsNotEnclosed = "VUID-VkRenderPassBeginInfo-perViewRenderAreaCount-07860",
    .tooFewViews = "VUID-VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM-pNext-07865"};

constexpr PassRules dynamicRules{
    .whole = {.negative = {"VUID-VkRenderingInfo-pNext-06077", "VUID-VkRenderingInfo-pNext-06078"},
              .empty = {"VUID-VkRenderingInfo-None-08994", "VUID-VkRenderingInfo-None-08995"},
              .beyondLimit = {"VUID-VkRenderingInfo-pNext-07815",
                              "VUID-VkRenderingInfo-pNext-07816"},
              .beyondBounds = {"VUID-VkRenderingInfo-pNext-06079",
                               "VUID-VkRenderingInfo-pNext-06080"}},
    .deviceBeyondBounds = {"VUID-VkRenderingInfo-pNext-06083", "VUID-VkRenderingInfo-pNext-06084"},
    .viewsDisabled = "VUID-VkRenderingInfo-perViewRenderAreaCount-07857",
    .viewsNotEnclosed = "VUID-VkRenderingInfo-perViewRenderAreaCount-07858",
    .tooFewViews = "VUID-VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM-pNext-07866"};

constexpr AreaRules deviceRules{
    .negative = {"VUID-VkDeviceGroupRenderPassBeginInfo-offset-06166",
                 "VUID-VkDeviceGroupRenderPassBeginInfo-offset-06167"},
    .empty = {"VUID-VkDeviceGroupRenderPassBeginInfo-extent-08998",
              "VUID-VkDeviceGroupRenderPassBeginInfo-extent-08999"},
    .beyondLimit = {"VUID-VkDeviceGroupRenderPassBeginInfo-offset-06168",
                    "VUID-VkDeviceGroupRenderPassBeginInfo-offset-06169"}};

constexpr AreaRules viewRules{
    .negative = {"VUID-VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM-offset-07861",
                 "VUID-VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM-offset-07862"},
    .beyondLimit = {"VUID-VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM-offset-07863",
                    "VUID-VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM-offset-07864"}};

/// `owner` is "the pass", or "device" or "view" with an `index`.
void checkArea(CommandBuffer& commands, const AreaRules& rules, const VkRect2D& area,
               VkExtent2D bounds, const char* owner, std::optional<size_t> index = {}) {
  const auto require = [&](bool holds, const char* vuid, const char* fault, uint32_t size = 0) {
    if (holds || vuid == nullptr) return;
    commands.report(
        vuid, fmt::format("the render area of {}{}, {}, {}{}", owner,
                          index ? fmt::format(" {}", *index) : "", group::describe(area), fault,
                          size != 0 ? fmt::format(" {}", size) : ""));
  };
  const auto checkAxis = [&](size_t axis, int64_t start, uint32_t length, uint32_t bound) {
    require(start >= 0, rules.negative[axis], "has a negative offset");
    require(length > 0, rules.empty[axis], "is empty");
    require(start + length <= raster::maxFramebufferSide, rules.beyondLimit[axis],
            "passes the framebuffer limit of", raster::maxFramebufferSide);
    require(start + length <= bound, rules.beyondBounds[axis],
            axis == 0 ? "passes the attachments' width of" : "passes the attachments' height of",
            bound);
  };
  checkAxis(0, area.offset.x, area.extent.width, bounds.width);
  checkAxis(1, area.offset.y, area.extent.height, bounds.height);
}

std::span<const VkRect2D> deviceAreas(CommandBuffer& commands, const AreaRequest& request,
                                      const PassRules& pass) {
  if (request.devices == nullptr || request.devices->deviceRenderAreaCount == 0) return {};
  const std::span given{request.devices->pDeviceRenderAreas,
                        request.devices->deviceRenderAreaCount};
  const uint32_t devices = commands.device().size();
  if (given.size() != devices) {
    commands.report(
        "VUID-VkDeviceGroupRenderPassBeginInfo-deviceRenderAreaCount-00908",
        fmt::format("there are {} device render areas for {} devices", given.size(), devices));
  }
  AreaRules rules = deviceRules;
  rules.beyondBounds = pass.deviceBeyondBounds;
  const std::span areas = commands.list().makeArray<VkRect2D>(devices);
  for (size_t device = 0; device < devices; ++device) {
    areas[device] = device < given.size() ? given[device] : request.whole;
    if (device < given.size())
      checkArea(commands, rules, given[device], request.bounds, "device", device);
  }
  return areas;
}

std::span<const VkRect2D> viewAreas(CommandBuffer& commands, const AreaRequest& request,
                                    const PassRules& pass, bool withDeviceAreas) {
  if (request.views == nullptr || request.views->perViewRenderAreaCount == 0) return {};
  const std::span given{request.views->pPerViewRenderAreas, request.views->perViewRenderAreaCount};
  if (!commands.device().features().multiviewPerViewRenderAreas) {
    commands.report(
        pass.viewsDisabled,
        fmt::format("there are {} view render areas, but multiviewPerViewRenderAreas is "
                    "not enabled",
                    given.size()));
  }
  if (given.size() < static_cast<size_t>(std::bit_width(request.viewMask))) {
    commands.report(pass.tooFewViews,
                    fmt::format("there are {} view render areas for view mask {:#x}", given.size(),
                                request.viewMask));
  }
  for (size_t view = 0; view < given.size(); ++view) {
    checkArea(commands, viewRules, given[view], request.bounds, "view", view);
    if (group::encloses(request.whole, given[view])) continue;
    commands.report(pass.viewsNotEnclosed,
                    fmt::format("the render area of view {}, {}, leaves that of the pass, {}", view,
                                group::describe(given[view]), group::describe(request.whole)));
  }
  if (withDeviceAreas) {
    commands.device().reporter().warn("Tandem-device-and-view-areas", commands.debugInfo(),
                                      "the specification does not say how device and view render "
                                      "areas combine; Tandem uses their "
                                      "intersection");
  }
  // Without multiview there are no views to have areas.
  return request.viewMask != 0 ? commands.list().keepAll(given) : std::span<const VkRect2D>{};
}

}  // namespace

group::RenderAreas chooseAreas(CommandBuffer& commands, const AreaRequest& request) {
  const PassRules& rules = request.kind == PassKind::object ? objectRules : dynamicRules;
  group::RenderAreas areas{.whole = request.whole,
                           .byDevice = deviceAreas(commands, request, rules)};
  if (areas.byDevice.empty())
    checkArea(commands, rules.whole, areas.whole, request.bounds, "the pass");
  areas.byView = viewAreas(commands, request, rules, !areas.byDevice.empty());
  return areas;
}

}  // namespace tandem::icd
