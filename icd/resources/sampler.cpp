#include "icd/resources/sampler.hpp"

#include <fmt/core.h>

#include "base/format.hpp"
#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {

Sampler::Sampler(const VkSamplerCreateInfo& info, bool checked)
    : lifetime_{checked}, descriptor_{jit::describeSampler(info)} {
  descriptor_.lifetime = lifetime_.token();
  const auto* custom = chained<VkSamplerCustomBorderColorCreateInfoEXT>(info);
  if (custom != nullptr && (info.borderColor == VK_BORDER_COLOR_FLOAT_CUSTOM_EXT ||
                            info.borderColor == VK_BORDER_COLOR_INT_CUSTOM_EXT))
    std::ranges::copy(custom->customBorderColor.uint32, descriptor_.border.begin());
  if (const auto* extra = chained<VkSamplerYcbcrConversionInfo>(info))
    jit::addConversion(descriptor_, fromHandle(extra->conversion)->info());
}

Result<Owned<Sampler>> createSampler(Device& device, const VkSamplerCreateInfo& info,
                                     const HostAllocator& host) {
  return host.make<Sampler>(info, device.group().options().checks);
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
