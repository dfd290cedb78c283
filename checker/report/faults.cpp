#include "checker/report/faults.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/format.hpp"
#include "devgroup/group.hpp"
#include "devgroup/commands/rendering.hpp"

namespace tandem::group::check {
namespace {

using Kind = Fault::Kind;

/// Labels that count frames must not fill memory.
constexpr size_t mostSites = 1 << 18;

bool presents(const Fault& fault) { return fault.use == Use::show || fault.use == Use::compose; }

const char* idOf(const Fault& fault) {
  switch (fault.kind) {
    case Kind::missingTransfer:
      return presents(fault) ? "Tandem-present-unrendered" : "Tandem-missing-transfer";
    case Kind::staleRead: return presents(fault) ? "Tandem-present-stale" : "Tandem-stale-read";
    case Kind::race:
      return presents(fault) || fault.otherPresents ? "Tandem-present-unfinished" : "Tandem-race";
    case Kind::outsideArea: return "Tandem-outside-area";
    case Kind::outOfBounds: return "Tandem-out-of-bounds";
    default: return "Tandem-peer-access";
  }
}

const char* verbOf(Use use) {
  switch (use) {
    case Use::write:
    case Use::copyTo:
    case Use::store: return "writes";
    case Use::paint: return "draws";
    case Use::transition: return "changes the layout of";
    default: return "reads";
  }
}

const char* fixOf(const Fault& fault) {
  switch (fault.kind) {
    case Kind::missingTransfer:
    case Kind::staleRead:
      if (presents(fault))
        return "Render or copy to that instance, or present the one that was drawn";
      return fault.kind == Kind::staleRead
                 ? "Unless that is meant, copy the new contents over, or write them on both devices"
                 : "Copy them to this device first, or write them on both devices";
    case Kind::race:
      return presents(fault) || fault.otherPresents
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
TexelRegion regionOf(const ImageLayout& layout, ByteRange range) {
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
  const VkExtent3D level = layout.levelExtent(first.level, first.aspect);
  const VkRect2D texels{{low.x * static_cast<int32_t>(side), low.y * static_cast<int32_t>(side)},
                        {(end.width - low.x) * side, (end.height - low.y) * side}};
  return {intersection(texels, {{}, {level.width, level.height}}), first.aspect, first.level,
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

Site Sites::intern(const std::string& text) {
  const std::lock_guard lock{mutex_};
  if (const auto found = known_.find(text); found != known_.end()) return found->second;
  if (texts_.size() == mostSites) return 0;
  const auto site = static_cast<Site>(texts_.size());
  return known_[texts_.emplace_back(text)] = site;
}

std::string Sites::text(Site site) {
  const std::lock_guard lock{mutex_};
  return texts_[site];
}

void Faults::add(const Fault& fault, ByteRange range) {
  Extent& extent = extents_[fault];
  extent.first = std::min(extent.first, range.offset);
  extent.end = std::max(extent.end, range.end());
  const ImageLayout* layout = group_.addresses().owner(slotAddress(fault.slot)).layout;
  if (layout == nullptr || fault.kind == Kind::outOfBounds) return;
  const TexelRegion more = regionOf(*layout, range);
  if (!extent.texels) extent.texels = more;
  TexelRegion& known = *extent.texels;
  if (known.aspect == more.aspect && known.level == more.level && known.layer == more.layer)
    known.rectangle = around(known.rectangle, more.rectangle);
}

std::string Faults::causeOf(const Fault& fault, const Extent& extent) const {
  std::string place = fmt::format("bytes {} to {}", extent.first, extent.end - 1);
  if (const auto& texels = extent.texels) {
    place = "texels " + describe(texels->rectangle);
    if (texels->level != 0) place += fmt::format(" of level {}", texels->level);
    if (texels->layer != 0) place += fmt::format(" of layer {}", texels->layer);
  }
  const uint32_t device = number(fault.device);
  const std::string act = presents(fault)
                              ? fmt::format("{} shows {} from the instance of device {}",
                                            sites_.text(fault.site), place, device)
                              : fmt::format("device {} {} {} in {}", device, verbOf(fault.use),
                                            place, sites_.text(fault.site));
  const uint32_t other = number(fault.other.value_or(DeviceIndex{}));
  const std::string otherSite = sites_.text(fault.otherSite.value_or(0));
  const std::string detail = fault.detail ? sites_.text(*fault.detail) : "";

  switch (fault.kind) {
    case Kind::missingTransfer:
      return fmt::format(
          "{}, but they were {}never written in the instance that it sees{}", act,
          fault.detail ? fmt::format("copied from {}, where they were ", detail) : "",
          fault.other ? fmt::format("; device {} wrote them in another, in {}", other, otherSite)
                      : "");
    case Kind::staleRead:
      return fmt::format("{}, but device {} has since written them in its own instance, in {}", act,
                         other, otherSite);
    case Kind::race:
      return fault.otherPresents
                 ? fmt::format("{}, and nothing orders that with {}", act, otherSite)
                 : fmt::format("{}, and nothing orders that with the {} of device {} in {}", act,
                               fault.otherWrites ? "write" : "read", other, otherSite);
    case Kind::forbiddenPeer:
      return fmt::format("{}, in the instance of device {}, without the peer memory feature {}",
                         act, other, detail);
    case Kind::absentInstance:
      return fmt::format("{}, in instance {}, which was never allocated", act, other);
    case Kind::outsideArea: return fmt::format("{}, outside {}", act, detail);
    default: return fmt::format("{}, {}", act, detail);
  }
}

Evidence Faults::evidenceOf(const Fault& fault, const Extent& extent) const {
  Evidence evidence{
      .key = fmt::format("{} {} {} {} {}", number(fault.device), verbOf(fault.use), fault.site,
                         number(fault.other.value_or(fault.device)), fault.otherSite.value_or(0)),
      .devices = DeviceMask::only(fault.device),
      .commands = {sites_.text(fault.site)},
      .texels = extent.texels};
  if (fault.other && number(*fault.other) < group_.size())
    evidence.devices = evidence.devices | DeviceMask::only(*fault.other);
  if (fault.otherSite) evidence.commands.push_back(sites_.text(*fault.otherSite));
  if (!extent.texels) evidence.bytes = {extent.first, extent.end};

  const Address resource = slotAddress(fault.slot);
  const ImageLayout* layout = group_.addresses().owner(resource).layout;
  if (layout == nullptr || !extent.texels) return evidence;
  for (const DeviceIndex device : evidence.devices) {
    evidence.sights.push_back(
        {fmt::format("as device {} sees it", number(device)),
         layout->surface(resolve(group_.addresses().table(device), resource), extent.texels->aspect,
                         extent.texels->level, extent.texels->layer)});
  }
  return evidence;
}

void Faults::send() {
  static const Subject nothing{.kind = "address"};
  for (const auto& [fault, extent] : std::exchange(extents_, {})) {
    const Subject* resource = group_.addresses().owner(slotAddress(fault.slot)).resource;
    group_.reporter().send(fault.kind == Kind::staleRead ? Severity::warning : Severity::error,
                           idOf(fault), resource != nullptr ? *resource : nothing,
                           fmt::format("{}. {}.", causeOf(fault, extent), fixOf(fault)),
                           evidenceOf(fault, extent));
  }
}

}  // namespace tandem::group::check
