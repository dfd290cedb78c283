// TBB ends the process if it cannot start a thread that it wants. So its workers are started here,
// before it wants them, and only as many as the system has just been seen to allow.
#pragma once

#include <cstdint>

namespace tandem::raster {

/// One arena's share of the process's workers, for as long as this object lives.
class WorkerDemand {
 public:
  explicit WorkerDemand(uint32_t workers);
  ~WorkerDemand();
  WorkerDemand(const WorkerDemand&) = delete;
  WorkerDemand& operator=(const WorkerDemand&) = delete;

  /// Comes before each use of the arena, and is cheap once the workers exist. Where the process may
  /// not have them all, this limits TBB to fewer and warns.
  static void startWorkers();

 private:
  uint32_t workers_;
};

}  // namespace tandem::raster
