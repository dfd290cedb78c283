// Buffers, images and samplers, and the ways of pixels to and from the host.
#pragma once

#include <span>

#include "tools/client/context.hpp"
#include "tools/client/picture.hpp"

namespace tandem::client {

struct Buffer {
  VkBuffer handle = VK_NULL_HANDLE;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  /// Null for device-local memory.
  void* mapped = nullptr;
};

/// Mapped, and shared by all devices. It starts with `contents` unless that is null.
Buffer createHostBuffer(Context& context, VkBufferUsageFlags usage, size_t bytes,
                        const void* contents = nullptr);
/// Each device has its own instance, which starts with `contents` unless that is null.
Buffer createDeviceBuffer(Context& context, VkBufferUsageFlags usage, size_t bytes,
                          const void* contents = nullptr);

struct ImageDescription {
  VkExtent2D size;
  VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
  VkImageUsageFlags usage = 0;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  uint32_t levels = 1;
  VkImageCreateFlags flags = 0;
};

struct Image {
  ImageDescription description;
  VkImage handle = VK_NULL_HANDLE;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  VkImageView view = VK_NULL_HANDLE;
};

constexpr VkImageSubresourceLayers firstColorLevel{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

/// Each device has its own instance.
Image createImage(Context& context, const ImageDescription& description);
/// The image as every device sees it in the memory of `owner`. It needs VK_IMAGE_CREATE_ALIAS_BIT.
VkImage createPeerAlias(Context& context, const Image& image, uint32_t owner);

/// From the first level. Takes every level from the transfer-destination layout to the source one.
void generateMipmaps(VkCommandBuffer commands, const Image& image);

enum class Mipmaps : bool { no, yes };
/// Ready for shaders to read, on every device. The format has the layout of Pixel.
Image createTexture(Context& context, const Picture& picture, VkFormat format, Mipmaps mipmaps);
/// Linear within and between levels. With `compareDepth` it is for a sampler2DShadow.
VkSampler createSampler(Context& context, VkSamplerAddressMode edges, bool compareDepth = false,
                        float anisotropy = 1);

/// Changes a colour image's layout, after all earlier commands and before all later ones.
void transition(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to,
                uint32_t firstLevel = 0, uint32_t levels = VK_REMAINING_MIP_LEVELS);
/// Fills the first level and layer of a colour image, whatever it held, and leaves it in `layout`.
void fill(VkCommandBuffer commands, VkImage image, VkClearColorValue color, VkImageLayout layout);
/// Copies between the same place of two images.
void copyArea(VkCommandBuffer commands, VkImage from, VkImage to, VkRect2D area,
              VkImageLayout fromLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
              VkImageLayout toLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);

/// Gathers areas[i] from device i's instance of an image in the transfer-source layout.
Picture download(Context& context, const Image& image, std::span<const VkRect2D> areas);
/// All of one device's instance.
Picture downloadInstance(Context& context, const Image& image, uint32_t device);

}  // namespace tandem::client
