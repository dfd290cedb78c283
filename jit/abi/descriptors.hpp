// Descriptors as shaders read them. They refer to device memory by `Address`, never by host
// pointer, so one copy serves every device of a group.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/address.hpp"
#include "base/image_layout.hpp"
#include "base/lifetime.hpp"

namespace tandem::jit {

constexpr uint32_t maxDescriptorSets = 8;
/// The most dynamic uniform and storage buffers, together, in a pipeline layout.
constexpr uint32_t maxDynamicBuffers = 32;
constexpr uint32_t maxPushConstantBytes = 256;

/// Whether a descriptor of this type takes one of `Bindings::dynamicOffsets`.
constexpr bool isDynamicBuffer(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
}

/// The facts about an image view that sampling code is specialised on.
struct ImageKey {
  /// The format of the viewed plane. Undefined marks a descriptor that was never written.
  VkFormat format = VK_FORMAT_UNDEFINED;
  /// The component mapping: a VkComponentSwizzle other than IDENTITY in three bits for each of red,
  /// green, blue and alpha.
  uint16_t swizzle = 0;
  /// Whether the texels lie in 64 KiB sparse blocks (see `ImageLayout`) rather than in rows.
  bool paged = false;
  bool mipmapped = false;

  bool operator==(const ImageKey&) const = default;
};

/// How a sampler takes its coordinates. Vulkan allows no unnormalized ones on a cube.
enum class Coordinates : uint8_t {
  normalized,
  unnormalized,
  /// Normalized, and each face of a cube is addressed like a layer of a 2D image.
  nonSeamless,
};

/// The facts about a sampler that sampling code is specialised on.
struct SamplerKey {
  /// The VkSamplerAddressMode for each of u, v and w.
  std::array<uint8_t, 3> addressModes{};
  bool magnifyLinear = false;
  bool minifyLinear = false;
  bool mipmapLinear = false;
  Coordinates coordinates = Coordinates::normalized;
  /// The VkCompareOp of depth comparison.
  uint8_t compareOp = 0;
  bool anisotropic = false;
  /// The VkSamplerYcbcrModelConversion, for a multi-planar image.
  uint8_t colorModel = 0;
  /// Whether the Y'CbCr range is ITU_NARROW.
  bool narrowRange = false;
  /// Bit 0 for x and bit 1 for y: set where chroma samples lie on the even luma samples rather than
  /// between them.
  uint8_t cositedAxes = 0;

  bool operator==(const SamplerKey&) const = default;
};

/// All that the code of an image operation depends on besides the operation itself.
struct ImageState {
  ImageKey image;
  SamplerKey sampler;

  bool operator==(const ImageState&) const = default;
};

/// An image view or a buffer view. Sizes are those of the view's first level, in texels.
struct ImageDescriptor {
  Address address{};
  uint32_t width = 0;
  uint32_t height = 1;
  uint32_t depth = 1;
  uint32_t layers = 1;
  uint32_t levels = 1;
  uint32_t samples = 1;
  uint32_t layerPitch = 0;
  uint32_t samplePitch = 0;
  /// Each level's offset from `address`, in bytes.
  std::array<uint32_t, maxMipLevels + 1> levelOffsets{};
  ImageKey key;
  /// For a multi-planar view, each plane's offset from `address`, in bytes.
  std::array<uint32_t, 3> planeOffsets{};
  LifetimeToken lifetime = LifetimeToken::untracked;
};

/// The image that a null descriptor points to. Every size query on it gives zero.
inline constexpr ImageDescriptor nullImage{
    .height = 0, .depth = 0, .layers = 0, .levels = 0, .samples = 0};

struct SamplerDescriptor {
  float lodBias = 0;
  float minLod = 0;
  float maxLod = 0;
  float maxAnisotropy = 1;
  /// The bits of floats or of integers, as the sampler's border colour says.
  std::array<uint32_t, 4> border{};
  SamplerKey key;
  LifetimeToken lifetime = LifetimeToken::untracked;
};

/// The key of a view with one level, texels in rows, and the identity swizzle.
ImageKey plainImageKey(VkFormat format);

/// Describes an image view. `range` has no VK_REMAINING_* values, and its aspect is a single bit.
ImageDescriptor describeImage(Address image, const ImageLayout& layout, VkImageViewType type,
                              VkFormat format, const VkComponentMapping& swizzle,
                              VkImageSubresourceRange range);
ImageDescriptor describeTexelBuffer(Address first, uint64_t bytes, VkFormat format);
SamplerDescriptor describeSampler(const VkSamplerCreateInfo& info);
/// Adds a Y'CbCr conversion to a sampler. Pass the conversion's swizzle to `describeImage`.
void addConversion(SamplerDescriptor& sampler,
                   const VkSamplerYcbcrConversionCreateInfo& conversion);

/// One array element of one binding. A descriptor set is an array of these, zeroed at first.
/// `state` copies the view's and the sampler's keys, so that choosing a shader variant follows no
/// pointer to an object that the shader never reads and the program has destroyed.
struct Descriptor {
  /// For a view, a copy of its address.
  Address buffer{};
  uint32_t bufferBytes = 0;
  /// Of the buffer or the view. Only instrumented shaders read the two lifetimes.
  LifetimeToken lifetime = LifetimeToken::none;
  const ImageDescriptor* image = nullptr;
  const SamplerDescriptor* sampler = nullptr;
  ImageState state;
  LifetimeToken samplerLifetime = LifetimeToken::none;

  void setImage(const ImageDescriptor& view) {
    buffer = view.address;
    lifetime = view.lifetime;
    image = &view;
    state.image = view.key;
  }
  void setSampler(const SamplerDescriptor& filter) {
    samplerLifetime = filter.lifetime;
    sampler = &filter;
    state.sampler = filter.key;
  }
};

/// Everything that is bound for a draw or a dispatch.
struct Bindings {
  std::array<const Descriptor*, maxDescriptorSets> sets{};
  std::array<uint32_t, maxDynamicBuffers> dynamicOffsets{};
  std::array<std::byte, maxPushConstantBytes> pushConstants{};
};

}  // namespace tandem::jit
