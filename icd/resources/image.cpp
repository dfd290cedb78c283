#include "icd/resources/image.hpp"

#include <fmt/core.h>

#include "base/format.hpp"
#include "devgroup/commands/rendering.hpp"
#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/device/limits.hpp"
#include "icd/entry_points.hpp"
#include "icd/present/swapchain.hpp"
#include "icd/resources/memory.hpp"
#include "icd/resources/sampler.hpp"

namespace tandem::icd {
namespace {

constexpr BindingRules imageRules{
    .count = "VUID-VkBindImageMemoryDeviceGroupInfo-deviceIndexCount-01634",
    .valid = "VUID-VkBindImageMemoryDeviceGroupInfo-pDeviceIndices-01635",
    .allocated = "VUID-VkBindImageMemoryInfo-pNext-01626"};

bool asksForSplit(const VkImageCreateInfo& info) {
  return (info.flags & VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT) != 0;
}

bool hasSplitShape(const VkImageCreateInfo& info) {
  return info.imageType == VK_IMAGE_TYPE_2D && info.mipLevels == 1 && info.arrayLayers == 1 &&
         info.tiling != VK_IMAGE_TILING_LINEAR;
}

ImageShape shapeOf(const VkImageCreateInfo& info) {
  const bool split =
      asksForSplit(info) && hasSplitShape(info) && !formatInfo(info.format).isCompressed();
  const bool resident = (info.flags & VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT) != 0;
  constexpr VkImageCreateFlags harmless =
      VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT |
      VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;
  const auto* handles = chained<VkExternalMemoryImageCreateInfo>(info);
  const bool external = handles != nullptr && handles->handleTypes != 0;
  const bool onlyCopied =
      !external && info.tiling == VK_IMAGE_TILING_OPTIMAL && (info.flags & ~harmless) == 0;
  return {.format = info.format,
          .type = info.imageType,
          .extent = info.extent,
          .levels = info.mipLevels,
          .layers = info.arrayLayers,
          .samples = static_cast<uint32_t>(info.samples),
          .paged = (split || resident) && info.samples == VK_SAMPLE_COUNT_1_BIT,
          .keepsDecoded = onlyCopied && formatInfo(info.format).isCompressed(),
          .padded = external};
}

void writeImageRequirements(const Device& device, const ImageLayout& layout,
                            VkImageCreateFlags flags, VkMemoryRequirements2& out) {
  writeRequirements(device, layout.bytes(),
                    layout.shape().paged || (flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT) != 0, out);
}

/// Every level is padded to whole blocks, so there is no mip tail.
std::vector<VkSparseImageMemoryRequirements> sparseRequirements(const ImageShape& shape,
                                                                VkImageCreateFlags flags) {
  std::vector<VkSparseImageMemoryRequirements> all;
  if ((flags & VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT) == 0) return all;
  for (const VkSparseImageFormatProperties& block : blockShapes(shape.format, shape.type))
    all.push_back({.formatProperties = block, .imageMipTailFirstLod = shape.levels});
  return all;
}

void writeSparseRequirements(const ImageShape& shape, VkImageCreateFlags flags,
                             OutArray<VkSparseImageMemoryRequirements2> out) {
  const auto all = sparseRequirements(shape, flags);
  out.fill(all.size(), [&](VkSparseImageMemoryRequirements2& element, uint32_t index) {
    element.memoryRequirements = all[index];
  });
}

/// Checks the rectangles of a split binding.
class SplitCheck {
 public:
  SplitCheck(Device& device, const Image& image) : device_{device}, image_{image} {}

  /// Reports each broken rule. False if the rectangles cannot be used at all.
  bool passes(const group::Memory& memory, std::span<const VkRect2D> regions) const {
    const size_t devices = device_.size();
    if (!image_.layout().shape().paged) {
      report("VUID-VkBindImageMemoryInfo-pNext-01627",
             fmt::format("it is bound with {} regions, but is no split-instance image",
                         regions.size()));
      return false;
    }
    if (regions.size() != devices * devices) {
      report("VUID-VkBindImageMemoryDeviceGroupInfo-splitInstanceBindRegionCount-01636",
             fmt::format("it is bound with {} regions, but {} devices need {}", regions.size(),
                         devices, devices * devices));
      return false;
    }
    for (size_t device = 0; device < devices; ++device)
      checkTiling(memory, device, regions.subspan(device * devices, devices));
    return true;
  }

