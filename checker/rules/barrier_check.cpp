#include "checker/rules/barrier_check.hpp"

#include <algorithm>

#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using group::Dependency;

bool isExternalFamily(uint32_t family) {
  return family == VK_QUEUE_FAMILY_EXTERNAL || family == VK_QUEUE_FAMILY_FOREIGN_EXT;
}

bool isReadOnly(VkImageLayout layout) {
  return layout == VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL ||
         layout == VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL ||
         layout == VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL ||
         layout == VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL ||
         layout == VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL;
}

/// One half of a queue family ownership transfer, or neither.
enum class Transfer : uint8_t { none, release, acquire };

Transfer transferOf(const Dependency& entry, const Thread& thread, bool exclusive) {
  const uint32_t from = entry.sourceQueueFamily;
  const uint32_t to = entry.destinationQueueFamily;
  if (from == to) return Transfer::none;
  if (isExternalFamily(to)) return Transfer::release;
  if (isExternalFamily(from)) return Transfer::acquire;
  if (!exclusive || from == VK_QUEUE_FAMILY_IGNORED || to == VK_QUEUE_FAMILY_IGNORED)
    return Transfer::none;
  return from == thread.queueFamily ? Transfer::release : Transfer::acquire;
}

/// The scopes of one entry.
struct Scopes {
  /// The first synchronization scope. It has writes as available only if the entry is global.
  VectorClock first;
  /// The stages whose writes are in the first access scope.
  StageSet writingStages = 0;
  /// The second synchronization scope, and the second access scope.
  StageSet stages = 0;
  AccessSet accesses = 0;
  /// The threads that the first access scope is limited to. A chain adds only order for others.
  std::span<const ThreadPoint* const> sources;

  /// What is lacking for a write to be available once the entry's availability operation has run.
  Lack lackOf(const WriteRecord& write) const {
    const Lack lack = lackBeforeWrite({first, first}, write);
    const bool named = (writingStages & bitOf(stageOf(write.record.access))) != 0;
    const auto isWriter = [&write](const ThreadPoint* source) {
      return source->thread == write.record.thread;
    };
    return lack == Lack::availability && named && std::ranges::any_of(sources, isWriter)
               ? Lack::nothing
               : lack;
  }
};

/// A buffer or image barrier that writes nothing.
class AvailabilityUpdate final : public MemoizedUpdate<> {
 public:
  AvailabilityUpdate(const Scopes& scopes, const Availability& barrier)
      : scopes_{scopes}, barrier_{barrier} {}

 private:
  bool isCovered(const WriteRecord& write) const {
    const bool forDevices = (barrier_.visibleTo & bitOf(StageAccess::host)) == 0;
    if (forDevices && covers(scopes_.first, Progress::visible, write.record)) return true;
    return std::ranges::any_of(write.barriers, [this](const Availability& known) {
      return known.thread == barrier_.thread && (barrier_.stages & ~known.stages) == 0 &&
             (barrier_.visibleTo & ~known.visibleTo) == 0;
    });
  }

  void compute(const ByteState& before, Outcome& result) override {
    if (std::ranges::all_of(before.writes, [this](const auto& write) { return isCovered(write); }))
      return;
    ByteState after = before;
    for (WriteRecord& write : after.writes) {
      if (isCovered(write)) continue;
      if (scopes_.lackOf(write) == Lack::nothing)
        write.barriers.push_back(barrier_);
      else
        result.settled = false;
    }
    become(std::move(after), result);
  }

  const Scopes& scopes_;
  Availability barrier_;
};

/// A layout transition or an ownership transfer, in the memory that one device is bound to.
class TransitionUpdate final : public MemoizedUpdate<AccessOutcome> {
 public:
  struct Description {
    const Dependency& entry;
    const Scopes& scopes;
    Availability barrier;
    AccessRecord record;
    Hazard hazard;
    Transfer transfer;
    bool exclusive;
    bool wholeImage;
    /// The devices whose earlier accesses their own part of the command follows.
    DeviceMask partners;
  };

  TransitionUpdate(const Description& description, HazardList& hazards)
      : given_{description}, hazards_{hazards} {}

