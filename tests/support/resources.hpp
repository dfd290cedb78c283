// Buffers, images and queries for tests: making them, filling them, and reading one device's
// instance back. They belong to the context. Images are always in the general layout.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "tests/support/compare.hpp"
#include "tests/support/context.hpp"
#include "tools/client/resources.hpp"

namespace tandem::test {

using client::allocateMemory;
using client::Buffer;
using client::MemoryOptions;

using Bytes = std::vector<uint8_t>;

template <class To, class From>
std::vector<To> reinterpreted(const std::vector<From>& values) {
  std::vector<To> result(values.size() * sizeof(From) / sizeof(To));
  if (!result.empty()) std::memcpy(result.data(), values.data(), result.size() * sizeof(To));
  return result;
}

struct BufferOptions {
  MemoryOptions memory;
  /// An allocation to alias. By default the buffer gets its own.
  VkDeviceMemory alias = VK_NULL_HANDLE;
  /// The instance that each device is bound to. Empty: the default.
  std::vector<uint32_t> deviceIndices;
  /// Usages to add to the default: every usage of Vulkan 1.0 but storage texels, which would limit
  /// the formats of views.
  VkBufferUsageFlags extraUsage = 0;
};

/// Host memory of the buffer's own starts as zeros.
Buffer makeBuffer(Context& context, VkDeviceSize bytes, const BufferOptions& options = {});
/// Writes through the bindings of the devices in the mask (0: all).
void writeBuffer(Context& context, const Buffer& buffer, const Bytes& data,
                 uint32_t deviceMask = 0);
Bytes readBytes(Context& context, const Buffer& buffer, uint32_t device = 0);

template <class T>
Buffer upload(Context& context, const std::vector<T>& values, const BufferOptions& options = {}) {
  const Buffer buffer = makeBuffer(context, values.size() * sizeof(T), options);
  writeBuffer(context, buffer, reinterpreted<uint8_t>(values));
  return buffer;
}

/// The buffer's contents, as `device` finds them through its binding.
template <class T = uint32_t>
std::vector<T> readBuffer(Context& context, const Buffer& buffer, uint32_t device = 0) {
  return reinterpreted<T>(readBytes(context, buffer, device));
}

VkBufferView makeBufferView(Context& context, const Buffer& buffer, VkFormat format,
                            VkDeviceSize offset = 0, VkDeviceSize range = VK_WHOLE_SIZE);

struct ImageOptions {
  VkFormat format = VK_FORMAT_R8G8B8A8_UNORM;
  VkExtent3D extent{1, 1, 1};
  VkImageType type = VK_IMAGE_TYPE_2D;
  uint32_t levels = 1;
  uint32_t layers = 1;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  VkImageCreateFlags flags = 0;
  /// 0: all that the format allows.
  VkImageUsageFlags usage = 0;
  MemoryOptions memory{.deviceLocal = true};
  VkDeviceMemory alias = VK_NULL_HANDLE;
  std::vector<uint32_t> deviceIndices;
  std::vector<VkRect2D> splitRegions;
  /// With `deviceIndices` or `splitRegions`: the devices that move the image to the general
  /// layout. 0: all.
  uint32_t transitionMask = 0;
};

struct Image {
  VkImage handle = VK_NULL_HANDLE;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  ImageOptions options;

  VkImageAspectFlags aspects() const;
  VkExtent3D levelExtent(uint32_t level) const;
  VkImageSubresourceRange wholeRange() const;
};

/// Creates, binds and moves an image to the general layout. That discards the contents, so make
/// aliases before filling memory.
Image makeImage(Context& context, const ImageOptions& options);
/// Moves an image that `makeImage` did not make to the general layout.
void makeGeneral(Context& context, const Image& image, VkImageLayout from, uint32_t deviceMask = 0);

struct ViewOptions {
  /// By default 1D, 2D or 3D like the image, and an array if it has several layers.
  VkImageViewType type = VK_IMAGE_VIEW_TYPE_MAX_ENUM;
  /// By default the image's.
  VkFormat format = VK_FORMAT_UNDEFINED;
  VkComponentMapping swizzle{};
  /// 0: all of the format's.
  VkImageAspectFlags aspects = 0;
  uint32_t firstLevel = 0;
  uint32_t levels = VK_REMAINING_MIP_LEVELS;
  uint32_t firstLayer = 0;
  uint32_t layers = VK_REMAINING_ARRAY_LAYERS;
  const void* next = nullptr;
};

VkImageView makeView(Context& context, const Image& image, const ViewOptions& options = {});
/// Fills in `sType`.
VkSampler makeSampler(Context& context, VkSamplerCreateInfo info = {});

/// One mip level with all its layers or depth slices, in tight rows.
struct Subresource {
  uint32_t level = 0;
  /// 0: colour, or else depth, or else stencil.
  VkImageAspectFlags aspect = 0;
  /// The device whose binding is read. Writes go to the devices of their mask instead.
  uint32_t device = 0;
};

size_t byteSize(const Image& image, const Subresource& part = {});
void writeImage(Context& context, const Image& image, const Bytes& data,
                const Subresource& part = {}, uint32_t deviceMask = 0);
Bytes readImage(Context& context, const Image& image, const Subresource& part = {});

/// A texel's value as a shader would see it, and the reverse.
Color decodeTexel(VkFormat format, const uint8_t* texel);
Bytes encodeTexel(VkFormat format, const Color& color);
/// What is left of a colour once it is stored in the format.
inline Color roundTo(VkFormat format, const Color& color) {
  return decodeTexel(format, encodeTexel(format, color).data());
}
VkClearColorValue clearColor(VkFormat format, const Color& color);

void writePicture(Context& context, const Image& image, const Picture& picture,
                  const Subresource& part = {});
Picture readPicture(Context& context, const Image& image, const Subresource& part = {});

/// A pool whose queries are reset.
VkQueryPool makeQueries(Context& context, VkQueryType type, uint32_t count,
                        VkQueryPipelineStatisticFlags statistics = 0);
/// The values of the first `count` queries, one after the other.
std::vector<uint64_t> awaitResults(const Context& context, VkQueryPool pool, uint32_t count,
                                   uint32_t valuesEach = 1);

}  // namespace tandem::test
