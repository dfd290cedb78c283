// One device's share of one queue, or a queue's presents.
#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>

#include "devgroup/execution/executor.hpp"
#include "devgroup/execution/queue.hpp"

namespace tandem::group {

/// One timeline's share of a batch, in the order of the members.
struct DeviceSubmission {
  QueueThread* thread = nullptr;
  std::vector<SemaphoreSubmit> waits;
  std::vector<CommandListSubmit> commands;
  std::function<void()> action;
  std::vector<SemaphoreSubmit> signals;

  // The rest is for the checker.
  std::optional<check::Ticket> ticket;
  std::string labels;
  /// The fence that `action` helps to signal.
  std::shared_ptr<Fence> fence;
};

/// Steps, and the thread that takes them in order. Only this thread ever blocks on a Vulkan object,
/// never a worker.
class QueueThread {
 public:
  QueueThread(Group& group, DeviceRendezvous& rendezvous, DeviceIndex device,
              const std::string& name, std::unique_ptr<check::QueueObserver> probe);
  ~QueueThread();
  QueueThread(const QueueThread&) = delete;
  QueueThread& operator=(const QueueThread&) = delete;

  /// Moves the first of `submissions` here, which cannot fail. A sleeping thread sees it after
  /// `wake`.
  void takeFirst(DeviceSubmissions& submissions);
  void wake();
  void drain();

  check::QueueObserver* probe() const { return probe_.get(); }
  bool idle() const { return done_ == added_; }

 private:
  void serve();
  void waitUntil(const SemaphoreSubmit& use);
  void run(const DeviceSubmission& submission);
  void runOrLoseDevice(const DeviceSubmission& submission);
  void loseDevice(const char* cause);

  Monitor& monitor_;
  std::unique_ptr<check::QueueObserver> probe_;
  Executor executor_;
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::condition_variable drained_;
  DeviceSubmissions submissions_;
  std::atomic<uint64_t> added_ = 0;
  std::atomic<uint64_t> done_ = 0;
  bool closing_ = false;
  std::thread thread_;
};

}  // namespace tandem::group
