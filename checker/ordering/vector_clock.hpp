// Vector clocks, as race detectors use them, with a component for each stage of each thread.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include "checker/ordering/stages.hpp"
#include "devgroup/mask.hpp"

namespace tandem::check {

using group::DeviceIndex;
using group::DeviceMask;

/// A *thread* is a sequence of operations in submission order. Its *time* is a counter from 1 that
/// grows at each synchronization command.
struct Thread {
  enum class Kind : uint8_t {
    /// One device's share of one queue.
    queue,
    /// The presents of one queue.
    presents,
    /// The presentation engine's use of one swapchain image, which each acquire ends.
    presentationEngine,
  };

  Kind kind = Kind::queue;
  /// Tells the logical devices of the process apart.
  uint32_t logicalDevice = 0;
  uint32_t queueFamily = 0;
  uint32_t queueIndex = 0;
  DeviceIndex device{};
  /// The device's place among the physical devices of its VkInstance.
  uint32_t physicalDevice = 0;
  /// Set once its logical device or swapchain is destroyed. All that it did is then in the past.
  std::atomic<bool> retired = false;
};

/// How far operations have come ("Execution and Memory Dependencies" in the specification).
enum class Progress : uint8_t {
  executed,
  /// Their writes are available in the device domain.
  available,
  /// Their writes are visible to every access by a device.
  visible,
};

/// For each thread and stage, the time up to which operations have come how far.
class VectorClock {
 public:
  /// Whether the operation that `thread` had at `time` in one of `stages` has come this far.
  bool covers(Progress progress, const Thread& thread, StageSet stages, uint64_t time) const;

  /// Notes that a thread has executed its operations up to `time` in `executed`, and that their
  /// writes in `available` are available.
  void advance(const Thread& thread, uint64_t time, StageSet executed, StageSet available);
  /// Notes that all which has come as far as `from` has come as far as `to`.
  void promote(Progress from, Progress to);
  void join(const VectorClock& other);

  /// True only for equal clocks, though not for all of them.
  bool operator==(const VectorClock&) const = default;

 private:
  /// By `Progress`, then by `Stage`.
  using Times = std::array<uint64_t, size_t{3} * stageCount>;
  struct Component {
    const Thread* thread;
    /// Clocks share these, so that most joins only compare pointers.
    std::shared_ptr<const Times> times;

    bool operator==(const Component&) const = default;
  };

  std::vector<Component>::iterator positionOf(const Thread& thread);

  /// In the order of the threads' addresses.
  std::vector<Component> components_;
};

/// A clock for each of 64 keys, such as the stages. Keys with equal clocks share one.
class ClockSet {
 public:
  /// The clock of the key whose bit this is.
  const VectorClock& at(uint64_t key) const;
  /// Joins the clocks of `keys` into `result`.
  void gather(uint64_t keys, VectorClock& result) const;
  /// Joins `clock` into the clocks of `keys`.
  void raise(uint64_t keys, const VectorClock& clock);

 private:
  struct Entry {
    uint64_t keys;
    VectorClock clock;
  };

  std::vector<Entry> entries_{{~uint64_t{0}, {}}};
};

}  // namespace tandem::check
