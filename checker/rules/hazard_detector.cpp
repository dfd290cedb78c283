#include "checker/rules/hazard_detector.hpp"

#include <algorithm>
#include <cstring>

#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using Kind = Hazard::Kind;
using State = Contents::State;

bool readsMemory(AccessKind accessKind) {
  return accessKind == AccessKind::read || accessKind == AccessKind::copyFrom ||
         accessKind == AccessKind::load || accessKind == AccessKind::present ||
         accessKind == AccessKind::presentComposed;
}

bool writesMemory(AccessKind accessKind) {
  return accessKind == AccessKind::write || accessKind == AccessKind::copyTo ||
         accessKind == AccessKind::store;
}

/// The peer memory feature that an access needs and `features` lack, or null.
const char* lackedFeature(AccessKind accessKind, VkPeerMemoryFeatureFlags features) {
  const bool reads = (features & VK_PEER_MEMORY_FEATURE_GENERIC_SRC_BIT) != 0;
  const bool writes = (features & VK_PEER_MEMORY_FEATURE_GENERIC_DST_BIT) != 0;
  switch (accessKind) {
    case AccessKind::copyFrom:
      return reads || (features & VK_PEER_MEMORY_FEATURE_COPY_SRC_BIT) != 0 ? nullptr : "COPY_SRC";
    case AccessKind::read:
    case AccessKind::load: return reads ? nullptr : "GENERIC_SRC";
    case AccessKind::write:
    case AccessKind::store: return writes ? nullptr : "GENERIC_DST";
    case AccessKind::transition:
      return reads && writes ? nullptr : reads ? "GENERIC_DST" : "GENERIC_SRC";
    // Every group has COPY_DST.
    default: return nullptr;
  }
}

/// Visits what the other instances hold of a range that is not written in its own.
template <class Visit>
void forEachWriteElsewhere(const InstanceRange& place, ByteRange range, uint64_t sequence,
                           const Visit& visit) {
  for (size_t owner = 0; owner < place.shadow.instances.size(); ++owner) {
    const InstanceShadow& other = place.shadow.instances[owner];
    if (&other == place.instance) continue;
    other.contents.forEachSet(range, [&](ByteRange part, const Contents& contents) {
      const bool stale = contents.state == State::stale;
      const bool byThisCommand = contents.writer.sequence == sequence;
      if (!stale && !byThisCommand) visit(part, contents.writer);
      // Devices that came earlier to this command have outdated the write, and its record is gone.
      if (stale && byThisCommand) visit(part, AccessRecord{.device = static_cast<uint8_t>(owner)});
    });
  }
}

/// Records a write by a command that several devices execute. Bytes that are valid already keep
/// their earlier writer, so that a device that comes to the command later is still told that it
/// never received that earlier write.
void recordMultiDeviceWrite(InstanceShadow& instance, ByteRange range, const Contents& written) {
  std::vector<ByteRange> parts;
  instance.contents.forEach(range, [&](ByteRange part, const Contents* old) {
    if (old == nullptr || old->state != State::written) parts.push_back(part);
  });
  for (const ByteRange part : parts) instance.contents.assign(part, written);
}

/// Marks a range of `instance` stale after a write to another instance, unless both hold the same
/// bytes.
void outdate(InstanceShadow& instance, const InstanceShadow& written, ByteRange range,
             const AccessRecord& writer) {
  std::vector<std::pair<ByteRange, Contents>> changes;
  instance.contents.forEachSet(range, [&](ByteRange part, const Contents& old) {
    if (old.state == State::missing) return;
    if (std::memcmp(instance.bytes + part.offset, written.bytes + part.offset, part.bytes) != 0)
      changes.emplace_back(part, Contents{.state = State::stale, .writer = writer});
    else if (old.state == State::stale)
      changes.emplace_back(part, Contents{.writer = writer});
  });
  for (const auto& [part, contents] : changes) instance.contents.assign(part, contents);
}

}  // namespace

/// Tests one `MemoryAccess` against shadow memory, and queues the changes that it makes.
class HazardDetector::AccessCheck {
 public:
  AccessCheck(HazardDetector& detector, const CommandAccesses& command, const MemoryAccess& access,
              HazardList& hazards)
      : detector_{detector},
        command_{command},
        access_{access},
        hazards_{hazards},
        record_{command.sequence, access.site, static_cast<uint16_t>(command.thread->index),
                static_cast<uint8_t>(access.device), command.presents} {}

  void check(const InstanceRange& place) const {
    const AccessKind accessKind = access_.accessKind;
    const bool reaches = readsMemory(accessKind) || writesMemory(accessKind);
    if (place.instance == nullptr) {
      if (reaches)
        report(place, place.range, {.kind = Kind::absentInstance, .instanceOwner = place.owner});
      return;
    }
    checkPeer(place);
    if (reaches)
      place.instance->shared.forEachSet(place.range,
                                        [&](ByteRange part, bool) { checkOrder(place, part); });
    if (!place.shadow.knowsContents) return;
    if (accessKind == AccessKind::fragmentRead ||
        (readsMemory(accessKind) && accessKind != AccessKind::load))
      checkContents(place);
    if (accessKind == AccessKind::discard) change(place, place.range, std::nullopt);
    if (accessKind == AccessKind::write || accessKind == AccessKind::fragmentWrite ||
        accessKind == AccessKind::copyTo)
      define(place);
  }