  void apply(const InstanceRange& place) {
    place_ = &place;
    place.states().update(place.range, *this);
  }

 private:
  bool isOwnQueue(const Thread& thread) const {
    const Thread& own = *given_.record.thread;
    return thread.kind == own.kind && thread.logicalDevice == own.logicalDevice &&
           thread.queueFamily == own.queueFamily && thread.queueIndex == own.queueIndex;
  }

  bool isPartner(const AccessRecord& other) const {
    return isOwnQueue(*other.thread) && given_.partners.has(other.thread->device);
  }

  bool discards() const {
    return given_.entry.changesLayout() && given_.entry.oldLayout == VK_IMAGE_LAYOUT_UNDEFINED;
  }

  void findHazards(const ByteState& state, std::vector<Hazard>& hazards) const {
    for (const WriteRecord& write : state.writes) {
      // The transitions of one queue run in the order of submission.
      const bool inOrder = write.record.access == StageAccess::transition &&
                           write.record.thread == given_.record.thread;
      const Lack lack =
          inOrder || isPartner(write.record) ? Lack::nothing : given_.scopes.lackOf(write);
      if (lack != Lack::nothing) hazards.push_back(given_.hazard.racing(write.record, true, lack));
    }
    for (const AccessRecord& read : state.reads) {
      if (!covers(given_.scopes.first, Progress::executed, read) && !isPartner(read) &&
          (!read.approximate || given_.wholeImage))
        hazards.push_back(given_.hazard.racing(read, false, Lack::order));
    }
    const Thread* owner = state.ownership.owner;
    const Thread& own = *given_.record.thread;
    if (given_.transfer == Transfer::acquire && owner != nullptr && !state.ownership.released &&
        !discards() && !state.contents.isUndefined() && !place_->allocation->borrowed &&
        (owner->logicalDevice != own.logicalDevice || owner->queueFamily != own.queueFamily))
      hazards.push_back(given_.hazard.trespassing(state.ownership));
  }

  void compute(const ByteState& before, AccessOutcome& result) override {
    const AccessRecord& record = given_.record;
    const auto isThisCommand = [&](const WriteRecord& write) {
      return write.record.access == StageAccess::transition && isOwnQueue(*write.record.thread) &&
             write.record.sequence == record.sequence;
    };
    ByteState after{
        .contents = before.contents, .ownership = before.ownership, .delivery = before.delivery};
    if (std::ranges::any_of(before.writes, isThisCommand)) {
      after.writes = before.writes;
      after.writes.front().barriers.push_back(given_.barrier);
    } else {
      findHazards(before, result.hazards);
      result.notable = !result.hazards.empty();
      after.writes = {{record, {given_.barrier}}};
    }
    after.readOnlyLayout =
        given_.entry.changesLayout() ? isReadOnly(given_.entry.newLayout) : before.readOnlyLayout;
    if (discards()) {
      after.contents = {Contents::State::discarded, record.thread->device, record.site,
                        record.sequence};
      if (before.contents.isUndefined()) after.contents = before.contents;
      after.ownership = {};
      after.delivery = Delivery::unread;
    }
    if (given_.transfer != Transfer::none)
      after.ownership = {record.thread, given_.exclusive, given_.transfer == Transfer::release};
    become(std::move(after), result);
  }

  void note(const Outcome& outcome, ByteRange range) override {
    for (const Hazard& hazard : static_cast<const AccessOutcome&>(outcome).hazards)
      hazards_.add(hazard, place_->inResource(range));
  }

  const Description& given_;
  HazardList& hazards_;
  const InstanceRange* place_ = nullptr;
};

class BarrierCheck {
 public:
  BarrierCheck(HazardDetector& detector, ThreadClocks& clocks,
               std::span<const ThreadPoint* const> own, std::span<const ThreadPoint> peers,
               std::span<const Dependency> entries, CommandSite site)
      : detector_{detector},
        state_{detector.state()},
        clocks_{clocks},
        own_{own},
        peers_{peers},
        entries_{entries},
        site_{site} {
    if (peers.empty()) return;
    everyone_.assign(own.begin(), own.end());
    for (const ThreadPoint& peer : peers) everyone_.push_back(&peer);
  }

