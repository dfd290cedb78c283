#include "checker/rules/hazard_detector.hpp"

#include <algorithm>
#include <functional>
#include <thread>

#include "base/format.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using Kind = Hazard::Kind;

/// Only so many races between writes are tested for equal values. The rest follow them.
constexpr size_t maxComparedRaces = 256;
constexpr VkImageSubresourceRange everySubresource{~0U, 0, ~0U, 0, ~0U};

/// The peer memory feature that an access needs and `features` lack, or null.
const char* lackedFeature(AccessKind kind, VkPeerMemoryFeatureFlags features) {
  const bool reads = (features & VK_PEER_MEMORY_FEATURE_GENERIC_SRC_BIT) != 0;
  const bool writes = (features & VK_PEER_MEMORY_FEATURE_GENERIC_DST_BIT) != 0;
  switch (kind) {
    case AccessKind::copyFrom:
      return reads || (features & VK_PEER_MEMORY_FEATURE_COPY_SRC_BIT) != 0 ? nullptr : "COPY_SRC";
    case AccessKind::read:
    case AccessKind::load: return reads ? nullptr : "GENERIC_SRC";
    case AccessKind::write:
    case AccessKind::discard:
    case AccessKind::store: return writes ? nullptr : "GENERIC_DST";
    case AccessKind::transition:
      return reads && writes ? nullptr : reads ? "GENERIC_DST" : "GENERIC_SRC";
    // Every group has COPY_DST.
    default: return nullptr;
  }
}

uint64_t pageStartOf(const InstanceRange& place) {
  return place.range.offset / shadowPageBytes * shadowPageBytes;
}

template <class Visit>
void forEachPart(const InstanceRange& place, const PageBits* bits, const Visit& visit) {
  if (bits == nullptr) return visit(place.range);
  forEachRun(pageStartOf(place), *bits, visit);
}

std::span<const std::byte> bytesOf(const InstanceRange& place) {
  return {place.instance->bytes + place.range.offset, place.range.bytes};
}

}  // namespace

void forEachSubresource(const ImageLayout& layout, const VkImageSubresourceRange& subresources,
                        const std::function<void(ByteRange)>& visit) {
  const ImageShape& shape = layout.shape();
  const FormatInfo& format = formatInfo(shape.format);
  ByteRange run;
  const auto addPlane = [&](PlaneId plane) {
    const auto [aspects, firstLevel, levels, firstLayer, layers] = subresources;
    for (uint32_t layer = firstLayer; layer < shape.layers && layer - firstLayer < layers;
         ++layer) {
      for (uint32_t level = firstLevel; level < shape.levels && level - firstLevel < levels;
           ++level) {
        const VkSubresourceLayout place = layout.subresource(plane, level, layer);
        if (run.bytes != 0 && run.end() != place.offset) visit(std::exchange(run, {}));
        run = {place.offset - run.bytes, run.bytes + place.size};
      }
    }
  };
  const VkImageAspectFlags aspects = subresources.aspectMask;
  for (uint32_t plane = 0; plane < format.colorPlanes; ++plane) {
    const VkImageAspectFlags aspect = VK_IMAGE_ASPECT_PLANE_0_BIT << plane;
    if ((aspects & (aspect | VK_IMAGE_ASPECT_COLOR_BIT)) != 0) addPlane(aspect);
  }
  if (format.colorPlanes == 0)
    for (const VkImageAspectFlags aspect : group::setBits(aspects & format.aspects))
      addPlane(aspect);
  if (shape.keepsDecoded) addPlane(decodedPlane);
  if (run.bytes != 0) visit(run);
}

HazardDetector::HazardDetector(GroupState& state, const ThreadClocks& clocks,
                               group::SubmissionOrder::Cursor& cursor)
    : state_{state},
      command_{.clocks = clocks},
      hazards_{state.newHazardList()},
      contents_{state, command_, hazards_, cursor} {}

