// Where each texel of an image lies in its memory.
//
// An image is one plane, a depth plane and then a stencil plane, or the planes of a multi-planar
// format. A plane is a run of layers,
// a layer a run of mip levels, a level a run of depth slices or of samples, and those are tight
// rows of texels. A paged image instead has each slice as rows of the standard 64 KiB sparse
// blocks, with tight rows inside each, so that its pages can come from different memory.
#pragma once

#include <vulkan/vulkan_core.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

namespace tandem {

constexpr uint32_t maxMipLevels = 15;
constexpr uint32_t pageBytes = 65536;
/// Generated code reaches a texel by a signed 32-bit offset.
constexpr uint64_t maxImageBytes = uint64_t{1} << 31;

/// The standard 2D sparse block for a texel size, in texels.
VkExtent2D pageExtent(uint32_t texelBytes);

/// One mip level of one plane, from some layer on, in one device's memory. It also describes the
/// buffer side of a copy. Coordinates count blocks where the format is compressed.
struct Surface {
  std::byte* base = nullptr;
  VkFormat format = VK_FORMAT_UNDEFINED;
  uint32_t texelBytes = 0;
  uint32_t width = 0;
  uint32_t height = 0;
  /// Depth slices of a 3D image, layers of any other.
  uint32_t slices = 1;
  uint32_t samples = 1;
  /// In a paged surface, the pitch inside a page.
  size_t rowPitch = 0;
  size_t slicePitch = 0;
  size_t samplePitch = 0;
  /// Zero unless the surface is paged.
  VkExtent2D page{};

  explicit operator bool() const { return base != nullptr; }

  std::byte* texel(uint32_t x, uint32_t y, uint32_t slice = 0, uint32_t sample = 0) const {
    std::byte* start = base + slice * slicePitch + sample * samplePitch;
    if (page.width != 0) {
      const size_t pagesAcross = (width + page.width - 1) / page.width;
      start += (y / page.height * pagesAcross + x / page.width) * pageBytes;
      x %= page.width;
      y %= page.height;
    }
    return start + y * rowPitch + size_t{x} * texelBytes;
  }

  /// How many of `wanted` texels from column `x` on follow each other in memory.
  uint32_t runLength(uint32_t x, uint32_t wanted) const {
    return page.width == 0 ? wanted : std::min(wanted, page.width - x % page.width);
  }
};

/// Cuts a row of `width` texels, which starts at the given columns of two surfaces, into runs that
/// are contiguous in both. Calls `visit(x, texels)` for each, with x counted from the row's start.
template <class Visit>
void forEachContiguousRun(const Surface& one, uint32_t oneColumn, const Surface& other,
                          uint32_t otherColumn, uint32_t width, const Visit& visit,
                          uint32_t maxTexels = UINT32_MAX) {
  for (uint32_t x = 0, texels = 0; x < width; x += texels) {
    texels = one.runLength(oneColumn + x,
                           other.runLength(otherColumn + x, std::min(width - x, maxTexels)));
    visit(x, texels);
  }
}

/// What decides an image's layout in memory.
struct ImageShape {
  VkFormat format = VK_FORMAT_UNDEFINED;
  VkImageType type = VK_IMAGE_TYPE_2D;
  VkExtent3D extent{1, 1, 1};
  uint32_t levels = 1;
  uint32_t layers = 1;
  uint32_t samples = 1;
  /// Laid out in sparse blocks, as sparse-resident and split-instance images are.
  bool paged = false;
  /// For a compressed image that nothing but copies can write to: it also holds its texels
  /// decoded, which samples ten times as fast.
  bool keepsDecoded = false;
  /// Adds a cache line at the end. Filters load, and then ignore, the texel after the last, and
  /// imported memory may end there.
  bool padded = false;
};

/// Names one plane of an image's memory.
struct PlaneId {
  /// `aspect` is a single bit.
  constexpr PlaneId(VkImageAspectFlags aspect = 0, bool decoded = false)
      : aspect{aspect}, decoded{decoded} {}
  bool operator==(const PlaneId&) const = default;

  VkImageAspectFlags aspect;
  /// Set for the decoded texels that a compressed image keeps beside its blocks.
  bool decoded;
};

constexpr PlaneId decodedPlane{VK_IMAGE_ASPECT_COLOR_BIT, true};

/// Where a byte of an image lies. Coordinates are those of a `Surface`.
struct TexelPosition {
  PlaneId plane;
  uint32_t level = 0;
  uint32_t slice = 0;
  uint32_t x = 0;
  uint32_t y = 0;
  /// The offset of the first texel of this slice and sample.
  uint64_t sliceStart = 0;
  /// The size and pitches of the mip level. Its `base` is null.
  Surface shape;
};

class ImageLayout {
 public:
  explicit ImageLayout(const ImageShape& shape);

  const ImageShape& shape() const { return shape_; }
  uint64_t bytes() const { return bytes_; }
  /// The size of a mip level in texels, also where the format is compressed.
  VkExtent3D levelExtent(uint32_t level, VkImageAspectFlags aspect = 0) const;
  /// The size of a mip level in texel blocks, which are texels unless the format is compressed.
  VkExtent3D levelBlocks(uint32_t level, VkImageAspectFlags aspect) const;
  VkSubresourceLayout subresource(PlaneId id, uint32_t level, uint32_t layer) const;
  /// For a 3D image, `firstSlice` is a depth slice; for others, a layer.
  Surface surface(std::byte* image, PlaneId id, uint32_t level, uint32_t firstSlice) const;
  /// Finds the texel that holds the byte at `offset`. Padding counts as the nearest texel before
  /// it.
  TexelPosition locate(uint64_t offset) const;

 private:
  struct Plane {
    PlaneId id;
    VkFormat format = VK_FORMAT_UNDEFINED;
    uint64_t offset = 0;
    uint64_t layerPitch = 0;
    std::array<uint64_t, maxMipLevels> levelOffsets{};
  };

  void addPlane(Plane& plane, PlaneId id, VkFormat format);
  const Plane& plane(PlaneId id) const;
  /// A level's shape and pitches, without a place in memory.
  Surface levelSurface(const Plane& plane, uint32_t level) const;

  ImageShape shape_;
  std::array<Plane, 3> planes_{};
  uint64_t bytes_ = 0;
};

}  // namespace tandem
