// What one access does to the state of each byte, and the hazards that it meets there.
#pragma once

#include <vector>

#include "checker/ordering/thread_clocks.hpp"
#include "checker/report/hazard.hpp"
#include "checker/shadow/memoized_update.hpp"
#include "checker/shadow/shadow_memory.hpp"

namespace tandem::check {

/// The commands of one thread that are checked together: a dispatch, a render pass between two
/// flushes, or transfers that follow each other with no synchronization.
struct CommandContext {
  const ThreadClocks& clocks;
  /// The first command's number in the order of submission.
  uint64_t sequence = 0;
  /// All the devices that run the commands.
  DeviceMask executingDevices;
  /// The numbers of the commands that began the latest render pass instance, and its subpass.
  uint64_t passStart = 0;
  uint64_t subpassStart = 0;
  /// What the host had waited for when it submitted the commands.
  VectorClock submitted;
};

/// One way in which a command accesses memory.
struct Access {
  AccessKind kind{};
  StageAccess access{};
  /// The device whose bindings lead to the memory.
  DeviceIndex device{};
  CommandSite site = 0;
  PassRole role = PassRole::none;
  Coherence coherence = Coherence::none;
  /// As in `AccessRecord`.
  bool approximate = false;
  /// Whether it is the read of a copy into mappable memory.
  bool readsBack = false;

  bool operator==(const Access&) const = default;

  AccessRecord recordIn(const CommandContext& command) const;
  /// A hazard of no kind yet, which names this access.
  Hazard hazardIn(const CommandContext& command, uint32_t slot) const;
};

/// What the rules need to know of the resource and the memory that are accessed.
struct MemoryTraits {
  bool exclusive = false;
  bool external = false;
  bool mapped = false;
  bool knowsContents = false;
  bool severalInstances = false;

  bool operator==(const MemoryTraits&) const = default;
};

struct AccessOutcome : StateUpdate::Outcome {
  /// Without their slot.
  std::vector<Hazard> hazards;
  /// What a read finds. It is `written` unless that needs a closer look.
  Contents contents{Contents::State::written};
  /// Whether the access may race with an approximate record.
  bool meetsApproximate = false;
};

class AccessUpdate final : public MemoizedUpdate<AccessOutcome> {
 public:
  /// Receives the bytes whose outcome has hazards or doubtful contents.
  using Listener = std::function<void(const AccessOutcome&, ByteRange)>;

  AccessUpdate(const CommandContext& command, const Access& access, MemoryTraits traits);

  bool isFor(const Access& access, MemoryTraits traits) const {
    return access == access_ && traits == traits_;
  }
  void setListener(const Listener& listener) { listener_ = &listener; }
  /// Whether the access would have a hazard, or read doubtful contents, in a byte with this state.
  bool isNotable(const ByteState& state) const;

 private:
  void compute(const ByteState& before, AccessOutcome& result) override;
  void note(const Outcome& outcome, ByteRange range) override;

  /// Fills in all of a result but the next state.
  void inspect(const ByteState& state, AccessOutcome& result) const;
  bool writesTo(const ByteState& state) const;
  /// Whether the two accesses need no dependency.
  bool isImplicitlyOrdered(const AccessRecord& other) const;
  bool trespasses(const ByteState& state) const;
  void recordRead(const ByteState& before, AccessOutcome& result) const;
  void recordWrite(const ByteState& before, AccessOutcome& result) const;

  const CommandContext& command_;
  Access access_;
  MemoryTraits traits_;
  AccessRecord record_;
  Predecessors predecessors_;
  const Listener* listener_ = nullptr;
};

}  // namespace tandem::check
