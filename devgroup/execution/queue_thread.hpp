// The thread that runs one device's share of one queue, or a queue's presents.
#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>

#include "devgroup/execution/executor.hpp"
#include "devgroup/execution/queue.hpp"

namespace tandem::group {

/// One device's share of a batch. Its thread does the waits, the commands, the action and the
/// signals, in that order.
struct DeviceSubmission {
  QueueThread* thread = nullptr;
  std::vector<SemaphoreSubmit> waits;
  std::vector<CommandListSubmit> commands;
  std::function<void()> action;
  std::vector<SemaphoreSubmit> signals;

  /// Whether the observer was told of it by `onSubmit`.
  bool announced = false;
  /// The fence that `action` signals once every device has come this far. Null if there is none.
  std::shared_ptr<Fence> fence;
};

/// Runs submissions in order. Only these threads block on Vulkan objects; workers never do.
class QueueThread {
 public:
  /// `device` is empty for the thread of presents.
  QueueThread(Group& group, DeviceRendezvous& rendezvous, QueueId queue,
              std::optional<DeviceIndex> device);
  ~QueueThread();
  QueueThread(const QueueThread&) = delete;
  QueueThread& operator=(const QueueThread&) = delete;

  /// Moves the first of `submissions` here, which cannot fail. A sleeping thread sees it after
  /// `wake`.
  void takeFirst(DeviceSubmissions& submissions);
  void wake();
  /// Blocks until all submissions are done.
  void drain();

  QueueObserver* observer() const { return observer_.get(); }
  SubmissionOrder::Cursor* cursor() const { return cursor_; }
  bool idle() const { return done_ == added_; }

 private:
  void serve();
  void waitForSemaphore(const SemaphoreSubmit& wait);
  void run(const DeviceSubmission& submission);
  void runOrLoseDevice(const DeviceSubmission& submission);
  void loseDevice(const char* cause);

  Monitor& monitor_;
  /// These two are null unless the program is checked or traced.
  SubmissionOrder::Cursor* cursor_;
  std::unique_ptr<QueueObserver> observer_;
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
