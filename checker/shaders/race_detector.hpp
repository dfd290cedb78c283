// Finds races between the invocations of one draw or dispatch, barriers that only some invocations
// reach, and reads of unwritten shared memory.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "checker/shaders/access_history.hpp"
#include "checker/shaders/invocation_order.hpp"
#include "jit/abi/context.hpp"

namespace tandem::check {

struct InvocationHazard {
  enum class Kind : uint8_t {
    race,
    /// A race that changes no bit that is used.
    harmlessRace,
    /// Atomics order a write and a read of different workgroups, but one of them is not coherent.
    privateAccess,
    unwrittenSharedMemory,
    divergentBarrier,
  };

  Kind kind{};
  /// As `jit::AccessType::stage`.
  uint8_t stage = 0;
  jit::StorageClass storage{};
  Address address{};
  WordAccess now;
  WordAccess earlier;
  /// For `divergentBarrier`: how many invocations are at the barrier, and how many there are.
  uint32_t arrived = 0;
  uint32_t invocations = 0;
};

/// What the workers of one command share.
struct RaceState {
  /// Forgets the command. No worker may be running.
  void clear();

  std::function<void(const jit::ShaderContext&, const InvocationHazard&)> report;
  AccessHistory history;
  ReleaseLog releases;
  std::atomic<uint64_t> workgroupsStarted = 0;
  /// Differs from that of every other command in the process.
  uint64_t command = newCommand();

 private:
  static uint64_t newCommand();
};

/// Follows the workgroup that one worker thread is running. The calls are those of
/// `jit::ShaderListener`, and throw std::bad_alloc.
class RaceDetector {
 public:
  void startSubgroup(RaceState& state, const jit::ShaderContext& context,
                     const jit::SubgroupStart& start);
  void access(jit::AccessTraits traits, const jit::SubgroupAccess& access);
  void fence(jit::Fence fence) { order_.fence(fence); }
  void arriveAtBarrier(uint32_t barrier, uint32_t lanes);
  void resumeSubgroup(uint32_t firstInvocation);

 private:
  /// One lane's access to one word.
  struct Word {
    WordAccess access;
    Address address;
    /// For a write that is not atomic: the new and the old bits of the bytes that it writes.
    uint32_t value;
    uint32_t oldValue;
    uint8_t unusedBits;
  };
  struct Resource {
    uint32_t slot = 0;
    uint32_t bytes = 0;
    AccessHistory::Directory* pages = nullptr;
  };

  void startWorkgroup(RaceState& state, const jit::SubgroupStart& start);
  const Resource& resourceAt(uint32_t slot);
  void accessSharedMemory(jit::AccessTraits traits, const jit::SubgroupAccess& access);
  void prefetchHistories(const jit::SubgroupAccess& access);
  void accessResources(jit::AccessTraits traits, const jit::SubgroupAccess& access);
  WordAccess describe(jit::AccessTraits traits) const;
  uint32_t invocationIn(uint32_t lane) const;
  /// Takes the place of `check` where nothing in the history can race with the access.
  static void record(WordHistory& history, const Word& word);
  void check(WordHistory& history, Word word, jit::StorageClass storage);
  void remember(WordHistory& history, const Word& word, jit::StorageClass storage) const;
  void report(InvocationHazard hazard);

  RaceState* state_ = nullptr;
  uint64_t command_ = 0;
  const jit::ShaderContext* context_ = nullptr;
  InvocationOrder order_;
  uint8_t stage_ = 0;
  uint32_t invocations_ = 0;
  uint32_t firstInvocation_ = 0;
  std::array<uint32_t, jit::maxLanes> vertices_{};
  /// Cleared where the order of the workgroup's accesses is no longer known.
  bool findsRaces_ = false;
  bool hasUpdatedAtomically_ = false;

  std::span<const uint32_t> sharedWords_;
  std::span<uint32_t> writtenMarks_;
  /// It may hold accesses of earlier workgroups of the command, which count as none.
  std::vector<WordHistory> sharedHistory_;
  std::array<Resource, 8> recentResources_{};

  /// The barrier that the first subgroup has reached, and how many invocations are there.
  uint32_t barrier_ = 0;
  uint32_t arrived_ = 0;
  uint32_t barriersPassed_ = 0;
  /// By subgroup, `barriersPassed_` when it last arrived.
  std::vector<uint32_t> arrivals_;
  bool hasDiverged_ = false;
  /// Sums up the last hazard that was reported, since most repeat in each lane.
  uint64_t lastReport_ = 0;
};

}  // namespace tandem::check