 private:
  static uint64_t texels(const VkRect2D& area) {
    return uint64_t{area.extent.width} * area.extent.height;
  }

  void report(const char* vuid, const std::string& cause) const {
    device_.reporter().error(vuid, image_.debugInfo(), cause);
  }

  void checkTiling(const group::Memory& memory, size_t device,
                   std::span<const VkRect2D> regions) const {
    const VkExtent3D extent = image_.layout().shape().extent;
    const VkRect2D whole{{0, 0}, {extent.width, extent.height}};
    uint64_t covered = 0;
    for (uint32_t owner = 0; owner < regions.size(); ++owner) {
      const VkRect2D& region = regions[owner];
      if (texels(region) == 0) continue;
      const std::string name =
          fmt::format("the region {} of device {}", group::describe(region), device);
      if (!group::encloses(whole, region))
        report("VUID-VkBindImageMemoryInfo-pNext-01628", name + " leaves the image");
      if (!memory.owners().has(group::DeviceIndex{owner}))
        report(imageRules.allocated,
               fmt::format("{} is in instance {}, which is missing", name, owner));
      for (const VkRect2D& earlier : regions.first(owner)) {
        if (texels(group::intersection(earlier, region)) == 0) continue;
        report("VUID-VkBindImageMemoryDeviceGroupInfo-pSplitInstanceBindRegions-01637",
               name + " overlaps " + group::describe(earlier));
      }
      checkAlignment(region, name);
      covered += texels(group::intersection(whole, region));
    }
    if (covered < texels(whole)) {
      report("VUID-VkBindImageMemoryInfo-pNext-01629",
             fmt::format("the regions of device {} cover {} of its {} texels", device, covered,
                         texels(whole)));
    }
  }

  void checkAlignment(const VkRect2D& region, const std::string& name) const {
    const ImageShape& shape = image_.layout().shape();
    const auto x = static_cast<uint32_t>(region.offset.x);
    const auto y = static_cast<uint32_t>(region.offset.y);
    const auto [width, height] = region.extent;
    for (const VkImageAspectFlags aspect : group::setBits(formatInfo(shape.format).aspects)) {
      const VkExtent2D page = pageExtent(formatInfo(planeFormat(shape.format, aspect)).bytes);
      const auto require = [&](bool holds, const char* vuid) {
        if (holds) return;
        report(vuid, fmt::format("{} is not made of {}x{} blocks", name, page.width, page.height));
      };
      require(x % page.width == 0, "VUID-VkBindImageMemoryDeviceGroupInfo-offset-01638");
      require(y % page.height == 0, "VUID-VkBindImageMemoryDeviceGroupInfo-offset-01639");
      require(width % page.width == 0 || x + width == shape.extent.width,
              "VUID-VkBindImageMemoryDeviceGroupInfo-extent-01640");
      require(height % page.height == 0 || y + height == shape.extent.height,
              "VUID-VkBindImageMemoryDeviceGroupInfo-extent-01641");
    }
  }

