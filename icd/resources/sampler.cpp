#include "icd/resources/sampler.hpp"

#include <fmt/core.h>

#include "base/format.hpp"
#include "icd/chain.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {

Sampler::Sampler(const VkSamplerCreateInfo& info) : descriptor_{jit::describeSampler(info)} {
  const auto* custom = chained<VkSamplerCustomBorderColorCreateInfoEXT>(info);
  if (custom != nullptr && (info.borderColor == VK_BORDER_COLOR_FLOAT_CUSTOM_EXT ||
                            info.borderColor == VK_BORDER_COLOR_INT_CUSTOM_EXT))
    std::ranges::copy(custom->customBorderColor.uint32, descriptor_.border.begin());
  if (const auto* extra = chained<VkSamplerYcbcrConversionInfo>(info))
    jit::addConversion(descriptor_, fromHandle(extra->conversion)->info());
}

Result<Owned<Sampler>> createSampler(Device&, const VkSamplerCreateInfo& info,
                                     const HostAllocator& host) {
  return host.make<Sampler>(info);
}

Result<Owned<SamplerYcbcrConversion>> createSamplerYcbcrConversion(
    Device&, const VkSamplerYcbcrConversionCreateInfo& info, const HostAllocator& host) {
  if (formatInfo(info.format).colorPlanes == 0) {
    return Error{VK_ERROR_FORMAT_NOT_SUPPORTED,
                 fmt::format("format {} is none of the multi-planar formats that can be converted",
                             static_cast<int>(info.format))};
  }
  return host.make<SamplerYcbcrConversion>(info);
}

}  // namespace tandem::icd
