#include "icd/pipeline/pipeline_cache.hpp"

#include <string>

#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {
namespace {

std::string headerOf(const Device& device) {
  const VkPhysicalDeviceProperties& properties = device.members().front()->properties().core;
  VkPipelineCacheHeaderVersionOne header{.headerSize = sizeof header,
                                         .headerVersion = VK_PIPELINE_CACHE_HEADER_VERSION_ONE,
                                         .vendorID = properties.vendorID,
                                         .deviceID = properties.deviceID};
  std::ranges::copy(properties.pipelineCacheUUID, header.pipelineCacheUUID);
  return {reinterpret_cast<const char*>(&header), sizeof header};
}

}  // namespace

Result<Owned<PipelineCache>> createPipelineCache(Device& device,
                                                 const VkPipelineCacheCreateInfo& info,
                                                 const HostAllocator& host) {
  Owned<PipelineCache> cache = host.make<PipelineCache>();
  const std::string_view data{static_cast<const char*>(info.pInitialData), info.initialDataSize};
  if (const std::string header = headerOf(device); data.starts_with(header))
    cache->store()->addRecords(data.substr(header.size()));
  return cache;
}

VkResult getPipelineCacheData(Device& device, PipelineCache& cache, size_t& bytes, void* data) {
  const std::string header = headerOf(device);
  const std::string all = header + cache.store()->records();
  if (data == nullptr) {
    bytes = all.size();
    return VK_SUCCESS;
  }
  // A record that is cut short is ignored when it is read.
  bytes = bytes < header.size() ? 0 : all.copy(static_cast<char*>(data), bytes);
  return bytes == all.size() ? VK_SUCCESS : VK_INCOMPLETE;
}

Result<void> mergePipelineCaches(Device&, PipelineCache& target,
                                 std::span<const VkPipelineCache> sources) {
  for (VkPipelineCache source : sources) target.store()->addAll(*fromHandle(source)->store());
  return {};
}

}  // namespace tandem::icd