 private:
  void report(const InstanceRange& place, ByteRange part, Hazard hazard) const {
    hazard.slot = slotOf(access_.address);
    hazard.device = access_.device;
    hazard.accessKind = access_.accessKind;
    hazard.site = access_.site;
    hazards_.add(hazard, place.inResource(part));
  }

  static Hazard involving(Kind kind, const AccessRecord& other) {
    return {.kind = kind,
            .other = DeviceIndex{other.device},
            .otherSite = other.site,
            .otherPresents = other.presents};
  }

  void checkPeer(const InstanceRange& place) const {
    if (!place.shadow.local || place.owner == access_.device) return;
    if (const char* lacked = lackedFeature(access_.accessKind, detector_.peerFeatures_)) {
      report(place, place.range,
             {.kind = Kind::forbiddenPeer, .instanceOwner = place.owner, .lackedFeature = lacked});
    }
  }

  void checkOrder(const InstanceRange& place, ByteRange range) const {
    const auto compareWith = [&](const std::map<uint32_t, ByteMap<AccessRecord>>& threads,
                                 bool areWrites) {
      for (const auto& [thread, accesses] : threads) {
        const uint64_t known = command_.thread->clock[thread];
        if (thread == record_.thread) continue;
        accesses.forEachSet(range, [&](ByteRange part, const AccessRecord& other) {
          const bool oneDevice =
              other.device == record_.device && !other.presents && !record_.presents;
          if (oneDevice || other.sequence <= known) return;
          Hazard hazard = involving(Kind::race, other);
          hazard.otherWrites = areWrites;
          report(place, part, hazard);
        });
      }
    };
    InstanceShadow& instance = *place.instance;
    const bool writes = writesMemory(access_.accessKind);
    compareWith(instance.lastWrites, true);
    if (writes) compareWith(instance.lastReads, false);
    (writes ? instance.lastWrites : instance.lastReads)[record_.thread].assign(range, record_);
  }

  void checkContents(const InstanceRange& place) const {
    const bool looks = access_.accessKind != AccessKind::copyFrom;
    place.instance->contents.forEach(place.range, [&](ByteRange part, const Contents* contents) {
      if (contents == nullptr) {
        if (looks) checkUnwritten(place, part);
      } else if (contents->state == State::missing && looks) {
        Hazard hazard = involving(Kind::missingTransfer, contents->writer);
        hazard.copySource = contents->source;
        report(place, part, hazard);
      } else if (contents->state == State::stale && place.owner == access_.device &&
                 access_.accessKind != AccessKind::presentComposed) {
        // Where instances are composed, each is meant to lack what the others hold.
        report(place, part, involving(Kind::staleRead, contents->writer));
      }
    });
  }

  void checkUnwritten(const InstanceRange& place, ByteRange range) const {
    bool elsewhere = false;
    forEachWriteElsewhere(place, range, command_.sequence,
                          [&](ByteRange part, const AccessRecord& writer) {
                            elsewhere = true;
                            report(place, part, involving(Kind::missingTransfer, writer));
                          });
    if (!elsewhere && command_.presents) report(place, range, {.kind = Kind::missingTransfer});
  }

  void change(const InstanceRange& place, ByteRange range,
              const std::optional<Contents>& contents) const {
    const bool outdates =
        contents && contents->state == State::written && place.owner == access_.device;
    const DeviceMask absent{place.shadow.owners.bits() & ~command_.executingDevices.bits()};
    detector_.pending_.push_back({&place.shadow, place.owner, range, contents, command_.sequence,
                                  command_.executingDevices.count() > 1,
                                  outdates ? absent : DeviceMask{}});
  }

  /// Marks a range as written. A copy instead gives each byte the state of its source.
  void define(const InstanceRange& target) const {
    uint64_t next = target.range.offset;
    const auto writtenUpTo = [&](uint64_t end) {
      if (end > next) change(target, {next, end - next}, Contents{.writer = record_});
      next = end;
    };
    const Address first =
        access_.source + (target.inResource(target.range).offset - offsetOf(access_.address));
    const auto carry = [&](const InstanceRange& source) {
      if (source.instance == nullptr || !source.shadow.knowsContents) return;
      const auto inTarget = [&](ByteRange part) {
        return ByteRange{source.inResource(part).offset - offsetOf(first) + target.range.offset,
                         part.bytes};
      };
      source.instance->contents.forEach(
          source.range, [&](ByteRange part, const Contents* contents) {
            if (contents != nullptr && contents->state != State::missing) return;
            writtenUpTo(inTarget(part).offset);
            next += part.bytes;
            change(target, inTarget(part),
                   contents != nullptr ? std::optional{*contents} : std::nullopt);
            if (contents != nullptr) return;
            forEachWriteElsewhere(
                source, part, command_.sequence, [&](ByteRange missed, const AccessRecord& writer) {
                  change(target, inTarget(missed), Contents{State::missing, sourceName(), writer});
                });
          });
    };
    if (access_.source != Address{})
      detector_.shadows_.forEachInstanceRange(access_.device, first, target.range.bytes, carry);
    writtenUpTo(target.range.end());
  }

