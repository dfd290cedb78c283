// A queue of a logical device. Each device runs its share on a thread of its own, so devices are
// ordered with each other only by semaphores, fences and barriers that span them.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "devgroup/mask.hpp"
#include "devgroup/sync/objects.hpp"

namespace tandem::group {

class CommandList;
class Group;
class DeviceRendezvous;
class QueueThread;
struct DeviceSubmission;
using DeviceSubmissions = std::list<DeviceSubmission>;

/// A wait for a semaphore, or a signal of one, by one device.
struct SemaphoreSubmit {
  std::shared_ptr<Semaphore> semaphore;
  /// Ignored for a binary semaphore.
  uint64_t value = 0;
  DeviceIndex device{};
  /// The stages that the wait holds up, or that the signal follows.
  VkPipelineStageFlags2 stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
};

struct CommandListSubmit {
  const CommandList* commands = nullptr;
  DeviceMask devices;
  /// Its first command's number in the order of submission. The queue sets it.
  uint64_t firstSequence = 0;
};

/// One VkSubmitInfo, VkSubmitInfo2 or VkBindSparseInfo.
struct Batch {
  std::vector<SemaphoreSubmit> waits;
  std::vector<CommandListSubmit> commands;
  std::vector<SemaphoreSubmit> signals;
  /// The sparse binds, if any. They run on `actingDevice` before the signals. An exception loses
  /// the device.
  std::function<void()> action;
  DeviceIndex actingDevice{};

  /// The devices that have something to do in the batch.
  DeviceMask devices() const;
};

/// Calls come from one thread at a time, and only `waitIdle` blocks, unless the program is checked.
class Queue {
 public:
  /// Starts no thread: a device gets one with its first work.
  Queue(Group& group, QueueId id);
  /// Finishes the work that was submitted, unless the device is lost.
  ~Queue();
  Queue(const Queue&) = delete;
  Queue& operator=(const Queue&) = delete;

  /// `fence`, which may be null, awaits these batches and all earlier ones on every device.
  /// If it throws, nothing was submitted.
  void submit(std::vector<Batch> batches, const std::shared_ptr<Fence>& fence);

  /// Runs `work` once the binary semaphores `waits` are signalled. Presents run in order on a
  /// thread of their own, which may block and holds up no device. `work` runs on a lost device too.
  /// What it throws loses the device. It gets the observer, which may be null, and the present's
  /// number in the order of submission.
  void present(std::span<const std::shared_ptr<Semaphore>> waits,
               std::function<void(QueueObserver*, uint64_t sequence)> work);

  /// The program's debug labels, which findings name.
  std::vector<std::string>& labels() { return labels_; }

  /// Awaits presents too. Returns VK_SUCCESS or VK_ERROR_DEVICE_LOST.
  VkResult waitIdle();

 private:
  class CompletionCallback;

  QueueThread& thread(DeviceIndex device);
  DeviceSubmissions splitByDevice(Batch& batch);
  /// Gives the batch its place in the order of submission, and tells the observers.
  void announce(const Batch& batch, DeviceSubmissions& submissions);
  static void commit(DeviceSubmissions& submissions);
  std::unique_ptr<QueueThread> makeThread(std::optional<DeviceIndex> device);
  void wake();

  Group& group_;
  QueueId id_;
  std::vector<std::string> labels_;
  std::unique_ptr<DeviceRendezvous> rendezvous_;
  /// By device. Each is null until it is used.
  std::vector<std::unique_ptr<QueueThread>> threads_;
  std::unique_ptr<QueueThread> presents_;
};

}  // namespace tandem::group
