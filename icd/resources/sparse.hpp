// One batch of vkQueueBindSparse, as edits to a device's page tables.
#pragma once

#include <vulkan/vulkan_core.h>

#include <functional>

#include "base/result.hpp"
#include "devgroup/mask.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

/// Readies the memory, and returns what a queue runs to point the page tables of `resourceDevice`
/// at the instances of `memoryDevice`.
Result<std::function<void()>> planSparseBinds(Device& device, const VkBindSparseInfo& info,
                                              group::DeviceIndex resourceDevice,
                                              group::DeviceIndex memoryDevice);

}  // namespace tandem::icd
