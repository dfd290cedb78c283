// Queries. The devices of a group share one pool.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/address.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/sync/monitor.hpp"

namespace tandem::group {

class Executor;

/// One query of a pool. It is guarded by the group's monitor.
struct Query {
  /// The results. Pipeline statistics use all eleven.
  std::array<uint64_t, 11> values{};
  bool available = false;
  DeviceIndex writer{};
};

struct QueryPool {
  const DebugObjectInfo& subject;
  VkQueryType type = VK_QUERY_TYPE_OCCLUSION;
  /// A bit for each of a query's values that the program reads.
  uint32_t chosenValues = 1;
  std::vector<Query> queries;
};

struct QueryRange {
  QueryPool* pool = nullptr;
  uint32_t first = 0;
  uint32_t count = 0;

  /// The queries of the range that exist in the pool.
  std::span<Query> queries() const;
  /// Writes results as vkGetQueryPoolResults does, and returns what it does.
  VkResult read(Monitor& monitor, std::byte* target, uint64_t stride,
                VkQueryResultFlags flags) const;
};

struct BeginQuery {
  VkQueryType type = VK_QUERY_TYPE_OCCLUSION;
  /// For transform feedback.
  uint32_t stream = 0;

  void replay(Executor& executor) const;
};

/// With multiview, the first query gets the result, and one more for each further view gets zero.
struct EndQuery {
  QueryPool* pool = nullptr;
  uint32_t query = 0;
  uint32_t stream = 0;

  void replay(Executor& executor) const;
};

struct WriteTimestamp {
  QueryPool* pool = nullptr;
  uint32_t query = 0;

  void replay(Executor& executor) const;
};

/// Resets the queries when the first of its devices arrives, so that a slow one erases no result.
struct ResetQueries {
  QueryRange range;

  void replay(Executor& executor) const;
};

struct CopyQueries {
  QueryRange range;
  Address target{};
  uint64_t stride = 0;
  VkQueryResultFlags flags = 0;

  void replay(Executor& executor) const;
};

}  // namespace tandem::group
