// A queue, which is an independent timeline on each device.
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

namespace check {
class QueueObserver;
}

class CommandList;
class Group;
class DeviceRendezvous;
class QueueThread;
struct DeviceSubmission;
using DeviceSubmissions = std::list<DeviceSubmission>;

struct SemaphoreSubmit {
  std::shared_ptr<Semaphore> semaphore;
  /// Ignored for a binary semaphore.
  uint64_t value = 0;
  DeviceIndex device{};
};

struct CommandListSubmit {
  const CommandList* commands = nullptr;
  DeviceMask devices;
  /// The checker's number for its first command.
  uint64_t firstSequence = 0;
};

struct Batch {
  std::vector<SemaphoreSubmit> waits;
  std::vector<CommandListSubmit> commands;
  std::vector<SemaphoreSubmit> signals;
  /// Where set, it runs on `actingDevice` before the signals. What it throws loses the device.
  std::function<void()> action;
  DeviceIndex actingDevice{};

  /// Those that have something to do.
  DeviceMask devices() const;
};

/// Calls come from one thread at a time, and only `waitIdle` blocks.
class Queue {
 public:
  /// Starts no thread: a timeline gets one with its first work. `name` is for the trace.
  Queue(Group& group, std::string name);
  /// Finishes the work that was submitted, unless the device is lost.
  ~Queue();
  Queue(const Queue&) = delete;
  Queue& operator=(const Queue&) = delete;

  /// `fence`, which may be null, awaits these batches and all earlier ones on every device.
  /// If it throws, nothing was submitted.
  void submit(std::vector<Batch> batches, const std::shared_ptr<Fence>& fence);

  /// Runs `work` once the binary semaphores `waits` are signalled. Presents run in order on a
  /// thread of their own, which may block and holds up no device. `work` runs on a lost device too.
  /// What it throws loses the device. Its probe may be null.
  void present(std::span<const std::shared_ptr<Semaphore>> waits,
               std::function<void(check::QueueObserver*)> work);

  /// The program's debug labels, which findings name.
  std::vector<std::string>& labels() { return labels_; }

  /// Awaits presents too. Returns VK_SUCCESS or VK_ERROR_DEVICE_LOST.
  VkResult waitIdle();

 private:
  class CompletionCallback;

  QueueThread& thread(DeviceIndex device);
  /// A step for each device that has something to do.
  DeviceSubmissions splitByDevice(Batch& batch);
  /// To the checker.
  void announce(const Batch& batch, DeviceSubmissions& submissions);
  static void commit(DeviceSubmissions& submissions);
  std::unique_ptr<QueueThread> makeThread(std::optional<DeviceIndex> device);
  void wake();

  Group& group_;
  std::string name_;
  /// Among the queues that the checker knows.
  uint32_t number_;
  std::vector<std::string> labels_;
  std::unique_ptr<DeviceRendezvous> rendezvous_;
  /// By device. Each is null until it is used.
  std::vector<std::unique_ptr<QueueThread>> threads_;
  std::unique_ptr<QueueThread> presents_;
};

}  // namespace tandem::group
