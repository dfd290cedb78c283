#include "devgroup/commands/queries.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "devgroup/execution/executor.hpp"
#include "platform/clock.hpp"

namespace tandem::group {
namespace {

using Values = decltype(Query::values);

/// Gives a query the value that `measure` yields once the work before it is done.
template <class Measure>
void publish(Executor& executor, QueryPool& pool, uint32_t query, const Measure& measure) {
  const DeviceMask executingDevices = executor.executingDevices();
  if (executingDevices.count() > 1 && executor.device() == executingDevices.lowest()) {
    executor.group().reporter().error(
        "Tandem-query-devices", pool.subject,
        fmt::format("query {} is written under device mask {:#x}, but only one device may write it",
                    query, executingDevices.bits()));
  }
  const auto views = static_cast<uint32_t>(std::max<size_t>(executor.views().size(), 1));
  executor.whenFlushed(
      [&executor, executingDevices, measure, range = QueryRange{&pool, query, views}] {
        executor.group().monitor().change([&] {
          const bool last = executor.rendezvous().arrive(executor.device(), executingDevices).last;
          Values values = measure();
          for (Query& entry : range.queries()) {
            if (executor.device() == executingDevices.lowest())
              entry.values = std::exchange(values, {});
            entry.writer = executingDevices.lowest();
            entry.available = last;
          }
        });
      });
}

/// Takes `counter` from the draws to come, and publishes its words.
template <class Counter>
void publishCounter(Executor& executor, QueryPool& pool, uint32_t query, Counter*& counter) {
  publish(executor, pool, query, [source = std::exchange(counter, nullptr)] {
    static_assert(sizeof(Counter) <= sizeof(Values));
    Values values{};
    if (source != nullptr) std::memcpy(values.data(), source, sizeof(Counter));
    return values;
  });
}

size_t wordBytes(VkQueryResultFlags flags) {
  return (flags & VK_QUERY_RESULT_64_BIT) != 0 ? sizeof(uint64_t) : sizeof(uint32_t);
}

void writeWord(std::byte* target, size_t index, uint64_t value, VkQueryResultFlags flags) {
  const size_t bytes = wordBytes(flags);
  // The low word comes first.
  std::memcpy(target + index * bytes, &value, bytes);
}

Awaited describeWait(Reporter& reporter, const QueryRange& range) {
  const std::span queries = range.queries();
  const auto missing = std::ranges::find(queries, false, &Query::available);
  return {snapshotOf(reporter, range.pool->subject),
          fmt::format(", whose query {} no device has written",
                      range.first + (missing - queries.begin()))};
}

}  // namespace

std::span<Query> QueryRange::queries() const {
  const std::span rest =
      std::span{pool->queries}.subspan(std::min<size_t>(first, pool->queries.size()));
  return rest.first(std::min<size_t>(count, rest.size()));
}

VkResult QueryRange::read(Monitor& monitor, std::byte* target, uint64_t stride,
                          VkQueryResultFlags flags) const {
  const auto complete = [this] { return std::ranges::all_of(queries(), &Query::available); };
  if ((flags & VK_QUERY_RESULT_WAIT_BIT) != 0) {
    const Wait wait = hostWait("vkGetQueryPoolResults", [this](Reporter& reporter) {
      return describeWait(reporter, *this);
    });
    monitor.waitUntil(complete, forever, &wait);
  }
  if (monitor.lostAndIdle()) return VK_ERROR_DEVICE_LOST;
  return monitor.inspect([&] {
    for (const Query& query : queries()) {
      const bool write = query.available || (flags & VK_QUERY_RESULT_PARTIAL_BIT) != 0;
      size_t word = 0;
      for (const uint32_t value : setPositions(pool->chosenValues)) {
        if (write) writeWord(target, word, query.values.at(value), flags);
        ++word;
      }
      if ((flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) != 0)
        writeWord(target, word, query.available ? 1 : 0, flags);
      target += stride;
    }
    return complete() ? VK_SUCCESS : VK_NOT_READY;
  });
}

void BeginQuery::replay(Executor& executor) const {
  raster::DrawResults& results = executor.results();
  QueryCounters& counters = executor.newCounters();
  switch (type) {
    case VK_QUERY_TYPE_OCCLUSION: results.samplesPassed = &counters.samples; break;
    case VK_QUERY_TYPE_PIPELINE_STATISTICS: results.statistics = &counters.statistics; break;
    default: results.streams.at(stream) = &counters.stream; break;
  }
}

void EndQuery::replay(Executor& executor) const {
  raster::DrawResults& results = executor.results();
  switch (pool->type) {
    case VK_QUERY_TYPE_OCCLUSION:
      publishCounter(executor, *pool, query, results.samplesPassed);
      break;
    case VK_QUERY_TYPE_PIPELINE_STATISTICS:
      publishCounter(executor, *pool, query, results.statistics);
      break;
    default: publishCounter(executor, *pool, query, results.streams.at(stream)); break;
  }
}

void WriteTimestamp::replay(Executor& executor) const {
  const uint64_t offset = executor.group().clockOffset(executor.device());
  publish(executor, *pool, query, [offset] { return Values{nanosecondsNow() + offset}; });
}

void ResetQueries::replay(Executor& executor) const {
  executor.group().monitor().change([&] {
    if (executor.rendezvous().arrive(executor.device(), executor.executingDevices()).first)
      std::ranges::fill(range.queries(), Query{});
  });
}

void CopyQueries::replay(Executor& executor) const {
  Monitor& monitor = executor.group().monitor();
  if ((flags & VK_QUERY_RESULT_WAIT_BIT) != 0) {
    executor.waitUntil([this] { return std::ranges::all_of(range.queries(), &Query::available); },
                       "vkCmdCopyQueryPoolResults",
                       [this](Reporter& reporter) { return describeWait(reporter, range); });
  }
  if (QueueObserver* observer = executor.observe("vkCmdCopyQueryPoolResults")) {
    const uint64_t words = std::popcount(range.pool->chosenValues) +
                           ((flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) != 0 ? 1 : 0);
    for (size_t index = 0; index < range.queries().size(); ++index)
      observer->onAccess(AccessKind::copyTo, StageAccess::copyWrite, target + index * stride,
                         words * wordBytes(flags));
  }
  range.read(monitor, executor.resolve(target), stride, flags & ~VK_QUERY_RESULT_WAIT_BIT);
  const auto foreign = [&](const Query& query) {
    return query.available && query.writer != executor.device();
  };
  if (monitor.inspect([&] { return std::ranges::any_of(range.queries(), foreign); })) {
    executor.group().reporter().warn(
        "Tandem-foreign-query", range.pool->subject,
        fmt::format("device {} copies results that another device wrote",
                    number(executor.device())));
  }
}

}  // namespace tandem::group
