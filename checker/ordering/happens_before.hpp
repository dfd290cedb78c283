// The order between threads: the clocks that fences, semaphores, events, barriers and the host pass
// from one to another. There is one for the process, since logical devices can share payloads.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "checker/ordering/thread_clocks.hpp"
#include "devgroup/observer.hpp"

namespace tandem::check {

/// A time on one track of the trace.
struct TracePoint {
  /// 0 where there is no trace.
  uint32_t track = 0;
  uint64_t nanoseconds = 0;
};

/// One signal operation.
struct Signal {
  VectorClock clock;
  TracePoint when;
};

/// Any thread may use it. All of the program's threads count as one host.
class HappensBefore {
 public:
  /// The thread lasts as long as this object, since shadow memory refers to it.
  Thread& addThread();

  /// What the host's next submission or signal follows.
  VectorClock hostClock();
  /// Returns what the host's accesses to memory follow from now on.
  VectorClock joinHost(const VectorClock& clock);

  /// Comes before the object's value is raised.
  void signal(group::ObservedSync& object, uint64_t value, const Signal& signal);
  /// The signal that ends a wait for `value`. It comes after the object was seen to reach that.
  Signal signalFor(group::ObservedSync& object, uint64_t value);
  /// Lets the sync file with this key stand for the signal of `source` to `value`.
  void exportSyncFile(group::ObservedSync& source, uint64_t value, uint64_t sharedKey);
  /// The host may poll a sync file unseen, so its accesses to memory follow the file's signal. So
  /// do its submissions, unless it has imported the file by then.
  void signalSyncFile(uint64_t sharedKey, const VectorClock& clock);
  void importSyncFile(uint64_t sharedKey);

  /// Keeps the first scope of an event for the commands that wait for it.
  void setEvent(group::ObservedSync& event, ThreadPoint point);
  ThreadPoint pointOf(group::ObservedSync& event);

  /// A barrier that spans `devices` of one queue. Each leaves its point when it arrives, and takes
  /// those of the others once all have arrived.
  void arrive(const ThreadPoint& point, DeviceMask devices);
  void depart(const Thread& thread, DeviceMask devices, std::vector<ThreadPoint>& others);

 private:
  struct History;
  struct ObjectData;

  const std::shared_ptr<History>& historyOf(group::ObservedSync& object);
  std::shared_ptr<History> sharedHistory(uint64_t sharedKey);

  std::mutex mutex_;
  std::deque<Thread> threads_;
  VectorClock host_;
  /// The signals of all sync files, and by key those that `host_` is still to take.
  VectorClock syncFileSignals_;
  std::map<uint64_t, VectorClock> unimportedSyncFiles_;
  /// By `ObservedSync::sharedKey`. A file descriptor may outlive every object that stood for it, so
  /// the latest few are also kept alive.
  std::map<uint64_t, std::weak_ptr<History>> shared_;
  std::deque<std::shared_ptr<History>> latestShared_;
  /// All signals of shared payloads, any of which another process may have waited for.
  VectorClock sharedSignals_;
  /// The points that have arrived at barriers and not been taken. The key is the logical device,
  /// the queue's family and index, the sender and the receiver.
  std::map<std::array<uint32_t, 5>, std::deque<ThreadPoint>> atBarriers_;
};

}  // namespace tandem::check
