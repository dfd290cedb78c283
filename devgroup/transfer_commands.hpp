// Copies, fills, clears, blits and resolves.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/address.hpp"
#include "devgroup/executor.hpp"
#include "devgroup/image_part.hpp"
#include "rasterizer/transfer.hpp"

namespace tandem::group {

struct ImagePlane {
  ImagePart part;
  /// A single bit.
  VkImageAspectFlags aspect = 0;

  Surface on(const Executor& executor) const { return executor.surface(part, aspect); }
};

/// Texels in a buffer.
struct BufferPlane {
  Address address{};
  /// All but its base.
  Surface shape;

  Surface on(const Executor& executor) const {
    Surface result = shape;
    result.base = executor.resolve(address);
    return result;
  }
};

struct CopyBuffer {
  Address target{};
  Address source{};
  uint64_t bytes = 0;

  void replay(Executor& executor) const {
    raster::copyBytes(executor.engine(), executor.resolve(target),
                      {executor.resolve(source), bytes});
  }
};

struct UpdateBuffer {
  Address target{};
  std::span<const std::byte> data;

  void replay(Executor& executor) const {
    raster::copyBytes(executor.engine(), executor.resolve(target), data);
  }
};

struct FillBuffer {
  Address target{};
  uint64_t bytes = 0;
  uint32_t word = 0;

  void replay(Executor& executor) const {
    raster::fillWords(executor.engine(), {executor.resolve(target), bytes}, word);
  }
};

template <class Target, class Source>
struct CopyTexels {
  Target target;
  Source source;
  raster::CopyRegion region;

  void replay(Executor& executor) const {
    raster::copyTexels(executor.engine(), target.on(executor), source.on(executor), region);
  }
};

/// Follows a copy into a compressed image that keeps its texels decoded too.
struct DecodeBlocks {
  ImagePart image;
  VkOffset3D offset{};
  VkExtent3D extent{};

  void replay(Executor& executor) const {
    raster::decodeBlocks(executor.engine(), executor.surface(image, decodedAspect),
                         executor.surface(image, VK_IMAGE_ASPECT_COLOR_BIT), offset, extent);
  }
};

struct ResolveImage {
  ImagePlane target;
  ImagePlane source;
  raster::CopyRegion region;

  void replay(Executor& executor) const {
    raster::resolveTexels(executor.engine(), target.on(executor), source.on(executor), region);
  }
};

struct BlitImage {
  ImagePlane target;
  ImagePlane source;
  raster::BlitRegion region;

  void replay(Executor& executor) const {
    raster::blitTexels(executor.engine(), target.on(executor), source.on(executor), region);
  }
};

struct ClearImage {
  ImagePlane target;
  uint32_t slices = 1;
  VkClearValue value{};

  void replay(Executor& executor) const {
    const Surface surface = target.on(executor);
    raster::clearTexels(executor.engine(), surface, {}, {surface.width, surface.height, slices},
                        value);
  }
};

}  // namespace tandem::group