std::unique_lock<std::recursive_mutex> HazardDetector::lock() const {
  // Devices that run small commands side by side hold the lock for less time than a sleep takes.
  constexpr int spins = 20;
  std::unique_lock lock{state_.process.mutex, std::defer_lock};
  for (int spin = 0; spin < spins && !lock.try_lock(); ++spin) std::this_thread::yield();
  if (!lock.owns_lock()) lock.lock();
  return lock;
}

void HazardDetector::begin(uint64_t sequence, DeviceMask executingDevices) {
  command_.sequence = sequence;
  command_.executingDevices = executingDevices;
}

void HazardDetector::finish() {
  updates_.clear();
  if (!writeRaces_.empty()) {
    const auto guard = lock();
    std::map<Hazard, bool> changes;
    size_t compared = 0;
    for (const auto& [hazard, kept] : writeRaces_) {
      const auto [entry, isNew] = changes.try_emplace(hazard, false);
      if (!entry->second && kept.isLive() && (isNew || ++compared < maxComparedRaces))
        entry->second = !oldValues_.areUnchanged(bytesOf(kept.place()));
    }
    for (auto& [hazard, kept] : writeRaces_) {
      hazard.doubtful = !changes[hazard];
      hazards_.add(hazard, kept.place().inResource(kept.range));
    }
    writeRaces_.clear();
  }
  oldValues_.clear();
  contents_.finish();
  hazards_.send();
}

void HazardDetector::abandon() noexcept {
  updates_.clear();
  writeRaces_.clear();
  oldValues_.clear();
  contents_.abandon();
  hazards_.clear();
}

AccessUpdate& HazardDetector::updateFor(const Access& access, const InstanceRange& place) {
  constexpr size_t maxUpdates = 16;
  const AllocationShadow& allocation = *place.allocation;
  const MemoryTraits traits{
      state_.group.addresses().resourceAt(slotAddress(place.slot())).exclusive, allocation.external,
      allocation.mapped, allocation.knowsContents(), allocation.hasSeveralInstances()};
  for (const auto& update : updates_)
    if (update->isFor(access, traits)) return *update;
  if (updates_.size() == maxUpdates) updates_.erase(updates_.begin());
  return *updates_.emplace_back(std::make_unique<AccessUpdate>(command_, access, traits));
}

bool HazardDetector::checkReach(const Access& access, const InstanceRange& place,
                                const PageBits* bits) {
  const bool exists = place.instance != nullptr;
  if (exists && (!place.allocation->local || place.owner == access.device)) return true;
  const char* lacked = exists ? lackedFeature(access.kind, state_.options.peerFeatures) : "";
  // A barrier under the mask of all devices may well name an image that some of them lack.
  if (lacked == nullptr || (!exists && access.kind == AccessKind::transition)) return exists;

  Hazard hazard = access.hazardIn(command_, place.slot());
  hazard.kind = exists ? Kind::forbiddenPeer : Kind::absentInstance;
  hazard.instanceOwner = place.owner;
  hazard.lackedFeature = lacked;
  forEachPart(place, bits, [&](ByteRange part) { hazards_.add(hazard, place.inResource(part)); });
  return exists;
}

void HazardDetector::note(const Access& access, const InstanceRange& place,
                          const AccessOutcome& outcome, Timing timing) {
  constexpr size_t maxWriteRaces = 1 << 16;
  for (Hazard hazard : outcome.hazards) {
    hazard.slot = place.slot();
    // Devices that run side by side may change the bytes while the old values are being kept.
    const bool sideBySide =
        command_.executingDevices.count() > 1 && hazard.otherThread != hazard.thread;
    const bool mayBeEqual = !sideBySide && hazard.kind == Kind::race && hazard.otherWrites &&
                            writesMemory(access.kind) && access.coherence != Coherence::atomic &&
                            (access.role == PassRole::none || access.role == PassRole::shader) &&
                            hazard.otherAccess != StageAccess::transition;
    if (!mayBeEqual) {
      hazards_.add(hazard, place.inResource(place.range));
    } else if (writeRaces_.size() < maxWriteRaces) {
      if (timing == Timing::before) oldValues_.keep(bytesOf(place));
      if (writeRaces_.empty() || writeRaces_.back().hazard != hazard ||
          !writeRaces_.back().place.append(place))
        writeRaces_.push_back({hazard, KeptRange{place}});
    }
  }
  if (outcome.meetsApproximate) state_.exactSlots.insert(place.slot());
  if (outcome.contents.state != Contents::State::written)
    contents_.noteRead(access, place, outcome.contents);
}

