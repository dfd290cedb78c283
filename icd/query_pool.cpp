#include <fmt/core.h>

#include "devgroup/queries.hpp"
#include "icd/buffer.hpp"
#include "icd/command_buffer.hpp"
#include "icd/device.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {

class QueryPool : public Object {
 public:
  explicit QueryPool(uint32_t count) : state_{subject(), std::vector<group::Query>(count)} {}

  group::QueryPool& state() { return state_; }
  group::QueryRange range(uint32_t first, uint32_t count) { return {&state_, first, count}; }

 private:
  group::QueryPool state_;
};

Result<Owned<QueryPool>> createQueryPool(Device&, const VkQueryPoolCreateInfo& info,
                                         const HostAllocator& host) {
  if (info.queryType != VK_QUERY_TYPE_OCCLUSION && info.queryType != VK_QUERY_TYPE_TIMESTAMP) {
    return Error{VK_ERROR_FEATURE_NOT_PRESENT,
                 fmt::format("query type {} is not supported", static_cast<int>(info.queryType))};
  }
  return host.make<QueryPool>(info.queryCount);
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

void cmdBeginQuery(CommandBuffer& commands, QueryPool&, uint32_t, VkQueryControlFlags) {
  commands.progress().queryMask = commands.currentMask();
  commands.record(group::BeginOcclusionQuery{});
}

void cmdEndQuery(CommandBuffer& commands, QueryPool& pool, uint32_t query) {
  const group::DeviceMask begun = commands.progress().queryMask;
  if (begun != commands.currentMask()) {
    commands.device().reporter().error(
        "Tandem-query-devices", pool.subject(),
        fmt::format("query {} begins under device mask {:#x} and ends under {:#x}", query,
                    begun.bits(), commands.currentMask().bits()));
  }
  commands.list().record(begun, group::EndOcclusionQuery{&pool.state(), query});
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

}  // namespace tandem::icd