  Device& device_;
  const Image& image_;
};

jit::ImageDescriptor describeView(const Image& image, const VkImageViewCreateInfo& info) {
  VkImageSubresourceRange range = image.resolved(info.subresourceRange);
  const ImageShape& shape = image.layout().shape();
  // A flat view of a volume counts its slices as layers.
  if (shape.type == VK_IMAGE_TYPE_3D && info.viewType != VK_IMAGE_VIEW_TYPE_3D &&
      info.subresourceRange.layerCount == VK_REMAINING_ARRAY_LAYERS)
    range.layerCount = image.layout().levelExtent(range.baseMipLevel).depth - range.baseArrayLayer;
  // A view of both depth and stencil serves only as an attachment.
  if (range.aspectMask != 0) range.aspectMask = *group::setBits(range.aspectMask).begin();
  const auto* extra = chained<VkSamplerYcbcrConversionInfo>(info);
  return jit::describeImage(
      image.address(), image.layout(), info.viewType, info.format,
      extra != nullptr ? fromHandle(extra->conversion)->info().components : info.components, range);
}

}  // namespace

std::vector<VkSparseImageFormatProperties> blockShapes(VkFormat format, VkImageType type) {
  std::vector<VkSparseImageFormatProperties> shapes;
  for (const VkImageAspectFlags aspect : group::setBits(formatInfo(format).aspects)) {
    const FormatInfo& plane = formatInfo(planeFormat(format, aspect));
    const VkExtent2D page = pageExtent(plane.bytes);
    shapes.push_back({aspect, {page.width * plane.blockSide, page.height * plane.blockSide, 1}});
    if (type == VK_IMAGE_TYPE_3D)
      shapes.back().flags = VK_SPARSE_IMAGE_FORMAT_NONSTANDARD_BLOCK_SIZE_BIT;
  }
  return shapes;
}

Image::Image(Device& device, const VkImageCreateInfo& info)
    : device_{device},
      flags_{info.flags},
      layout_{shapeOf(info)},
      binding_{device.group(), debugInfo(), info.sharingMode, &layout_} {
  if (const auto* extra = chained<VkImageSwapchainCreateInfoKHR>(info))
    swapchain_ = extra->swapchain;
}

VkImageSubresourceRange Image::resolved(VkImageSubresourceRange range) const {
  if (range.levelCount == VK_REMAINING_MIP_LEVELS)
    range.levelCount = layout_.shape().levels - range.baseMipLevel;
  if (range.layerCount == VK_REMAINING_ARRAY_LAYERS)
    range.layerCount = layout_.shape().layers - range.baseArrayLayer;
  return range;
}

Result<void> Image::bind(group::Memory& memory, VkDeviceSize offset,
                         const VkBindImageMemoryDeviceGroupInfo* placement) {
  if (placement == nullptr) return binding_.bind(memory, {offset, layout_.bytes()});
  const std::span indices{placement->pDeviceIndices, placement->deviceIndexCount};
  const std::span regions{placement->pSplitInstanceBindRegions,
                          placement->splitInstanceBindRegionCount};
  if (!indices.empty() && !regions.empty()) {
    device_.reporter().error("VUID-VkBindImageMemoryDeviceGroupInfo-deviceIndexCount-01633",
                             debugInfo(),
                             fmt::format("it is bound with both {} device indices and {} regions",
                                         indices.size(), regions.size()));
  }
  if (!regions.empty() && SplitCheck{device_, *this}.passes(memory, regions))
    return binding_.bindSplit(memory, offset, layout_, regions);
  return binding_.bind(memory, {offset, layout_.bytes()},
                       checkedInstances(device_, *this, memory, indices, imageRules));
}

ImageView::ImageView(const Image& image, const VkImageViewCreateInfo& info)
    : lifetime_{image.lifetime().isTracked()},
      part_{image.part(info.subresourceRange.baseMipLevel, info.subresourceRange.baseArrayLayer)},
      descriptor_{describeView(image, info)} {
  part_.format = info.format;
  lifetime_.dependOn(image.lifetime());
  descriptor_.lifetime = lifetime_.token();
}

Result<Owned<Image>> createImage(Device& device, const VkImageCreateInfo& info,
                                 const HostAllocator& host) {
  if (imageFeatures(info.format) == 0) {
    return Error{VK_ERROR_FORMAT_NOT_SUPPORTED,
                 fmt::format("images cannot have format {}", static_cast<int>(info.format))};
  }
  const auto [width, height, depth] = info.extent;
  if (std::max(width, height) > maxImageSide || depth > maxVolumeSide ||
      info.arrayLayers > maxImageLayers || info.mipLevels > maxMipLevels ||
      ImageLayout{shapeOf(info)}.bytes() > maxImageBytes) {
    return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
                 fmt::format("an image of {}x{}x{} with {} layers and {} levels is too large; the "
                             "most is {} texels a side and {} bytes",
                             width, height, depth, info.arrayLayers, info.mipLevels, maxImageSide,
                             maxImageBytes)};
  }
  Owned<Image> image = host.make<Image>(device, info);
  if (const SwapchainKHR* swapchain = fromHandle(image->swapchain())) swapchain->checkAlias(info);
  if ((info.flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT) != 0) {
    if (auto made = image->binding().makeSparse(image->layout().bytes()); !made)
      return made.error();
  }
  if (asksForSplit(info) && device.size() == 1) {
    device.reporter().error("VUID-VkImageCreateInfo-physicalDeviceCount-01421", image->debugInfo(),
                            "it is a split-instance image, but there is only 1 device");
  }
  if (asksForSplit(info) && !hasSplitShape(info)) {
    device.reporter().error(
        "VUID-VkImageCreateInfo-flags-02259", image->debugInfo(),
        fmt::format("a split-instance image is {}D and {} with {} levels and {} "
                    "layers, not 2D and optimal with one of each",
                    info.imageType + 1,
                    info.tiling == VK_IMAGE_TILING_LINEAR ? "linear" : "optimal", info.mipLevels,
                    info.arrayLayers));
  }
  return image;
}

