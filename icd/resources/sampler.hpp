// Samplers, and the conversions that they apply to multi-planar images.
#pragma once

#include <vulkan/vulkan_core.h>

#include "icd/object.hpp"
#include "jit/abi/descriptors.hpp"

namespace tandem::icd {

class SamplerYcbcrConversion : public Object {
 public:
  explicit SamplerYcbcrConversion(const VkSamplerYcbcrConversionCreateInfo& info) : info_{info} {
    info_.pNext = nullptr;
  }
  const VkSamplerYcbcrConversionCreateInfo& info() const { return info_; }

 private:
  VkSamplerYcbcrConversionCreateInfo info_;
};

class Sampler : public Object {
 public:
  /// `checked` says whether the program runs under the checker.
  Sampler(const VkSamplerCreateInfo& info, bool checked);
  const jit::SamplerDescriptor& descriptor() const { return descriptor_; }

 private:
  Lifetime lifetime_;
  jit::SamplerDescriptor descriptor_;
};

}  // namespace tandem::icd