  StringId sourceName() const {
    const DebugObjectInfo& source =
        *detector_.group_.addresses().resourceAt(access_.source).resource;
    return detector_.strings_.intern(
        group::describe(source.kind, detector_.group_.reporter().nameOf(source)));
  }

  HazardDetector& detector_;
  const CommandAccesses& command_;
  const MemoryAccess& access_;
  HazardList& hazards_;
  AccessRecord record_;
};

HazardDetector::HazardDetector(group::Group& group, StringTable& strings,
                               VkPeerMemoryFeatureFlags peerFeatures)
    : group_{group}, strings_{strings}, peerFeatures_{peerFeatures}, shadows_{group.size()} {}

void HazardDetector::bind(Address resource, DeviceIndex device, ByteRange range,
                          const group::Memory* memory, DeviceIndex owner, uint64_t memoryOffset) {
  // A single device can neither race with another nor miss its writes.
  if (group_.size() == 1) return;
  const std::lock_guard lock{mutex_};
  shadows_.bind(resource, device, range, memory, owner, memoryOffset);
}

void HazardDetector::share(const group::Memory& memory) {
  const std::lock_guard lock{mutex_};
  shadows_.share(memory);
}

void HazardDetector::forget(Address resource) {
  const std::lock_guard lock{mutex_};
  shadows_.forget(resource);
}

void HazardDetector::forget(const group::Memory& memory) {
  const std::lock_guard lock{mutex_};
  if (const AllocationShadow* shadow = shadows_.find(memory))
    std::erase_if(pending_,
                  [shadow](const PendingWrite& change) { return change.shadow == shadow; });
  shadows_.forget(memory);
}

void HazardDetector::begin(const CommandAccesses& command) {
  const std::lock_guard lock{mutex_};
  // Devices do not wait for a present, so they may be in the middle of a later command.
  commit([&](uint64_t sequence) {
    return command.presents ? sequence < command.sequence : sequence != command.sequence;
  });
}

void HazardDetector::commit(const std::function<bool(uint64_t)>& isDue) {
  for (const auto& [shadow, owner, range, contents, sequence, multiDevice, outdates] : pending_) {
    if (!isDue(sequence)) continue;
    InstanceShadow& instance = shadow->instances[number(owner)];
    if (multiDevice && contents && contents->state == State::written)
      recordMultiDeviceWrite(instance, range, *contents);
    else
      instance.contents.assign(range, contents);
    for (const DeviceIndex other : outdates)
      outdate(shadow->instances[number(other)], instance, range, contents->writer);
  }
  std::erase_if(pending_, [&](const PendingWrite& change) { return isDue(change.sequence); });
}

void HazardDetector::forEachRelevantRange(const CommandAccesses& command, AccessKind accessKind,
                                          Address address, uint64_t bytes,
                                          const std::function<void(ByteRange)>& visit) {
  const std::lock_guard lock{mutex_};
  shadows_.forEachInstanceRange(
      command.thread->device, address, bytes, [&](const InstanceRange& place) {
        const auto relevant = [&](ByteRange part, const auto&...) {
          visit(place.inResource(part));
        };
        if (place.instance == nullptr || (accessKind == AccessKind::write &&
                                          !command.executingDevices.covers(place.shadow.owners)))
          return relevant(place.range);
        place.instance->shared.forEachSet(place.range, relevant);
        if (!place.shadow.knowsContents) return;
        place.instance->contents.forEach(
            place.range, [&](ByteRange part, const Contents* contents) {
              if (contents == nullptr && accessKind == AccessKind::read)
                forEachWriteElsewhere(place, part, command.sequence, relevant);
              else if (contents == nullptr || contents->state != State::written)
                relevant(part);
            });
      });
}

void HazardDetector::check(const CommandAccesses& command, HazardList& hazards) {
  const std::lock_guard lock{mutex_};
  for (const MemoryAccess& access : command.accesses) {
    const AccessCheck checking{*this, command, access, hazards};
    shadows_.forEachInstanceRange(access.device, access.address, access.bytes,
                                  [&](const InstanceRange& place) { checking.check(place); });
  }
}

Traffic HazardDetector::trafficOf(const CommandAccesses& command) {
  const std::lock_guard lock{mutex_};
  Traffic traffic;
  for (const MemoryAccess& access : command.accesses) {
    shadows_.forEachInstanceRange(
        access.device, access.address, access.bytes, [&](const InstanceRange& place) {
          const uint32_t near = number(access.device);
          const uint32_t far = place.shadow.local ? number(place.owner) : group_.size();
          if (near == far || place.instance == nullptr) return;
          if (readsMemory(access.accessKind)) traffic[{far, near}] += place.range.bytes;
          if (writesMemory(access.accessKind)) traffic[{near, far}] += place.range.bytes;
        });
  }
  return traffic;
}

}  // namespace tandem::check
