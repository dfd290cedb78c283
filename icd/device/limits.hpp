// What a simulated GPU can do.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>

#include "base/settings.hpp"
#include "icd/capabilities.hpp"
#include "jit/target.hpp"

namespace tandem::icd {

constexpr VkSampleCountFlags sampleCounts =
    VK_SAMPLE_COUNT_1_BIT | VK_SAMPLE_COUNT_2_BIT | VK_SAMPLE_COUNT_4_BIT | VK_SAMPLE_COUNT_8_BIT;
constexpr uint32_t maxImageSide = 1U << 14;
constexpr uint32_t maxVolumeSide = 2048;
constexpr uint32_t maxImageLayers = 2048;
/// Generated code reaches into a buffer by a signed 32-bit offset.
constexpr uint32_t maxBufferRangeBytes = INT32_MAX;
constexpr uint32_t maxDescriptorsInSet = 1U << 20;
constexpr uint32_t maxInlineBlockBytes = 4096;
constexpr uint32_t maxWorkgroupCount = 65535;

Features deviceFeatures();
Properties deviceProperties(const Settings& settings, const jit::Target& target, uint32_t position);

}  // namespace tandem::icd