void HazardDetector::checkHostSide(const Access& access, const InstanceRange& place,
                                   const PageBits* bits) {
  const bool reads = readsMemory(access.kind);
  const AllocationShadow& allocation = *place.allocation;
  if (reads && allocation.hostCache != nullptr) {
    forEachPart(place, bits, [&](ByteRange part) {
      if (const auto dirty = allocation.hostCache->unflushed(part)) {
        const uint64_t first = std::max(dirty->offset, part.offset);
        hazards_.add(access.hazardIn(command_, place.slot()).as(Kind::hostFlush),
                     place.inResource({first, std::min(dirty->end(), part.end()) - first}));
      }
    });
  }
  HostAccesses& host = state_.process.host;
  if (!reads) host.onDeviceWrite(state_, place);
  // A shader may poll for the host's writes, and another process may write to a shared file.
  if (allocation.mapped && !allocation.external && !(reads && access.coherence != Coherence::none))
    InFlightMemory::add(inFlight_, state_, place, bits, access.kind, access.recordIn(command_));
}

void HazardDetector::check(const Access& access, const InstanceRange& place, const PageBits* bits,
                           Timing timing) {
  if (!checkReach(access, place, bits)) return;
  if (place.allocation->mappable) checkHostSide(access, place, bits);
  contents_.prepare(access, place, bits);

  const auto noteBytes = [&](const AccessOutcome& outcome, ByteRange part) {
    note(access, place.narrowed(part), outcome, timing);
  };
  const AccessUpdate::Listener listener = std::ref(noteBytes);
  AccessUpdate& update = updateFor(access, place);
  update.setListener(listener);
  if (bits == nullptr)
    place.states().update(place.range, update);
  else
    place.states().update(place.range.offset / shadowPageBytes, *bits, update);
}

void HazardDetector::check(const Access& access, Address address, uint64_t bytes, Timing timing) {
  state_.shadows.forEachInstanceRange(
      access.device, address, bytes,
      [&](const InstanceRange& place) { check(access, place, nullptr, timing); });
}

void HazardDetector::check(const Access& access, Address page, const PageBits& bits) {
  const ByteRange bounds = boundsOf(bits);
  uint64_t holes = 0;
  forEachWord(bounds, [&](uint64_t word, uint64_t inside) { holes |= inside & ~bits[word]; });
  if (holes == 0) return check(access, page + bounds.offset, bounds.bytes, Timing::after);

  const auto checkPart = [&](const InstanceRange& place, ByteRange part) {
    const uint64_t inPage = offsetOf(place.addressOf(part.offset)) - offsetOf(page);
    PageBits moved{};
    if (place.shift % 64 == 0) {
      const uint64_t words = part.offset % shadowPageBytes / 64 - inPage / 64;
      forEachWord({inPage, part.bytes}, [&](uint64_t word, uint64_t inside) {
        moved[word + words] = bits[word] & inside;
      });
    } else {
      for (uint64_t byte = 0; byte < part.bytes; ++byte) {
        const uint64_t to = (part.offset + byte) % shadowPageBytes;
        moved[to / 64] |= (bits[(inPage + byte) / 64] >> (inPage + byte) % 64 & 1) << to % 64;
      }
    }
    ByteRange set = boundsOf(moved);
    set.offset += part.offset / shadowPageBytes * shadowPageBytes;
    if (set.bytes != 0) check(access, place.narrowed(set), &moved, Timing::after);
  };
  state_.shadows.forEachInstanceRange(
      access.device, page + bounds.offset, bounds.bytes, [&](const InstanceRange& place) {
        forEachBlock<shadowPageBytes>(place.range,
                                      [&](uint64_t, ByteRange part) { checkPart(place, part); });
      });
}

