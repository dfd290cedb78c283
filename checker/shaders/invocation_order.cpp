#include "checker/shaders/invocation_order.hpp"

#include <algorithm>
#include <bit>

namespace tandem::check {

using jit::MemoryScope;
using jit::StorageClass;

uint32_t ReleaseLog::add(uint32_t workgroup, Release release) {
  const std::lock_guard lock{mutex_};
  if (newest_ != UINT32_MAX) ++newest_;
  release.timestamp = newest_;
  std::vector<Release>& releases = byWorkgroup_[workgroup];
  if (releases.empty() || releases.back().time != WordAccess::maxTime) releases.push_back(release);
  return newest_;
}

bool ReleaseLog::covers(WordAccess access, uint32_t subgroup, StorageClass storage,
                        uint32_t acquired) {
  const std::lock_guard lock{mutex_};
  const auto found = byWorkgroup_.find(access.workgroup);
  if (found == byWorkgroup_.end()) return false;
  const std::vector<Release>& releases = found->second;
  const uint32_t time = access.time;
  // A search that takes too long, or meets the end of the clock, gives the benefit of the doubt.
  uint32_t stepsLeft = 4096;
  for (auto each = std::ranges::upper_bound(releases, time, {}, &Release::time);
       each != releases.end() && each->timestamp <= acquired; ++each) {
    if (--stepsLeft == 0 || each->time == WordAccess::maxTime) return true;
    if ((each->storageClasses & bitOf(storage)) != 0 &&
        (time < each->barrierTime || subgroup == each->subgroup || subgroup == anySubgroup))
      return true;
  }
  return false;
}

std::atomic<uint32_t>& ReleaseLog::publishedAt(Address address) {
  return published_[static_cast<uint64_t>(address) * 0x9E3779B97F4A7C15 >> (64 - hashBits)];
}

void ReleaseLog::publish(Address address, uint32_t timestamp) {
  std::atomic<uint32_t>& newest = publishedAt(address);
  for (uint32_t known = newest; known < timestamp;) newest.compare_exchange_weak(known, timestamp);
}

void ReleaseLog::clear() {
  if (newest_ == 0) return;
  newest_ = 0;
  byWorkgroup_.clear();
  for (std::atomic<uint32_t>& timestamp : published_) timestamp.store(0, std::memory_order_relaxed);
}

void InvocationOrder::Timestamps::merge(Timestamps other) {
  workgroup = std::max(workgroup, other.workgroup);
  device = std::max(device, other.device);
}

// The specification asks for a fence on both sides of the control barrier. GLSL programs have long
// had one, on either side.
void InvocationOrder::Scope::fence(uint32_t time, uint8_t storageClasses) {
  for (uint32_t storage = 0; storage < jit::storageClassCount; ++storage) {
    if ((storageClasses >> storage & 1) == 0) continue;
    fenceTimes[storage] = time;
    writesOrdered[storage] = std::max(writesOrdered[storage], barrierTime);
  }
}

void InvocationOrder::Scope::passBarrier(uint32_t time) {
  barrierTime = time;
  writesOrdered = fenceTimes;
}

void InvocationOrder::startWorkgroup(ReleaseLog& log, uint32_t workgroup,
                                     const jit::SubgroupStart& start) {
  log_ = &log;
  workgroup_ = workgroup;
  laneShift_ = std::countr_zero(start.laneCount);
  time_ = published_ = 0;
  isVertexStage_ = start.stage == 0;
  usesAtomics_ = start.synchronizesByAtomics != 0;
  vulkanMemoryModel_ = start.vulkanMemoryModel != 0;
  all_ = {};
  subgroups_.assign((start.workgroupInvocations + start.laneCount - 1) >> laneShift_, {});
}

uint32_t InvocationOrder::tick() { return time_ = std::min(time_ + 1, WordAccess::maxTime); }

void InvocationOrder::fence(jit::Fence fence) {
  Scope& own = subgroups_[subgroup_];
  const uint32_t time = tick();
  if (fence.scope >= MemoryScope::subgroup) own.fence(time, fence.storageClasses);
  if (fence.scope >= MemoryScope::workgroup) all_.fence(time, fence.storageClasses);
  if (fence.joinsSubgroup || fence.ofWorkgroupBarrier) own.passBarrier(time);
  if (!usesAtomics_ || fence.scope == MemoryScope::invocation) return;

  const bool ofDevice = fence.scope == MemoryScope::device;
  if (fence.acquires) {
    own.observed.merge(all_.observed);
    own.acquired =
        std::max({own.acquired, own.observed.workgroup, ofDevice ? own.observed.device : 0});
  }
  if (fence.releases) {
    const uint32_t timestamp = log_->add(workgroup_, {.time = time,
                                                      .barrierTime = all_.barrierTime,
                                                      .subgroup = static_cast<uint16_t>(subgroup_),
                                                      .storageClasses = fence.storageClasses});
    own.released.merge({timestamp, ofDevice ? timestamp : 0});
  }
}

void InvocationOrder::passBarrier() {
  all_.passBarrier(tick());
  if (!usesAtomics_) return;
  for (const Scope& subgroup : subgroups_) {
    all_.released.merge(subgroup.released);
    all_.observed.merge(subgroup.observed);
    all_.acquired = std::max(all_.acquired, subgroup.acquired);
  }
}

void InvocationOrder::onAtomicWrite(StorageClass storage, Address address) {
  Timestamps released = subgroups_[subgroup_].released;
  released.merge(all_.released);
  published_ = std::max(published_, released.workgroup);
  if (storage != StorageClass::shared) log_->publish(address, released.device);
}

void InvocationOrder::afterAtomicRead(StorageClass storage, Address address) {
  subgroups_[subgroup_].observed.merge(
      {published_, storage != StorageClass::shared ? log_->published(address) : 0});
}

bool InvocationOrder::followsRelease(WordAccess earlier, WordAccess now,
                                     StorageClass storage) const {
  const Scope& own = subgroups_[subgroup_];
  uint32_t acquired = std::max(own.acquired, all_.acquired);
  // Before the Vulkan memory model, a coherent access needed no acquire to see what was released.
  if (!vulkanMemoryModel_ && now.nonPrivate != 0) {
    acquired = std::max({acquired, own.observed.workgroup, own.observed.device,
                         all_.observed.workgroup, all_.observed.device});
  }
  if (acquired == 0) return false;
  // An atomic with release semantics is traced as a fence and then the atomic, so no release covers
  // the atomic itself.
  return earlier.atomic != 0 || log_->covers(earlier, subgroupOf(earlier), storage, acquired);
}

}  // namespace tandem::check
