#include "checker/report/hazard_list.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/format.hpp"
#include "checker/report/hazard_text.hpp"
#include "devgroup/commands/rendering.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

/// The texels around a run of bytes, as far as they lie in its first level and layer.
group::TexelRegion regionOf(const ImageLayout& layout, ByteRange range) {
  const TexelPosition first = layout.locate(range.offset);
  const TexelPosition last = layout.locate(range.end() - 1);
  const Surface surface = first.shape;
  VkOffset2D low{static_cast<int32_t>(first.x), static_cast<int32_t>(first.y)};
  VkExtent2D end{last.x + 1, last.y + 1};
  if (last.sliceStart != first.sliceStart) end = {surface.width, surface.height};
  if (end.height != first.y + 1 || end.width <= first.x) {
    const bool onePage =
        surface.page.width != 0 && range.offset / pageBytes == (range.end() - 1) / pageBytes;
    low.x = onePage ? low.x - low.x % static_cast<int32_t>(surface.page.width) : 0;
    end.width = onePage ? low.x + surface.page.width : surface.width;
    if (surface.page.width != 0 && !onePage) {
      low.y -= low.y % static_cast<int32_t>(surface.page.height);
      end.height = roundUp(end.height, surface.page.height);
    }
  }
  const uint32_t side = formatInfo(surface.format).blockSide;
  const VkExtent3D level = layout.levelExtent(first.level, first.plane.aspect);
  const VkRect2D texels{{low.x * static_cast<int32_t>(side), low.y * static_cast<int32_t>(side)},
                        {(end.width - low.x) * side, (end.height - low.y) * side}};
  return {group::intersection(texels, {{}, {level.width, level.height}}), first.plane, first.level,
          first.slice};
}

VkRect2D around(const VkRect2D& one, const VkRect2D& other) {
  if (one.extent.width == 0 || other.extent.width == 0) return one.extent.width == 0 ? other : one;
  const VkOffset2D low{std::min(one.offset.x, other.offset.x),
                       std::min(one.offset.y, other.offset.y)};
  return {
      low,
      {std::max(one.offset.x + one.extent.width, other.offset.x + other.extent.width) - low.x,
       std::max(one.offset.y + one.extent.height, other.offset.y + other.extent.height) - low.y}};
}

}  // namespace

void HazardList::add(const Hazard& hazard, ByteRange range) {
  Extent& extent = extents_[hazard];
  extent.first = std::min(extent.first, range.offset);
  extent.end = std::max(extent.end, range.end());
  const ImageLayout* layout = group_.addresses().resourceAt(slotAddress(hazard.slot)).layout;
  if (layout == nullptr) return;
  const group::TexelRegion more = regionOf(*layout, range);
  if (!extent.texels) extent.texels = more;
  group::TexelRegion& known = *extent.texels;
  if (known.plane == more.plane && known.level == more.level && known.layer == more.layer)
    known.rectangle = around(known.rectangle, more.rectangle);
}

std::string HazardList::placeOf(const Extent& extent) {
  const auto& texels = extent.texels;
  if (!texels) return fmt::format("bytes {} to {}", extent.first, extent.end - 1);
  std::string place = "texels " + group::describe(texels->rectangle);
  if (texels->level != 0) place += fmt::format(" of level {}", texels->level);
  if (texels->layer != 0) place += fmt::format(" of layer {}", texels->layer);
  return place;
}

group::Evidence HazardList::evidenceOf(const Hazard& hazard, const Extent& extent) const {
  const std::optional<DeviceIndex> peer = hazard.other ? hazard.other : hazard.instanceOwner;
  group::Evidence evidence{
      .key = fmt::format("{} {} {} {} {} {}", number(hazard.device), verbOf(hazard.accessKind),
                         hazard.site, number(peer.value_or(hazard.device)),
                         hazard.otherSite.value_or(0), isWarning(hazard)),
      .devices = DeviceMask::only(hazard.device),
      .commands = {strings_.text(hazard.site)},
      .texels = extent.texels};
  if (crossesLogicalDevices(hazard))
    evidence.foreignDevice = hazard.otherThread->physicalDevice;
  else if (peer && number(*peer) < group_.size())
    evidence.devices = evidence.devices | DeviceMask::only(*peer);
  if (hazard.otherSite) evidence.commands.push_back(strings_.text(*hazard.otherSite));
  if (!extent.texels) evidence.bytes = {extent.first, extent.end};

  const Address resource = slotAddress(hazard.slot);
  const ImageLayout* layout = group_.addresses().resourceAt(resource).layout;
  if (layout == nullptr || !extent.texels) return evidence;
  for (const DeviceIndex device : evidence.devices) {
    evidence.images.push_back(
        {fmt::format("as device {} sees it", number(device)),
         layout->surface(resolve(group_.addresses().table(device), resource), extent.texels->plane,
                         extent.texels->level, extent.texels->layer)});
  }
  return evidence;
}

void HazardList::send() {
  if (extents_.empty()) return;
  static const DebugObjectInfo nothing{.kind = "address"};
  for (const auto& [hazard, extent] : std::exchange(extents_, {})) {
    const DebugObjectInfo* resource =
        group_.addresses().resourceAt(slotAddress(hazard.slot)).resource;
    group_.reporter().send(isWarning(hazard) ? group::Severity::warning : group::Severity::error,
                           idOf(hazard), resource != nullptr ? *resource : nothing,
                           describe(hazard, placeOf(extent), strings_), evidenceOf(hazard, extent));
  }
}

}  // namespace tandem::check