  void run() {
    // No entry chains with another of the same command, so all first scopes are taken beforehand.
    scopes_.reserve(entries_.size());
    for (size_t index = 0; index < entries_.size(); ++index)
      scopes_.push_back(index > 0 && isAlike(index - 1, index) ? scopes_.back()
                                                               : scopesOf(entries_[index]));
    const bool namesResources = std::ranges::any_of(
        entries_, [](const auto& entry) { return entry.resource != Address{}; });
    if (namesResources) {
      const auto lock = detector_.lock();
      for (size_t index = 0; index < entries_.size(); ++index)
        if (entries_[index].resource != Address{}) applyToResource(index);
    }
    bool reachesHost = false;
    for (size_t index = 0; index < entries_.size(); ++index) {
      if (entries_[index].automatic || (index > 0 && isAlike(index - 1, index))) continue;
      const Scopes& scopes = scopes_[index];
      const AccessSet accesses = entries_[index].resource == Address{} ? scopes.accesses : 0;
      clocks_.depend(scopes.first, scopes.stages, accesses);
      reachesHost = reachesHost || (accesses & bitOf(StageAccess::host)) != 0;
    }
    clocks_.tick();
    if (!reachesHost) return;
    const auto lock = detector_.lock();
    state_.process.host.makeVisible(clocks_.beforeVisibility(StageAccess::host));
  }

 private:
  static bool spansDevices(const Dependency& entry) { return group::spansDevices({&entry, 1}); }

  bool isAlike(size_t one, size_t other) const {
    const auto masksOf = [this](size_t index) {
      const Dependency& entry = entries_[index];
      return std::tuple{entry.source.stages,
                        entry.source.accesses,
                        entry.destination.stages,
                        entry.destination.accesses,
                        entry.flags,
                        entry.resource == Address{},
                        entry.automatic};
    };
    return masksOf(one) == masksOf(other);
  }

  std::span<const ThreadPoint* const> sourcesOf(const Dependency& entry) const {
    return !peers_.empty() && spansDevices(entry) ? everyone_ : own_;
  }

  Scopes scopesOf(const Dependency& entry) const {
    const StageSet writing = writingStagesOf(accessScopeOf(entry.source));
    return {firstScope(sourcesOf(entry), firstScopeOf(entry.source.stages),
                       entry.resource == Address{} ? writing : 0),
            writing, secondScopeOf(entry.destination.stages), accessScopeOf(entry.destination),
            sourcesOf(entry)};
  }

  /// The scopes between which an entry's transition or ownership transfer runs.
  Scopes transitionScopes(size_t index, Transfer transfer) const {
    const Dependency& entry = entries_[index];
    Scopes scopes = scopes_[index];
    // "Queue Family Ownership Transfer" gives the inner side of each half no stages of its own.
    if (transfer == Transfer::release) scopes.stages = everyStage;
    if (transfer == Transfer::acquire) scopes.first = firstScope(sourcesOf(entry), everyStage, 0);
    for (size_t other = 0; other < entries_.size(); ++other) {
      // The entries of one vkCmdPipelineBarrier share their stages, and make up one dependency.
      const Dependency& global = entries_[other];
      const bool sameStages = global.source.stages == entry.source.stages &&
                              global.destination.stages == entry.destination.stages;
      if (global.resource != Address{}) break;
      if (!entry.automatic && !sameStages) continue;
      scopes.first.join(scopes_[other].first);
      scopes.stages |= scopes_[other].stages;
      scopes.accesses |= scopes_[other].accesses;
    }
    // After the implicit dependency out of a render pass, drivers let attachment stages chain on.
    if (entry.automatic && entry.source.stages != VK_PIPELINE_STAGE_2_NONE)
      scopes.stages |= bitOf(Stage::lateTests) | bitOf(Stage::colorOutput);
    return scopes;
  }