void getImageMemoryRequirements2(Device& device, const VkImageMemoryRequirementsInfo2& info,
                                 VkMemoryRequirements2& out) {
  const Image& image = *fromHandle(info.image);
  writeImageRequirements(device, image.layout(), image.flags(), out);
}

void getDeviceImageMemoryRequirements(Device& device, const VkDeviceImageMemoryRequirements& info,
                                      VkMemoryRequirements2& out) {
  writeImageRequirements(device, ImageLayout{shapeOf(*info.pCreateInfo)}, info.pCreateInfo->flags,
                         out);
}

void getImageMemoryRequirements(Device& device, Image& image, VkMemoryRequirements& out) {
  VkMemoryRequirements2 newer{};
  getImageMemoryRequirements2(device, {.image = toHandle(&image)}, newer);
  out = newer.memoryRequirements;
}

void getImageSparseMemoryRequirements(Device&, Image& image,
                                      OutArray<VkSparseImageMemoryRequirements> out) {
  out.assign(sparseRequirements(image.layout().shape(), image.flags()));
}

void getImageSparseMemoryRequirements2(Device&, const VkImageSparseMemoryRequirementsInfo2& info,
                                       OutArray<VkSparseImageMemoryRequirements2> out) {
  const Image& image = *fromHandle(info.image);
  writeSparseRequirements(image.layout().shape(), image.flags(), out);
}

void getDeviceImageSparseMemoryRequirements(Device&, const VkDeviceImageMemoryRequirements& info,
                                            OutArray<VkSparseImageMemoryRequirements2> out) {
  writeSparseRequirements(shapeOf(*info.pCreateInfo), info.pCreateInfo->flags, out);
}

void getImageSubresourceLayout(Device&, Image& image, const VkImageSubresource& part,
                               VkSubresourceLayout& out) {
  out = image.layout().subresource(part.aspectMask, part.mipLevel, part.arrayLayer);
}

Result<void> bindImageMemory2(Device& device, std::span<const VkBindImageMemoryInfo> infos) {
  for (const VkBindImageMemoryInfo& info : infos) {
    Image& image = *fromHandle(info.image);
    const auto* placement = chained<VkBindImageMemoryDeviceGroupInfo>(info);
    if (group::Memory* slot = swapchainMemoryFor(device, info)) {
      if (auto bound = image.bind(*slot, 0, placement); !bound) return bound;
      continue;
    }
    if (info.memory == VK_NULL_HANDLE) {
      device.reporter().error("VUID-VkBindImageMemoryInfo-pNext-01632", image.debugInfo(),
                              "it is bound to neither memory nor a swapchain");
      return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY};
    }
    auto bound = image.bind(fromHandle(info.memory)->instances(), info.memoryOffset, placement);
    if (!bound) return bound;
  }
  return {};
}

Result<void> bindImageMemory(Device&, Image& image, DeviceMemory& memory, VkDeviceSize offset) {
  return image.bind(memory.instances(), offset, nullptr);
}

Result<Owned<ImageView>> createImageView(Device&, const VkImageViewCreateInfo& info,
                                         const HostAllocator& host) {
  return host.make<ImageView>(*fromHandle(info.image), info);
}

}  // namespace tandem::icd
