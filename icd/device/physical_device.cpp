// What a program can ask of a physical device.
#include <algorithm>
#include <bit>

#include "base/format.hpp"
#include "base/image_layout.hpp"

#include "icd/chain.hpp"
#include "icd/device/limits.hpp"
#include "icd/entry_points.hpp"
#include "icd/loader/instance.hpp"
#include "icd/resources/image.hpp"
#include "icd/resources/memory.hpp"

namespace tandem::icd {
namespace {

constexpr VkFormatFeatureFlags attachmentFeatures =
    VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT;

struct UsageNeed {
  VkImageUsageFlags usage;
  /// Any one of them will do.
  VkFormatFeatureFlags features;
};
constexpr auto usageNeeds = std::to_array<UsageNeed>({
    {VK_IMAGE_USAGE_SAMPLED_BIT, VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT},
    {VK_IMAGE_USAGE_STORAGE_BIT, VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT},
    {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT},
    {VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT},
    {VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT, attachmentFeatures},
});

constexpr VkImageCreateFlags unsupportedImageFlags =
    VK_IMAGE_CREATE_PROTECTED_BIT | VK_IMAGE_CREATE_DISJOINT_BIT;

/// Whether the image can be laid out in sparse blocks.
bool canBePaged(VkFormat format, VkImageType type, VkImageTiling tiling) {
  const bool color = formatInfo(format).aspects == VK_IMAGE_ASPECT_COLOR_BIT;
  return imageFeatures(format) != 0 && formatInfo(format).colorPlanes == 0 &&
         tiling == VK_IMAGE_TILING_OPTIMAL &&
         (type == VK_IMAGE_TYPE_2D || (type == VK_IMAGE_TYPE_3D && color));
}

VkExternalMemoryProperties externalPropertiesOf(const VkPhysicalDeviceImageFormatInfo2& info) {
  const auto* external = chained<VkPhysicalDeviceExternalImageFormatInfo>(info);
  if (external == nullptr) return {};
  return externalProperties(
      external->handleType,
      (info.flags & (pagedImageFlags | VK_IMAGE_CREATE_SPARSE_BINDING_BIT)) != 0);
}

bool isSupported(const VkPhysicalDeviceImageFormatInfo2& info) {
  const VkFormatFeatureFlags features = imageFeatures(info.format);
  const FormatInfo& format = formatInfo(info.format);
  const auto* external = chained<VkPhysicalDeviceExternalImageFormatInfo>(info);
  if (features == 0 || (info.flags & unsupportedImageFlags) != 0 ||
      (external != nullptr && external->handleType != 0 &&
       externalPropertiesOf(info).externalMemoryFeatures == 0))
    return false;
  if (format.isCompressed() && info.type == VK_IMAGE_TYPE_1D) return false;
  if (format.colorPlanes != 0 &&
      (info.type != VK_IMAGE_TYPE_2D || (info.flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT) != 0))
    return false;
  if (format.aspects != VK_IMAGE_ASPECT_COLOR_BIT && info.type == VK_IMAGE_TYPE_3D) return false;
  if ((info.flags & pagedImageFlags) != 0 && !canBePaged(info.format, info.type, info.tiling))
    return false;
  if ((info.flags & VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT) != 0 &&
      (format.isCompressed() || info.type != VK_IMAGE_TYPE_2D))
    return false;
  const auto* stencil = chained<VkImageStencilUsageCreateInfo>(info);
  const VkImageUsageFlags usage = info.usage | (stencil != nullptr ? stencil->stencilUsage : 0);
  return std::ranges::all_of(usageNeeds, [&](const UsageNeed& need) {
    // Extended usage is that of views, which can change a colour format for another.
    const bool deferred = (info.flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT) != 0 &&
                          format.aspects == VK_IMAGE_ASPECT_COLOR_BIT &&
                          need.usage != VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
    return (usage & need.usage) == 0 || (features & need.features) != 0 || deferred;
  });
}

std::vector<VkSparseImageFormatProperties> offeredBlockShapes(VkFormat format, VkImageType type,
                                                              uint32_t samples,
                                                              VkImageTiling tiling) {
  if (samples != 1 || !canBePaged(format, type, tiling)) return {};
  return blockShapes(format, type);
}

VkFormatFeatureFlags2 widened(VkFormat format, VkFormatFeatureFlags features) {
  VkFormatFeatureFlags2 result = features;
  if ((features &
       (VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT | VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_BIT)) != 0) {
    result |= VK_FORMAT_FEATURE_2_STORAGE_READ_WITHOUT_FORMAT_BIT |
              VK_FORMAT_FEATURE_2_STORAGE_WRITE_WITHOUT_FORMAT_BIT;
  }
  if (features != 0 && (formatInfo(format).aspects & VK_IMAGE_ASPECT_DEPTH_BIT) != 0)
    result |= VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_DEPTH_COMPARISON_BIT;
  return result;
}

}  // namespace

void getPhysicalDeviceFeatures2(PhysicalDevice&, VkPhysicalDeviceFeatures2& out) {
  writeFeatures(deviceFeatures(), out);
}

void getPhysicalDeviceFeatures(PhysicalDevice& device, VkPhysicalDeviceFeatures& out) {
  VkPhysicalDeviceFeatures2 newer{};
  getPhysicalDeviceFeatures2(device, newer);
  out = newer.features;
}

void getPhysicalDeviceProperties2(PhysicalDevice& device, VkPhysicalDeviceProperties2& out) {
  writeProperties(device.properties(), out);
}

void getPhysicalDeviceProperties(PhysicalDevice& device, VkPhysicalDeviceProperties& out) {
  out = device.properties().core;
}

void getPhysicalDeviceQueueFamilyProperties(PhysicalDevice&,
                                            OutArray<VkQueueFamilyProperties> out) {
  out.assign(queueFamilies);
}

void getPhysicalDeviceQueueFamilyProperties2(PhysicalDevice&,
                                             OutArray<VkQueueFamilyProperties2> out) {
  out.fill(queueFamilies.size(), [](VkQueueFamilyProperties2& family, uint32_t index) {
    family.queueFamilyProperties = queueFamilies[index];
    if (auto* offered = chained<VkQueueFamilyGlobalPriorityPropertiesKHR>(family)) {
      offered->priorityCount = 2;
      offered->priorities[0] = VK_QUEUE_GLOBAL_PRIORITY_LOW_KHR;
      offered->priorities[1] = VK_QUEUE_GLOBAL_PRIORITY_MEDIUM_KHR;
    }
  });
}

void getPhysicalDeviceFormatProperties(PhysicalDevice&, VkFormat format, VkFormatProperties& out) {
  out = {.linearTilingFeatures = imageFeatures(format),
         .optimalTilingFeatures = imageFeatures(format),
         .bufferFeatures = bufferFeatures(format)};
}

void getPhysicalDeviceFormatProperties2(PhysicalDevice& device, VkFormat format,
                                        VkFormatProperties2& out) {
  getPhysicalDeviceFormatProperties(device, format, out.formatProperties);
  if (auto* wide = chained<VkFormatProperties3>(out)) {
    wide->linearTilingFeatures = widened(format, out.formatProperties.linearTilingFeatures);
    wide->optimalTilingFeatures = widened(format, out.formatProperties.optimalTilingFeatures);
    wide->bufferFeatures = widened(format, out.formatProperties.bufferFeatures);
  }
}

Result<void> getPhysicalDeviceImageFormatProperties2(PhysicalDevice&,
                                                     const VkPhysicalDeviceImageFormatInfo2& info,
                                                     VkImageFormatProperties2& out) {
  out.imageFormatProperties = {};
  if (auto* external = chained<VkExternalImageFormatProperties>(out))
    external->externalMemoryProperties = externalPropertiesOf(info);
  if (auto* conversion = chained<VkSamplerYcbcrConversionImageFormatProperties>(out))
    conversion->combinedImageSamplerDescriptorCount = 1;
  if (!isSupported(info)) return Error{VK_ERROR_FORMAT_NOT_SUPPORTED};

  const bool volume = info.type == VK_IMAGE_TYPE_3D;
  const bool single = (info.flags & VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT) != 0 ||
                      formatInfo(info.format).colorPlanes != 0;
  const bool multisampled = info.type == VK_IMAGE_TYPE_2D && (info.flags & pagedImageFlags) == 0 &&
                            info.tiling == VK_IMAGE_TILING_OPTIMAL &&
                            (info.flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT) == 0 &&
                            (imageFeatures(info.format) & attachmentFeatures) != 0;
  const uint32_t side = volume ? maxVolumeSide : maxImageSide;
  out.imageFormatProperties = {
      .maxExtent = {side, info.type == VK_IMAGE_TYPE_1D ? 1 : side, volume ? side : 1},
      .maxMipLevels = single ? 1 : exactLog2(side) + 1,
      .maxArrayLayers = volume || single ? 1 : maxImageLayers,
      .sampleCounts = multisampled ? sampleCounts : VkSampleCountFlags{VK_SAMPLE_COUNT_1_BIT},
      .maxResourceSize = maxImageBytes};
  return {};
}

Result<void> getPhysicalDeviceImageFormatProperties(PhysicalDevice& device, VkFormat format,
                                                    VkImageType type, VkImageTiling tiling,
                                                    VkImageUsageFlags usage,
                                                    VkImageCreateFlags flags,
                                                    VkImageFormatProperties& out) {
  VkImageFormatProperties2 newer{};
  auto result = getPhysicalDeviceImageFormatProperties2(
      device, {.format = format, .type = type, .tiling = tiling, .usage = usage, .flags = flags},
      newer);
  out = newer.imageFormatProperties;
  return result;
}

void getPhysicalDeviceSparseImageFormatProperties(PhysicalDevice&, VkFormat format,
                                                  VkImageType type, VkSampleCountFlagBits samples,
                                                  VkImageUsageFlags, VkImageTiling tiling,
                                                  OutArray<VkSparseImageFormatProperties> out) {
  out.assign(offeredBlockShapes(format, type, samples, tiling));
}

void getPhysicalDeviceSparseImageFormatProperties2(
    PhysicalDevice&, const VkPhysicalDeviceSparseImageFormatInfo2& info,
    OutArray<VkSparseImageFormatProperties2> out) {
  const auto shapes = offeredBlockShapes(info.format, info.type, info.samples, info.tiling);
  out.fill(shapes.size(), [&](VkSparseImageFormatProperties2& shape, uint32_t index) {
    shape.properties = shapes[index];
  });
}

VkResult getPhysicalDeviceToolProperties(PhysicalDevice&,
                                         OutArray<VkPhysicalDeviceToolProperties> out) {
  return out.assign({});
}

}  // namespace tandem::icd
