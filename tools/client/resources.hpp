// Buffers, images and samplers, and the copying of pixels to and from the host.
#pragma once

#include <span>

#include "tools/client/memory.hpp"
#include "tools/client/picture.hpp"

namespace tandem::client {

struct Buffer {
  VkBuffer handle = VK_NULL_HANDLE;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  VkDeviceSize bytes = 0;
  /// Null unless the buffer has host memory of its own.
  uint8_t* mapped = nullptr;
};

Buffer createBuffer(Context& context, VkBufferUsageFlags usage, VkDeviceSize bytes,
                    const Placement& placement);
/// A mapped buffer that all devices share. It starts with `contents` unless that is null.
Buffer createHostBuffer(Context& context, VkBufferUsageFlags usage, size_t bytes,
                        const void* contents = nullptr);
/// A buffer with an instance on each device. Each starts with `contents` unless that is null.
Buffer createDeviceBuffer(Context& context, VkBufferUsageFlags usage, size_t bytes,
                          const void* contents = nullptr);

struct ImageDescription {
  VkExtent2D size;
  VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
  VkImageUsageFlags usage = 0;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  uint32_t levels = 1;
  VkImageCreateFlags flags = 0;
  uint32_t layers = 1;
};

struct Image {
  ImageDescription description;
  VkImage handle = VK_NULL_HANDLE;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  VkImageView view = VK_NULL_HANDLE;
};

constexpr VkImageSubresourceLayers firstColorLevel{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
constexpr VkImageSubresourceRange wholeColorImage{
    VK_IMAGE_ASPECT_COLOR_BIT, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS};

/// A 2D image with an instance on each device, and a view of all its levels and layers.
Image createImage(Context& context, const ImageDescription& description);
/// An image without memory. `next` extends its VkImageCreateInfo.
VkImage createUnboundImage(Context& context, const ImageDescription& description,
                           const void* next = nullptr);
/// The image as every device sees it in the memory of `owner`. It needs VK_IMAGE_CREATE_ALIAS_BIT.
VkImage createPeerAlias(Context& context, const Image& image, uint32_t owner);

/// Blits each level from the one before, and takes all from the transfer-destination layout to the
/// transfer-source layout.
void generateMipmaps(VkCommandBuffer commands, const Image& image);

enum class Mipmaps : bool { no, yes };
/// An image of the picture that shaders can read on every device. `format` has Pixel's layout.
Image createTexture(Context& context, const Picture& picture, VkFormat format, Mipmaps mipmaps);
/// A trilinear sampler. With `compareDepth` it is for a sampler2DShadow.
VkSampler createSampler(Context& context, VkSamplerAddressMode edges, bool compareDepth = false,
                        float anisotropy = 1);

/// Changes an image's layout, after all earlier commands and before all later ones.
void transition(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to,
                const VkImageSubresourceRange& range = wholeColorImage,
                VkDependencyFlags flags = 0);
/// Fills the first level and layer of a colour image, whatever it held, and leaves it in `layout`.
void fill(VkCommandBuffer commands, VkImage image, VkClearColorValue color, VkImageLayout layout);
/// Copies between the same place of two images.
void copyArea(VkCommandBuffer commands, VkImage from, VkImage to, VkRect2D area,
              VkImageLayout fromLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
              VkImageLayout toLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);

/// Gathers areas[i] from device i's instance of an image in the transfer-source layout.
Picture download(Context& context, const Image& image, std::span<const VkRect2D> areas);
/// Reads all of one device's instance of an image in the transfer-source layout.
Picture downloadInstance(Context& context, const Image& image, uint32_t device);

}  // namespace tandem::client
