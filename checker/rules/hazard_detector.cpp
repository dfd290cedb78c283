#include "checker/rules/hazard_detector.hpp"

#include <algorithm>
#include <cstring>

#include "devgroup/group.hpp"

namespace tandem::group::check {
namespace {

using Kind = Fault::Kind;
using State = Contents::State;

bool readsMemory(Use use) {
  return use == Use::read || use == Use::copyFrom || use == Use::load || use == Use::show ||
         use == Use::compose;
}

bool writesMemory(Use use) { return use == Use::write || use == Use::copyTo || use == Use::store; }

/// The peer memory feature that a use needs and `features` lack, or null.
const char* lackedFeature(Use use, VkPeerMemoryFeatureFlags features) {
  const bool reads = (features & VK_PEER_MEMORY_FEATURE_GENERIC_SRC_BIT) != 0;
  const bool writes = (features & VK_PEER_MEMORY_FEATURE_GENERIC_DST_BIT) != 0;
  switch (use) {
    case Use::copyFrom:
      return reads || (features & VK_PEER_MEMORY_FEATURE_COPY_SRC_BIT) != 0 ? nullptr : "COPY_SRC";
    case Use::read:
    case Use::load: return reads ? nullptr : "GENERIC_SRC";
    case Use::write:
    case Use::store: return writes ? nullptr : "GENERIC_DST";
    case Use::transition: return reads && writes ? nullptr : reads ? "GENERIC_DST" : "GENERIC_SRC";
    // Every group has COPY_DST.
    default: return nullptr;
  }
}

/// Visits what the other instances hold of a range that is not written in its own.
template <class Visit>
void forEachWriteElsewhere(const Place& place, ByteRange range, uint64_t sequence,
                           const Visit& visit) {
  for (size_t owner = 0; owner < place.shadow.instances.size(); ++owner) {
    const InstanceShadow& other = place.shadow.instances[owner];
    if (&other == place.instance) continue;
    other.contents.forEachSet(range, [&](ByteRange part, const Contents& contents) {
      const bool stale = contents.state == State::stale;
      const bool byThisCommand = contents.writer.sequence == sequence;
      if (!stale && !byThisCommand) visit(part, contents.writer);
      // Devices that came earlier to this command have outdated the write, and its stamp is gone.
      if (stale && byThisCommand) visit(part, Stamp{.device = static_cast<uint8_t>(owner)});
    });
  }
}

/// Leaves what is written already with its earlier writer: a device that comes late to a joint
/// command must still see that it missed that.
void complete(InstanceShadow& instance, ByteRange range, const Contents& written) {
  std::vector<ByteRange> parts;
  instance.contents.forEach(range, [&](ByteRange part, const Contents* old) {
    if (old == nullptr || old->state != State::written) parts.push_back(part);
  });
  for (const ByteRange part : parts) instance.contents.assign(part, written);
}

/// An instance that holds the same bytes as the one that was written is not out of date.
void outdate(InstanceShadow& instance, const InstanceShadow& written, ByteRange range,
             const Stamp& writer) {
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

/// One touch of one step.
class Judge::Hearing {
 public:
  Hearing(Judge& judge, const Step& step, const Touch& touch, Faults& faults)
      : judge_{judge},
        step_{step},
        touch_{touch},
        faults_{faults},
        stamp_{step.sequence, touch.site, static_cast<uint16_t>(step.track->index),
               static_cast<uint8_t>(touch.device), step.presents} {}

  void hold(const Place& place) const {
    const Use use = touch_.use;
    const bool reaches = readsMemory(use) || writesMemory(use);
    if (place.instance == nullptr) {
      if (reaches) blame(place, place.range, {.kind = Kind::absentInstance, .other = place.owner});
      return;
    }
    checkPeer(place);
    if (reaches)
      place.instance->shared.forEachSet(place.range,
                                        [&](ByteRange part, bool) { checkOrder(place, part); });
    if (!place.shadow.knowsContents) return;
    if (use == Use::blend || (readsMemory(use) && use != Use::load)) checkContents(place);
    if (use == Use::discard) change(place, place.range, std::nullopt);
    if (use == Use::write || use == Use::paint || use == Use::copyTo) define(place);
  }

 private:
  void blame(const Place& place, ByteRange part, Fault fault) const {
    fault.slot = slotOf(touch_.address);
    fault.device = touch_.device;
    fault.use = touch_.use;
    fault.site = touch_.site;
    faults_.add(fault, place.inResource(part));
  }

  static Fault involving(Kind kind, const Stamp& other) {
    return {.kind = kind,
            .other = DeviceIndex{other.device},
            .otherSite = other.site,
            .otherPresents = other.presents};
  }

  void checkPeer(const Place& place) const {
    if (!place.shadow.local || place.owner == touch_.device) return;
    if (const char* lacked = lackedFeature(touch_.use, judge_.group_.options().peerFeatures)) {
      blame(place, place.range,
            {.kind = Kind::forbiddenPeer,
             .other = place.owner,
             .detail = judge_.sites_.intern(lacked)});
    }
  }

  void checkOrder(const Place& place, ByteRange range) const {
    const auto compareWith = [&](const std::map<uint32_t, ByteMap<Stamp>>& tracks, bool areWrites) {
      for (const auto& [track, accesses] : tracks) {
        const uint64_t known = step_.track->clock[track];
        if (track == stamp_.track) continue;
        accesses.forEachSet(range, [&](ByteRange part, const Stamp& other) {
          const bool oneDevice =
              other.device == stamp_.device && !other.presents && !stamp_.presents;
          if (oneDevice || other.sequence <= known) return;
          Fault fault = involving(Kind::race, other);
          fault.otherWrites = areWrites;
          blame(place, part, fault);
        });
      }
    };
    InstanceShadow& instance = *place.instance;
    const bool writes = writesMemory(touch_.use);
    compareWith(instance.lastWrites, true);
    if (writes) compareWith(instance.lastReads, false);
    (writes ? instance.lastWrites : instance.lastReads)[stamp_.track].assign(range, stamp_);
  }

  void checkContents(const Place& place) const {
    const bool looks = touch_.use != Use::copyFrom;
    place.instance->contents.forEach(place.range, [&](ByteRange part, const Contents* contents) {
      if (contents == nullptr) {
        if (looks) checkUnwritten(place, part);
      } else if (contents->state == State::missing && looks) {
        Fault fault = involving(Kind::missingTransfer, contents->writer);
        fault.detail = contents->source;
        blame(place, part, fault);
      } else if (contents->state == State::stale && place.owner == touch_.device &&
                 touch_.use != Use::compose) {
        // Where instances are composed, each is meant to lack what the others hold.
        blame(place, part, involving(Kind::staleRead, contents->writer));
      }
    });
  }

  void checkUnwritten(const Place& place, ByteRange range) const {
    bool elsewhere = false;
    forEachWriteElsewhere(place, range, step_.sequence, [&](ByteRange part, const Stamp& writer) {
      elsewhere = true;
      blame(place, part, involving(Kind::missingTransfer, writer));
    });
    if (!elsewhere && step_.presents) blame(place, range, {.kind = Kind::missingTransfer});
  }

  void change(const Place& place, ByteRange range, const std::optional<Contents>& contents) const {
    const bool outdates =
        contents && contents->state == State::written && place.owner == touch_.device;
    const DeviceMask absent{place.shadow.owners.bits() & ~step_.party.bits()};
    judge_.pending_.push_back({&place.shadow, place.owner, range, contents, step_.sequence,
                               step_.party.count() > 1, outdates ? absent : DeviceMask{}});
  }

  /// A copy gives each byte the state of its source.
  void define(const Place& target) const {
    uint64_t next = target.range.offset;
    const auto writtenUpTo = [&](uint64_t end) {
      if (end > next) change(target, {next, end - next}, Contents{.writer = stamp_});
      next = end;
    };
    const Address first =
        touch_.source + (target.inResource(target.range).offset - offsetOf(touch_.address));
    const auto carry = [&](const Place& source) {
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
                source, part, step_.sequence, [&](ByteRange missed, const Stamp& writer) {
                  change(target, inTarget(missed), Contents{State::missing, sourceName(), writer});
                });
          });
    };
    if (touch_.source != Address{})
      judge_.shadows_.forEachPlace(touch_.device, first, target.range.bytes, carry);
    writtenUpTo(target.range.end());
  }