void HazardDetector::prepareWrite(const Access& access, Address page) {
  state_.shadows.forEachInstanceRange(
      access.device, page, shadowPageBytes, [&](const InstanceRange& place) {
        if (place.instance == nullptr) return;
        const AccessUpdate& update = updateFor(access, place);
        const auto races = [&update](const ByteState& state) { return update.isNotable(state); };
        if (place.states().anyInPages(place.range, races)) oldValues_.keep(bytesOf(place));
      });
}

void HazardDetector::forEachPlace(DeviceIndex device, uint32_t slot,
                                  const std::function<void(const InstanceRange&)>& visit) const {
  const auto visitRange = [&](ByteRange range) {
    state_.shadows.forEachInstanceRange(device, slotAddress(slot) + range.offset, range.bytes,
                                        visit);
  };
  const ImageLayout* layout = state_.group.addresses().resourceAt(slotAddress(slot)).layout;
  if (layout == nullptr) return visitRange({0, state_.group.addresses().sizes()[slot]});
  forEachSubresource(*layout, everySubresource, visitRange);
}

bool HazardDetector::isReadOnlyImage(const Access& access, uint32_t slot) {
  bool readOnly = state_.group.addresses().resourceAt(slotAddress(slot)).layout != nullptr;
  forEachPlace(access.device, slot, [&](const InstanceRange& place) {
    readOnly = readOnly && place.instance != nullptr && !place.allocation->mappable &&
               place.owner == access.device;
    if (!readOnly) return;
    const AccessUpdate& update = updateFor(access, place);
    readOnly = !place.states().any(place.range, [&update](const ByteState& state) {
      return !state.readOnlyLayout || update.isNotable(state);
    });
  });
  return readOnly;
}

bool HazardDetector::isSafeEverywhere(const Access& access, uint32_t slot) {
  bool safe = !state_.options.thorough && !state_.exactSlots.contains(slot);
  forEachPlace(access.device, slot, [&](const InstanceRange& place) {
    const AllocationShadow& allocation = *place.allocation;
    // A trace counts the bytes that cross a link.
    safe = safe && place.instance != nullptr && allocation.hostCache == nullptr &&
           !allocation.external &&
           (allocation.local ? place.owner == access.device : !state_.trace) &&
           (readsMemory(access.kind) || !allocation.local ||
            command_.executingDevices.covers(allocation.owners));
    if (!safe) return;
    contents_.prepare({.kind = AccessKind::read}, place, nullptr);
    const AccessUpdate& update = updateFor(access, place);
    const Thread& own = command_.clocks.thread();
    safe = !place.states().any(place.range, [&](const ByteState& state) {
      const Thread* owner = state.ownership.owner;
      return update.isNotable(state) || state.ownership.released ||
             (allocation.knowsContents() && state.contents.state != Contents::State::written) ||
             (owner != nullptr && owner->queueFamily != own.queueFamily);
    });
  });
  return safe;
}

void HazardDetector::recordApproximately(Access access, uint32_t slot) {
  access.approximate = true;
  const AccessUpdate::Listener ignore = [](const AccessOutcome&, ByteRange) {};
  forEachPlace(access.device, slot, [&](const InstanceRange& place) {
    if (place.instance == nullptr) return;
    if (place.allocation->mappable && writesMemory(access.kind))
      state_.process.host.onDeviceWrite(state_, place);
    AllocationShadow& allocation = *place.allocation;
    if (allocation.mappable && !allocation.borrowed &&
        !std::exchange(allocation.hasHugePages, true))
      moveToHugePages({place.instance->bytes, allocation.memory->bytes()});
    AccessUpdate& update = updateFor(access, place);
    update.setListener(ignore);
    place.states().update(place.range, update);
  });
}

}  // namespace tandem::check
