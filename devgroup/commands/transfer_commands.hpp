// Copies, fills, clears, blits and resolves.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/address.hpp"
#include "devgroup/memory/image_part.hpp"
#include "rasterizer/transfer/transfer.hpp"

namespace tandem::group {

class Executor;

/// One plane of one mip level of an image.
struct ImagePlane {
  ImagePart part;
  PlaneId id;
};

/// Texels in a buffer.
struct BufferPlane {
  Address address{};
  /// The size and pitches. Its `base` is null, since each device has its own.
  Surface shape;
};

struct CopyBuffer {
  Address target{};
  Address source{};
  uint64_t bytes = 0;

  void replay(Executor& executor) const;
};

struct UpdateBuffer {
  Address target{};
  std::span<const std::byte> data;

  void replay(Executor& executor) const;
};

struct FillBuffer {
  Address target{};
  uint64_t bytes = 0;
  uint32_t word = 0;

  void replay(Executor& executor) const;
};

/// A copy between two images, or between an image and a buffer.
template <class Target, class Source>
struct CopyTexels {
  Target target;
  Source source;
  raster::CopyRegion region;

  void replay(Executor& executor) const;
};

/// Follows a copy into a compressed image that keeps its texels decoded too.
struct DecodeBlocks {
  ImagePart image;
  VkOffset3D offset{};
  VkExtent3D extent{};

  void replay(Executor& executor) const;
};

struct ResolveImage {
  ImagePlane target;
  ImagePlane source;
  raster::CopyRegion region;

  void replay(Executor& executor) const;
};

struct BlitImage {
  ImagePlane target;
  ImagePlane source;
  raster::BlitRegion region;

  void replay(Executor& executor) const;
};

struct ClearImage {
  ImagePlane target;
  uint32_t slices = 1;
  VkClearValue value{};

  void replay(Executor& executor) const;
};

}  // namespace tandem::group