  Site sourceName() const {
    const Subject& source = *judge_.group_.addresses().owner(touch_.source).resource;
    return judge_.sites_.intern(describe(source.kind, judge_.group_.reporter().nameOf(source)));
  }

  Judge& judge_;
  const Step& step_;
  const Touch& touch_;
  Faults& faults_;
  Stamp stamp_;
};

Judge::Judge(Group& group, Sites& sites) : group_{group}, sites_{sites}, shadows_{group.size()} {}

void Judge::bind(Address resource, DeviceIndex device, ByteRange range, const Memory* memory,
                 DeviceIndex owner, uint64_t memoryOffset) {
  // A single device can neither race with another nor miss its writes.
  if (group_.size() == 1) return;
  const std::lock_guard lock{mutex_};
  shadows_.bind(resource, device, range, memory, owner, memoryOffset);
}

void Judge::share(const Memory& memory) {
  const std::lock_guard lock{mutex_};
  shadows_.share(memory);
}

void Judge::forget(Address resource) {
  const std::lock_guard lock{mutex_};
  shadows_.forget(resource);
}

void Judge::forget(const Memory& memory) {
  const std::lock_guard lock{mutex_};
  if (const Shadow* shadow = shadows_.find(memory))
    std::erase_if(pending_, [shadow](const Change& change) { return change.shadow == shadow; });
  shadows_.forget(memory);
}

