#include <fmt/core.h>

#include "devgroup/commands/queries.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/resources/buffer.hpp"
#include "platform/clock.hpp"

namespace tandem::icd {

class QueryPool : public Object {
 public:
  QueryPool(const VkQueryPoolCreateInfo& info, uint32_t chosenValues)
      : state_{debugInfo(), info.queryType, chosenValues,
               std::vector<group::Query>(info.queryCount)} {}

  group::QueryPool& state() { return state_; }
  group::QueryRange range(uint32_t first, uint32_t count) { return {&state_, first, count}; }

 private:
  group::QueryPool state_;
};

namespace {

/// One query of each type, and of each stream, can be active at a time.
group::DeviceMask& beginMask(CommandBuffer& commands, QueryPool& pool, uint32_t stream) {
  ActiveScopes& scopes = commands.scopes();
  switch (pool.state().type) {
    case VK_QUERY_TYPE_OCCLUSION: return scopes.occlusionMask;
    case VK_QUERY_TYPE_PIPELINE_STATISTICS: return scopes.statisticsMask;
    default: return scopes.streamMasks.at(stream);
  }
}

}  // namespace

Result<Owned<QueryPool>> createQueryPool(Device&, const VkQueryPoolCreateInfo& info,
                                         const HostAllocator& host) {
  switch (info.queryType) {
    case VK_QUERY_TYPE_OCCLUSION:
    case VK_QUERY_TYPE_TIMESTAMP: return host.make<QueryPool>(info, 0b1U);
    case VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT: return host.make<QueryPool>(info, 0b11U);
    case VK_QUERY_TYPE_PIPELINE_STATISTICS:
      return host.make<QueryPool>(info, info.pipelineStatistics);
    default:
      return Error{VK_ERROR_FEATURE_NOT_PRESENT,
                   fmt::format("query type {} is not supported", static_cast<int>(info.queryType))};
  }
}

VkResult getQueryPoolResults(Device& device, QueryPool& pool, uint32_t first, uint32_t count,
                             std::span<std::byte> target, VkDeviceSize stride,
                             VkQueryResultFlags flags) {
  return pool.range(first, count).read(device.group().monitor(), target.data(), stride, flags);
}

void resetQueryPool(Device& device, QueryPool& pool, uint32_t first, uint32_t count) {
  device.group().monitor().inspect(
      [&] { std::ranges::fill(pool.range(first, count).queries(), group::Query{}); });
}

void cmdResetQueryPool(CommandBuffer& commands, QueryPool& pool, uint32_t first, uint32_t count) {
  commands.record(group::ResetQueries{pool.range(first, count)});
}

void cmdBeginQueryIndexedEXT(CommandBuffer& commands, QueryPool& pool, uint32_t,
                             VkQueryControlFlags, uint32_t stream) {
  beginMask(commands, pool, stream) = commands.currentMask();
  commands.record(group::BeginQuery{pool.state().type, stream});
}

void cmdBeginQuery(CommandBuffer& commands, QueryPool& pool, uint32_t query,
                   VkQueryControlFlags flags) {
  cmdBeginQueryIndexedEXT(commands, pool, query, flags, 0);
}

void cmdEndQueryIndexedEXT(CommandBuffer& commands, QueryPool& pool, uint32_t query,
                           uint32_t stream) {
  const group::DeviceMask begun = beginMask(commands, pool, stream);
  if (begun != commands.currentMask()) {
    commands.device().reporter().error(
        "Tandem-query-devices", pool.debugInfo(),
        fmt::format("query {} begins under device mask {:#x} and ends under {:#x}", query,
                    begun.bits(), commands.currentMask().bits()));
  }
  commands.list().record(begun, group::EndQuery{&pool.state(), query, stream});
}

void cmdEndQuery(CommandBuffer& commands, QueryPool& pool, uint32_t query) {
  cmdEndQueryIndexedEXT(commands, pool, query, 0);
}

void cmdWriteTimestamp2(CommandBuffer& commands, VkPipelineStageFlags2, QueryPool& pool,
                        uint32_t query) {
  commands.record(group::WriteTimestamp{&pool.state(), query});
}

void cmdWriteTimestamp(CommandBuffer& commands, VkPipelineStageFlagBits stage, QueryPool& pool,
                       uint32_t query) {
  cmdWriteTimestamp2(commands, stage, pool, query);
}

void cmdCopyQueryPoolResults(CommandBuffer& commands, QueryPool& pool, uint32_t first,
                             uint32_t count, Buffer& target, VkDeviceSize offset,
                             VkDeviceSize stride, VkQueryResultFlags flags) {
  commands.record(
      group::CopyQueries{pool.range(first, count), target.address(offset), stride, flags});
}

VkResult getPhysicalDeviceCalibrateableTimeDomainsEXT(PhysicalDevice&,
                                                      OutArray<VkTimeDomainEXT> out) {
  constexpr std::array domains{VK_TIME_DOMAIN_DEVICE_EXT, VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT};
  return out.assign(domains);
}

// Both domains follow the same clock, so one reading serves all. The call names no member of a
// group, and gets the time of device 0.
Result<void> getCalibratedTimestampsEXT(Device& device,
                                        std::span<const VkCalibratedTimestampInfoEXT> infos,
                                        std::span<uint64_t> timestamps, uint64_t& deviation) {
  std::ranges::fill(timestamps, nanosecondsNow());
  for (size_t index = 0; index < infos.size(); ++index)
    if (infos[index].timeDomain == VK_TIME_DOMAIN_DEVICE_EXT)
      timestamps[index] += device.group().clockOffset(group::DeviceIndex{0});
  deviation = 1;
  return {};
}

}  // namespace tandem::icd
