// Happens-before between the invocations of one draw or dispatch ("Memory Model" in the
// specification). It errs only towards order, so that a race that it implies is real.
//
// Within a workgroup, a logical clock and the times of the last barriers decide. Order through
// atomics uses scalar (Lamport) timestamps in place of vector clocks: each release gets the next
// number, an atomic write publishes the newest release before it, and an acquire takes on the
// newest that it has observed. An access is then ordered before an invocation if a release that
// covers the access is no newer than what the invocation has acquired. The invocations of a
// subgroup share their releases and acquires.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "checker/shaders/access_history.hpp"
#include "jit/abi/shader_events.hpp"

namespace tandem::check {

/// The releases of all workgroups of one command. Workers share it.
class ReleaseLog {
 public:
  struct Release {
    uint32_t timestamp = 0;
    /// It covers the accesses of its subgroup before `time`, and those of the whole workgroup
    /// before `barrierTime`.
    uint32_t time = 0;
    uint32_t barrierTime = 0;
    uint16_t subgroup = 0;
    uint8_t storageClasses = 0;
  };

  /// Returns the timestamp that it gives the release.
  uint32_t add(uint32_t workgroup, Release release);
  /// Whether a release no newer than `acquired` covers an access. `subgroup` is the access's, or
  /// `anySubgroup`.
  bool covers(WordAccess access, uint32_t subgroup, jit::StorageClass storage, uint32_t acquired);
  static constexpr uint32_t anySubgroup = UINT32_MAX;

  /// These two keep the newest release of device scope that atomic writes to an address have
  /// published. Addresses with the same hash share it.
  void publish(Address address, uint32_t timestamp);
  uint32_t published(Address address) { return publishedAt(address); }

  /// No worker may be running.
  void clear();

 private:
  static constexpr uint32_t hashBits = 12;

  std::atomic<uint32_t>& publishedAt(Address address);

  std::mutex mutex_;
  uint32_t newest_ = 0;
  std::unordered_map<uint32_t, std::vector<Release>> byWorkgroup_;
  std::array<std::atomic<uint32_t>, 1U << hashBits> published_{};
};

enum class Order : uint8_t { none, byAtomics, byBarrier };

/// What is ordered before the running subgroup of one workgroup.
class InvocationOrder {
 public:
  void startWorkgroup(ReleaseLog& log, uint32_t workgroup, const jit::SubgroupStart& start);
  void switchTo(uint32_t firstInvocation) { subgroup_ = firstInvocation >> laneShift_; }

  void fence(jit::Fence fence);
  /// All subgroups have reached a control barrier.
  void passBarrier();
  /// The next two matter only if this is true.
  bool usesAtomics() const { return usesAtomics_; }
  void onAtomicWrite(jit::StorageClass storage, Address address);
  void afterAtomicRead(jit::StorageClass storage, Address address);

  uint32_t workgroup() const { return workgroup_; }
  uint32_t subgroup() const { return subgroup_; }
  /// Once it is `WordAccess::maxTime`, later accesses can no longer be told apart.
  uint32_t time() const { return time_; }
  /// The subgroup of an access, or `ReleaseLog::anySubgroup`.
  uint32_t subgroupOf(WordAccess access) const {
    const uint32_t invocation = access.invocation;
    if (invocation < WordAccess::firstSubgroup)
      return isVertexStage_ ? 0 : invocation >> laneShift_;
    return invocation == WordAccess::severalSubgroups ? ReleaseLog::anySubgroup
                                                      : invocation - WordAccess::firstSubgroup;
  }

  /// An access to shared memory that is `packed` to less than this can race no more: a barrier has
  /// ordered it, or it belongs to an earlier workgroup.
  uint64_t sharedMemoryHorizon() const {
    WordAccess horizon;
    horizon.workgroup = workgroup_;
    horizon.time = all_.writesOrdered[static_cast<size_t>(jit::StorageClass::shared)];
    return horizon.packed();
  }

  /// What orders `earlier` before `now`, an access of the running subgroup. Program order counts as
  /// a barrier.
  Order between(WordAccess earlier, WordAccess now, jit::StorageClass storage) const {
    const bool sameWorkgroup = earlier.workgroup == workgroup_;
    // A vertex shader may run more than once for a vertex.
    if (earlier.invocation == now.invocation && (sameWorkgroup || isVertexStage_))
      return Order::byBarrier;
    if (sameWorkgroup &&
        (all_.orders(earlier, storage) ||
         (subgroupOf(earlier) == subgroup_ && subgroups_[subgroup_].orders(earlier, storage))))
      return Order::byBarrier;
    return usesAtomics_ && followsRelease(earlier, now, storage) ? Order::byAtomics : Order::none;
  }

 private:
  /// The newest release that counts within the workgroup, and the newest of device scope.
  struct Timestamps {
    uint32_t workgroup = 0;
    uint32_t device = 0;

    void merge(Timestamps other);
  };

  /// What a subgroup, or the whole workgroup, has synchronized.
  struct Scope {
    /// A control barrier is enough after a read or an atomic. A write needs a fence too.
    bool orders(WordAccess access, jit::StorageClass storage) const {
      const bool needsFence = access.writes != 0 && access.atomic == 0;
      return access.time < (needsFence ? writesOrdered[static_cast<size_t>(storage)] : barrierTime);
    }
    void fence(uint32_t time, uint8_t storageClasses);
    void passBarrier(uint32_t time);

    uint32_t barrierTime = 0;
    /// By storage class: the time of the last fence, and the time before which writes are ordered.
    std::array<uint32_t, jit::storageClassCount> fenceTimes{};
    std::array<uint32_t, jit::storageClassCount> writesOrdered{};
    Timestamps released;
    /// What atomic reads have seen, and a later acquire will take on.
    Timestamps observed;
    uint32_t acquired = 0;
  };

  uint32_t tick();
  bool followsRelease(WordAccess earlier, WordAccess now, jit::StorageClass storage) const;

  ReleaseLog* log_ = nullptr;
  uint32_t workgroup_ = 0;
  uint32_t subgroup_ = 0;
  uint32_t laneShift_ = 0;
  uint32_t time_ = 0;
  bool isVertexStage_ = false;
  bool usesAtomics_ = false;
  bool vulkanMemoryModel_ = false;
  Scope all_;
  std::vector<Scope> subgroups_;
  /// The newest release that an atomic write of this workgroup has published, at any address.
  uint32_t published_ = 0;
};

}  // namespace tandem::check
