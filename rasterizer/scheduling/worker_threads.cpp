#include "rasterizer/scheduling/worker_threads.hpp"

#include <fmt/core.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <optional>
#include <thread>

#include "base/log.hpp"
#include "platform/threads.hpp"

namespace tandem::raster {
namespace {

/// Left for queues that get their first work later, and for the program.
constexpr uint32_t spareThreads = 4;

std::atomic<uint32_t> demand = 0;
/// The demand that has been dealt with.
std::atomic<uint32_t> settled = 0;

/// Keeps that many workers busy at once, which makes TBB start them. They then stay.
void occupyWorkers(uint32_t workers) {
  // The program's own tasks may be keeping some.
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds{20};
  std::atomic<uint32_t> arrived = 0;
  const auto awaitOthers = [&](uint32_t) {
    ++arrived;
    while (arrived <= workers && std::chrono::steady_clock::now() < deadline)
      std::this_thread::yield();
  };
  tbb::task_arena{static_cast<int>(workers + 1)}.execute(
      [&] { tbb::parallel_for(0U, workers + 1, awaitOthers, tbb::simple_partitioner{}); });
}

}  // namespace

WorkerDemand::WorkerDemand(uint32_t workers) : workers_{workers} { demand += workers_; }

WorkerDemand::~WorkerDemand() { demand -= workers_; }

void WorkerDemand::startWorkers() {
  if (demand <= settled) return;
  static std::mutex mutex;
  static uint32_t started = 0;
  static std::optional<tbb::global_control> limit;
  const std::lock_guard lock{mutex};
  const uint32_t demanded = demand;
  const uint32_t wanted =
      std::min(demanded, static_cast<uint32_t>(tbb::info::default_concurrency()) - 1);
  if (wanted > started && !limit) {
    const uint32_t possible = countPossibleThreads(
        wanted - started + spareThreads,
        tbb::global_control::active_value(tbb::global_control::thread_stack_size));
    started += possible - std::min(possible, spareThreads);
    if (started < wanted) {
      limit.emplace(tbb::global_control::max_allowed_parallelism, started + 1);
      logWarning(
          fmt::format("the process is near its limit of threads or of memory, so devices "
                      "use {} of {} cores",
                      started + 1, wanted + 1));
    }
    if (started != 0) occupyWorkers(started);
  }
  settled = std::max(settled.load(), demanded);
}

}  // namespace tandem::raster
