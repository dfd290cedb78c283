// One device's workers.
//
// Every call into rasterizer/ may come from several threads at once, one for each queue, and
// returns when its work is done. It leaves the caller's floating-point state as it was. A failure
// (no memory, code generation) is thrown as a std::exception whose text names the cause.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "base/address.hpp"
#include "jit/abi/time_limit.hpp"
#include "jit/target.hpp"

namespace tandem::raster {

class ScratchPool;

struct WorkerPoolOptions {
  jit::Target target;
  /// 0 stands for the cores that the process may use.
  uint32_t threads = 0;
  /// What shaders see as `DeviceIndex`.
  uint32_t deviceIndex = 0;
  SlotTable slots = nullptr;
  const jit::Ticks* ticks = nullptr;
};

/// Deals indices out among the threads of `onWorkers`. Each starts on a range of its own, the same
/// from one time to the next, so that it finds its memory in its own cache. Then it helps others.
class WorkStealingRanges {
 public:
  WorkStealingRanges(size_t count, uint32_t threads);

  /// Calls `work` with indices until none is left, those of the calling thread's own range first.
  void take(const std::function<void(size_t)>& work);

 private:
  /// Its owner takes from the front, and others from the back.
  struct alignas(64) Range {
    size_t begin = 0;
    size_t end = 0;
    std::atomic<size_t> taken = 0;
    std::atomic<size_t> fromFront = 0;
    std::atomic<size_t> fromBack = 0;
  };

  std::vector<Range> ranges_;
};

class WorkerPool {
 public:
  /// Starts no thread: workers come when there is work.
  explicit WorkerPool(WorkerPoolOptions options);
  ~WorkerPool();
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  const WorkerPoolOptions& options() const { return options_; }
  uint32_t threads() const { return options_.threads; }
  ScratchPool& scratch() const { return *scratch_; }

  /// Calls `work` for each index below `count`, in any order, on the workers and on the calling
  /// thread. `work` must not block.
  void parallelFor(size_t count, const std::function<void(size_t)>& work);

  /// Like `parallelFor`, for work that needs memory of its own: `work` is called once for each
  /// thread that may be of use for `count` items, and shares them out itself.
  void onWorkers(size_t count, const std::function<void()>& work);

 private:
  struct Arena;
  WorkerPoolOptions options_;
  std::unique_ptr<Arena> arena_;
  std::shared_ptr<ScratchPool> scratch_;
};

}  // namespace tandem::raster