void Judge::begin(const Step& step) {
  const std::lock_guard lock{mutex_};
  // Devices do not wait for a present, so they may be in the middle of a later command.
  commit([&](uint64_t sequence) {
    return step.presents ? sequence < step.sequence : sequence != step.sequence;
  });
}

void Judge::commit(const std::function<bool(uint64_t)>& isDue) {
  for (const auto& [shadow, owner, range, contents, sequence, joint, outdates] : pending_) {
    if (!isDue(sequence)) continue;
    InstanceShadow& instance = shadow->instances[number(owner)];
    if (joint && contents && contents->state == State::written)
      complete(instance, range, *contents);
    else
      instance.contents.assign(range, contents);
    for (const DeviceIndex other : outdates)
      outdate(shadow->instances[number(other)], instance, range, contents->writer);
  }
  std::erase_if(pending_, [&](const Change& change) { return isDue(change.sequence); });
}

void Judge::forEachConcern(const Step& step, Use use, Address address, uint64_t bytes,
                           const std::function<void(ByteRange)>& visit) {
  const std::lock_guard lock{mutex_};
  shadows_.forEachPlace(step.track->device, address, bytes, [&](const Place& place) {
    const auto concerns = [&](ByteRange part, const auto&...) { visit(place.inResource(part)); };
    if (place.instance == nullptr || (use == Use::write && !step.party.covers(place.shadow.owners)))
      return concerns(place.range);
    place.instance->shared.forEachSet(place.range, concerns);
    if (!place.shadow.knowsContents) return;
    place.instance->contents.forEach(place.range, [&](ByteRange part, const Contents* contents) {
      if (contents == nullptr && use == Use::read)
        forEachWriteElsewhere(place, part, step.sequence, concerns);
      else if (contents == nullptr || contents->state != State::written)
        concerns(part);
    });
  });
}

void Judge::judge(const Step& step, Faults& faults) {
  const std::lock_guard lock{mutex_};
  for (const Touch& touch : step.touches) {
    const Hearing hearing{*this, step, touch, faults};
    shadows_.forEachPlace(touch.device, touch.address, touch.bytes,
                          [&](const Place& place) { hearing.hold(place); });
  }
}

Traffic Judge::trafficOf(const Step& step) {
  const std::lock_guard lock{mutex_};
  Traffic traffic;
  for (const Touch& touch : step.touches) {
    shadows_.forEachPlace(touch.device, touch.address, touch.bytes, [&](const Place& place) {
      const uint32_t near = number(touch.device);
      const uint32_t far = place.shadow.local ? number(place.owner) : group_.size();
      if (near == far || place.instance == nullptr) return;
      if (readsMemory(touch.use)) traffic[{far, near}] += place.range.bytes;
      if (writesMemory(touch.use)) traffic[{near, far}] += place.range.bytes;
    });
  }
  return traffic;
}

}  // namespace tandem::group::check
