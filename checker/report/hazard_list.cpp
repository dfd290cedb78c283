#include "checker/report/hazard_list.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/format.hpp"
#include "devgroup/commands/rendering.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using Kind = Hazard::Kind;

bool presents(const Hazard& hazard) {
  return hazard.accessKind == AccessKind::present ||
         hazard.accessKind == AccessKind::presentComposed;
}

const char* idOf(const Hazard& hazard) {
  switch (hazard.kind) {
    case Kind::missingTransfer:
      return presents(hazard) ? "Tandem-present-unrendered" : "Tandem-missing-transfer";
    case Kind::staleRead: return presents(hazard) ? "Tandem-present-stale" : "Tandem-stale-read";
    case Kind::race:
      return presents(hazard) || hazard.otherPresents ? "Tandem-present-unfinished" : "Tandem-race";
    case Kind::outsideArea: return "Tandem-outside-area";
    case Kind::outOfBounds: return "Tandem-out-of-bounds";
    default: return "Tandem-peer-access";
  }
}

const char* verbOf(AccessKind accessKind) {
  switch (accessKind) {
    case AccessKind::write:
    case AccessKind::copyTo:
    case AccessKind::store: return "writes";
    case AccessKind::fragmentWrite: return "draws";
    case AccessKind::transition: return "changes the layout of";
    default: return "reads";
  }
}

const char* fixOf(const Hazard& hazard) {
  switch (hazard.kind) {
    case Kind::missingTransfer:
    case Kind::staleRead:
      if (presents(hazard))
        return "Render or copy to that instance, or present the one that was drawn";
      return hazard.kind == Kind::staleRead
                 ? "Unless that is meant, copy the new contents over, or write them on both devices"
                 : "Copy them to this device first, or write them on both devices";
    case Kind::race:
      return presents(hazard) || hazard.otherPresents
                 ? "Let the present wait for a semaphore that the writing device signals"
                 : "Put a semaphore, a fence or a barrier with VK_DEPENDENCY_DEVICE_GROUP_BIT "
                   "between them";
    case Kind::forbiddenPeer:
      return "Ask vkGetDeviceGroupPeerMemoryFeatures, and else let the owner push with a copy";
    case Kind::absentInstance:
      return "Allocate that instance, bind to another, or leave the device out of the mask";
    case Kind::outsideArea: return "Give each device or view a scissor within its area";
    default: return "Check the index, the address and the descriptor's range";
  }
}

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
  if (layout == nullptr || hazard.kind == Kind::outOfBounds) return;
  const group::TexelRegion more = regionOf(*layout, range);
  if (!extent.texels) extent.texels = more;
  group::TexelRegion& known = *extent.texels;
  if (known.plane == more.plane && known.level == more.level && known.layer == more.layer)
    known.rectangle = around(known.rectangle, more.rectangle);
}

std::string HazardList::causeOf(const Hazard& hazard, const Extent& extent) const {
  std::string place = fmt::format("bytes {} to {}", extent.first, extent.end - 1);
  if (const auto& texels = extent.texels) {
    place = "texels " + group::describe(texels->rectangle);
    if (texels->level != 0) place += fmt::format(" of level {}", texels->level);
    if (texels->layer != 0) place += fmt::format(" of layer {}", texels->layer);
  }
  const uint32_t device = number(hazard.device);
  const std::string act =
      presents(hazard) ? fmt::format("{} shows {} from the instance of device {}",
                                     strings_.text(hazard.site), place, device)
                       : fmt::format("device {} {} {} in {}", device, verbOf(hazard.accessKind),
                                     place, strings_.text(hazard.site));
  const uint32_t other = number(hazard.other.value_or(DeviceIndex{}));
  const std::string otherSite = strings_.text(hazard.otherSite.value_or(0));
  const uint32_t owner = number(hazard.instanceOwner.value_or(DeviceIndex{}));

  switch (hazard.kind) {
    case Kind::missingTransfer:
      return fmt::format(
          "{}, but they were {}never written in the instance that it sees{}", act,
          hazard.copySource
              ? fmt::format("copied from {}, where they were ", strings_.text(*hazard.copySource))
              : "",
          hazard.other ? fmt::format("; device {} wrote them in another, in {}", other, otherSite)
                       : "");
    case Kind::staleRead:
      return fmt::format("{}, but device {} has since written them in its own instance, in {}", act,
                         other, otherSite);
    case Kind::race:
      return hazard.otherPresents
                 ? fmt::format("{}, and nothing orders that with {}", act, otherSite)
                 : fmt::format("{}, and nothing orders that with the {} of device {} in {}", act,
                               hazard.otherWrites ? "write" : "read", other, otherSite);
    case Kind::forbiddenPeer:
      return fmt::format("{}, in the instance of device {}, without the peer memory feature {}",
                         act, owner, hazard.lackedFeature);
    case Kind::absentInstance:
      return fmt::format("{}, in instance {}, which was never allocated", act, owner);
    case Kind::outsideArea:
      return fmt::format("{}, outside {}", act, strings_.text(hazard.renderArea));
    default: return fmt::format("{}, {}", act, strings_.text(hazard.location));
  }
}

group::Evidence HazardList::evidenceOf(const Hazard& hazard, const Extent& extent) const {
  const std::optional<DeviceIndex> peer = hazard.other ? hazard.other : hazard.instanceOwner;
  group::Evidence evidence{
      .key = fmt::format("{} {} {} {} {}", number(hazard.device), verbOf(hazard.accessKind),
                         hazard.site, number(peer.value_or(hazard.device)),
                         hazard.otherSite.value_or(0)),
      .devices = DeviceMask::only(hazard.device),
      .commands = {strings_.text(hazard.site)},
      .texels = extent.texels};
  if (peer && number(*peer) < group_.size())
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
  static const DebugObjectInfo nothing{.kind = "address"};
  for (const auto& [hazard, extent] : std::exchange(extents_, {})) {
    const DebugObjectInfo* resource =
        group_.addresses().resourceAt(slotAddress(hazard.slot)).resource;
    group_.reporter().send(
        hazard.kind == Kind::staleRead ? group::Severity::warning : group::Severity::error,
        idOf(hazard), resource != nullptr ? *resource : nothing,
        fmt::format("{}. {}.", causeOf(hazard, extent), fixOf(hazard)), evidenceOf(hazard, extent));
  }
}

}  // namespace tandem::check
