#include "rasterizer/scheduling/worker_pool.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <atomic>

#include "platform/floating_point.hpp"
#include "platform/machine.hpp"
#include "rasterizer/scheduling/scratch.hpp"
#include "rasterizer/scheduling/worker_threads.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" [[gnu::weak, gnu::visibility("default")]] void __tsan_acquire(void*);
extern "C" [[gnu::weak, gnu::visibility("default")]] void __tsan_release(void*);
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace tandem::raster {
namespace {

/// TBB orders the work on its way to the workers and back, but out of ThreadSanitizer's sight. So
/// this file is never instrumented, and tells the sanitizer, if the process has it.
void handOver(void* place) {
  if (__tsan_release != nullptr) __tsan_release(place);
}

void takeOver(void* place) {
  if (__tsan_acquire != nullptr) __tsan_acquire(place);
}

}  // namespace

WorkStealingRanges::WorkStealingRanges(size_t count, uint32_t threads) : ranges_(threads) {
  for (size_t index = 0; index < threads; ++index) {
    ranges_[index].begin = count * index / threads;
    ranges_[index].end = count * (index + 1) / threads;
  }
}

void WorkStealingRanges::take(const std::function<void(size_t)>& work) {
  const auto own = static_cast<size_t>(std::max(tbb::this_task_arena::current_thread_index(), 0));
  for (size_t distance = 0; distance < ranges_.size(); ++distance) {
    Range& range = ranges_[(own + distance) % ranges_.size()];
    while (range.taken++ < range.end - range.begin)
      work(distance == 0 ? range.begin + range.fromFront++ : range.end - ++range.fromBack);
  }
}

struct WorkerPool::Arena : tbb::task_arena {
  explicit Arena(uint32_t threads) : task_arena{static_cast<int>(threads)}, demand{threads - 1} {}

  WorkerDemand demand;
};

WorkerPool::WorkerPool(WorkerPoolOptions options)
    : options_{std::move(options)}, scratch_{ScratchPool::shared()} {
  // TBB has no more threads than that to give, and would complain on stderr.
  const auto cores = static_cast<uint32_t>(tbb::info::default_concurrency());
  options_.threads = std::min(options_.threads == 0 ? usableCores() : options_.threads, cores);
  arena_ = std::make_unique<Arena>(options_.threads);
}

WorkerPool::~WorkerPool() = default;

void WorkerPool::onWorkers(size_t count, const std::function<void()>& work) {
  char start = 0;
  char end = 0;
  const auto run = [&](size_t) {
    takeOver(&start);
    const ShaderFloatingPointMode mode;
    work();
    handOver(&end);
  };
  handOver(&start);
  const size_t workers = std::min<size_t>(count, threads());
  if (workers == 1) run(0);
  if (workers > 1) {
    WorkerDemand::startWorkers();
    arena_->execute([&] { tbb::parallel_for(size_t{0}, workers, run, tbb::simple_partitioner{}); });
  }
  takeOver(&end);
}

void WorkerPool::parallelFor(size_t count, const std::function<void(size_t)>& work) {
  WorkStealingRanges entries{count, threads()};
  onWorkers(count, [&] { entries.take(work); });
}

}  // namespace tandem::raster
