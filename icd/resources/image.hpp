// Images and their views.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <vector>

#include "base/image_layout.hpp"
#include "devgroup/memory/binding.hpp"
#include "devgroup/memory/image_part.hpp"
#include "icd/object.hpp"
#include "jit/abi/descriptors.hpp"

namespace tandem::icd {

/// The flags that ask for an image to be laid out in sparse blocks.
constexpr VkImageCreateFlags pagedImageFlags =
    VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT;

/// The sparse block of each aspect.
std::vector<VkSparseImageFormatProperties> blockShapes(VkFormat format, VkImageType type);

class Image : public Object {
 public:
  Image(Device& device, const VkImageCreateInfo& info);

  const ImageLayout& layout() const { return layout_; }
  VkImageCreateFlags flags() const { return flags_; }
  group::Binding& binding() { return binding_; }
  const Lifetime& lifetime() const { return binding_.lifetime(); }
  Address address() const { return binding_.address(); }
  group::ImagePart part(uint32_t level, uint32_t firstSlice) const {
    return {&layout_, address(), layout_.shape().format, level, firstSlice};
  }
  /// The same range without VK_REMAINING_* values.
  VkImageSubresourceRange resolved(VkImageSubresourceRange range) const;

  /// The swapchain whose memory the program made it for, if any.
  VkSwapchainKHR swapchain() const { return swapchain_; }

  /// Binds the image, after checking the device indices or regions of `placement`, which may be
  /// null.
  Result<void> bind(group::Memory& memory, VkDeviceSize offset,
                    const VkBindImageMemoryDeviceGroupInfo* placement);

 private:
  Device& device_;
  VkImageCreateFlags flags_;
  ImageLayout layout_;
  group::Binding binding_;
  VkSwapchainKHR swapchain_ = VK_NULL_HANDLE;
};

class ImageView : public Object {
 public:
  ImageView(const Image& image, const VkImageViewCreateInfo& info);

  const jit::ImageDescriptor& descriptor() const { return descriptor_; }
  /// The view as an attachment.
  const group::ImagePart& part() const { return part_; }
  VkExtent3D extent() const { return part_.layout->levelExtent(part_.level); }

 private:
  Lifetime lifetime_;
  group::ImagePart part_;
  jit::ImageDescriptor descriptor_;
};

}  // namespace tandem::icd