  void forEachPlace(const Dependency& entry, DeviceIndex device,
                    const std::function<void(const InstanceRange&)>& visit) const {
    const ImageLayout* layout = state_.group.addresses().resourceAt(entry.resource).layout;
    if (layout == nullptr)
      return state_.shadows.forEachInstanceRange(device, entry.resource, entry.bytes, visit);
    forEachSubresource(*layout, entry.subresources, [&](ByteRange range) {
      state_.shadows.forEachInstanceRange(device, entry.resource + range.offset, range.bytes,
                                          visit);
    });
  }

  void applyToResource(size_t index) {
    const Dependency& entry = entries_[index];
    const bool exclusive = state_.group.addresses().resourceAt(entry.resource).exclusive;
    const Transfer transfer = transferOf(entry, clocks_.thread(), exclusive);
    const bool spans = entry.automatic ? group::spansDevices(entries_) : spansDevices(entry);
    const auto forEachDevice = [&](const auto& visit) {
      visit(clocks_.now());
      if (spans) std::ranges::for_each(peers_, visit);
    };
    if (entry.changesLayout() || transfer != Transfer::none) {
      const Scopes scopes = transitionScopes(index, transfer);
      return forEachDevice(
          [&](const ThreadPoint& point) { transition(entry, scopes, transfer, point, spans); });
    }
    const Availability barrier = barrierOf(scopes_[index]);
    AvailabilityUpdate update{scopes_[index], barrier};
    forEachDevice([&](const ThreadPoint& point) {
      forEachPlace(entry, point.thread->device, [&](const InstanceRange& place) {
        if (place.instance != nullptr)
          place.states().update(place.range, update, place.states().tagFor(barrier));
      });
    });
  }

  /// A barrier has the time that follows it.
  Availability barrierOf(const Scopes& scopes) const {
    return {&clocks_.thread(), clocks_.time() + 1, scopes.stages, scopes.accesses};
  }

  /// At a barrier that spans devices, each of them applies the transitions of all.
  void transition(const Dependency& entry, const Scopes& scopes, Transfer transfer,
                  const ThreadPoint& point, bool spans) {
    const CommandContext& command = detector_.command();
    const DeviceIndex device = point.thread->device;
    const Access access{AccessKind::transition, StageAccess::transition, device, site_};
    const group::SlotResource& resource = state_.group.addresses().resourceAt(entry.resource);
    const bool wholeImage = resource.layout != nullptr &&
                            entry.subresources.levelCount >= resource.layout->shape().levels &&
                            entry.subresources.layerCount >= resource.layout->shape().layers;
    const uint32_t partners = command.executingDevices.bits() & ~DeviceMask::only(device).bits();
    TransitionUpdate::Description description{
        entry,
        scopes,
        barrierOf(scopes),
        {point.thread, point.time + 1, command.sequence, site_, StageAccess::transition},
        access.hazardIn(command, slotOf(entry.resource)),
        transfer,
        resource.exclusive,
        wholeImage,
        DeviceMask{spans ? 0 : partners}};
    description.hazard.thread = point.thread;
    description.hazard.keepsLayout = !entry.changesLayout();
    TransitionUpdate update{description, detector_.hazards()};
    forEachPlace(entry, device, [&](const InstanceRange& place) {
      if (entry.changesLayout() && !entry.automatic) detector_.checkReach(access, place);
      if (place.instance == nullptr) return;
      if (entry.changesLayout() && entry.oldLayout == VK_IMAGE_LAYOUT_UNDEFINED)
        state_.lostWork.beforeWrite(place, detector_.hazards());
      update.apply(place);
    });
  }

  HazardDetector& detector_;
  GroupState& state_;
  ThreadClocks& clocks_;
  std::span<const ThreadPoint* const> own_;
  std::span<const ThreadPoint> peers_;
  std::span<const Dependency> entries_;
  CommandSite site_;
  std::vector<const ThreadPoint*> everyone_;
  /// By entry.
  std::vector<Scopes> scopes_;
};

}  // namespace

void applyDependencies(HazardDetector& detector, ThreadClocks& clocks,
                       std::span<const ThreadPoint* const> own, std::span<const ThreadPoint> peers,
                       std::span<const Dependency> dependencies, CommandSite site) {
  BarrierCheck{detector, clocks, own, peers, dependencies, site}.run();
}

}  // namespace tandem::check
