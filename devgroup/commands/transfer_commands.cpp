#include "devgroup/commands/transfer_commands.hpp"

#include <algorithm>
#include <cstdlib>
#include <type_traits>

#include "base/bits.hpp"
#include "base/format.hpp"
#include "devgroup/execution/executor.hpp"

namespace tandem::group {
namespace {

TexelBox texelsOf(const Executor& executor, const ImagePlane& plane, VkOffset3D offset,
                  VkExtent3D extent) {
  return {plane.part.image, executor.surface(plane.part, plane.id), offset, extent};
}

TexelBox texelsOf(const Executor& executor, const BufferPlane& plane, VkOffset3D offset,
                  VkExtent3D extent) {
  TexelBox texels{plane.address, plane.shape, offset, extent};
  texels.surface.base = executor.resolve(plane.address);
  return texels;
}

/// The blocks between two corners that are given in texels. `margin` widens each axis.
TexelBox between(const Executor& executor, const ImagePlane& plane,
                 const std::array<VkOffset3D, 2>& corners, VkOffset3D margin = {}) {
  TexelBox texels = texelsOf(executor, plane, {}, {});
  const auto span = [&](int32_t VkOffset3D::* axis, uint32_t& length, uint32_t size, int32_t side) {
    const auto [low, high] = std::minmax(corners[0].*axis, corners[1].*axis);
    const int32_t end =
        std::min(divideRoundingUp(high + margin.*axis, side), static_cast<int32_t>(size));
    texels.offset.*axis = std::max(low - margin.*axis, 0) / side;
    length = static_cast<uint32_t>(std::max(end - texels.offset.*axis, 0));
  };
  const int32_t side = formatInfo(texels.surface.format).blockSide;
  span(&VkOffset3D::x, texels.extent.width, texels.surface.width, side);
  span(&VkOffset3D::y, texels.extent.height, texels.surface.height, side);
  span(&VkOffset3D::z, texels.extent.depth, texels.surface.slices, 1);
  return texels;
}

/// A linear filter reaches one texel past the source rectangle where it magnifies.
VkOffset3D filterMargin(const raster::BlitRegion& region) {
  VkOffset3D margin{};
  for (const auto axis : {&VkOffset3D::x, &VkOffset3D::y, &VkOffset3D::z}) {
    const auto length = [axis](const auto& corners) {
      return std::abs(corners[1].*axis - corners[0].*axis);
    };
    if (region.filter == VK_FILTER_LINEAR && length(region.to) > length(region.from))
      margin.*axis = 1;
  }
  return margin;
}

}  // namespace

void CopyBuffer::replay(Executor& executor) const {
  if (QueueObserver* observer = executor.observe("vkCmdCopyBuffer"))
    observer->onCopy(target, source, bytes);
  raster::copyBytes(executor.workers(), executor.resolve(target),
                    {executor.resolve(source), bytes});
}

void UpdateBuffer::replay(Executor& executor) const {
  if (QueueObserver* observer = executor.observe("vkCmdUpdateBuffer"))
    observer->onAccess(AccessKind::write, StageAccess::clearWrite, target, data.size());
  raster::copyBytes(executor.workers(), executor.resolve(target), data);
}

void FillBuffer::replay(Executor& executor) const {
  if (QueueObserver* observer = executor.observe("vkCmdFillBuffer"))
    observer->onAccess(AccessKind::write, StageAccess::clearWrite, target, bytes);
  raster::fillWords(executor.workers(), {executor.resolve(target), bytes}, word);
}

template <class Target, class Source>
void CopyTexels<Target, Source>::replay(Executor& executor) const {
  constexpr const char* name = std::is_same_v<Target, BufferPlane>   ? "vkCmdCopyImageToBuffer"
                               : std::is_same_v<Source, BufferPlane> ? "vkCmdCopyBufferToImage"
                                                                     : "vkCmdCopyImage";
  const TexelBox to = texelsOf(executor, target, region.to, region.extent);
  const TexelBox from = texelsOf(executor, source, region.from, region.extent);
  if (QueueObserver* observer = executor.observe(name)) observer->onCopy(to, from);
  raster::copyTexels(executor.workers(), to.surface, from.surface, region);
}

template struct CopyTexels<ImagePlane, ImagePlane>;
template struct CopyTexels<ImagePlane, BufferPlane>;
template struct CopyTexels<BufferPlane, ImagePlane>;

void DecodeBlocks::replay(Executor& executor) const {
  constexpr int32_t side = 4;
  const auto [width, height, depth] = std::bit_cast<VkOffset3D>(extent);
  const TexelBox decoded =
      between(executor, {image, decodedPlane},
              {{{offset.x * side, offset.y * side, offset.z},
                {(offset.x + width) * side, (offset.y + height) * side, offset.z + depth}}});
  if (QueueObserver* observer = executor.observe("a copy to a compressed image"))
    observer->onAccess(AccessKind::copyTo, StageAccess::copyWrite, decoded);
  raster::decodeBlocks(executor.workers(), decoded.surface,
                       executor.surface(image, VK_IMAGE_ASPECT_COLOR_BIT), offset, extent);
}

void ResolveImage::replay(Executor& executor) const {
  const TexelBox to = texelsOf(executor, target, region.to, region.extent);
  const TexelBox from = texelsOf(executor, source, region.from, region.extent);
  if (QueueObserver* observer = executor.observe("vkCmdResolveImage")) {
    observer->onAccess(AccessKind::read, StageAccess::resolveRead, from);
    observer->onAccess(AccessKind::write, StageAccess::resolveWrite, to);
  }
  raster::resolveTexels(executor.workers(), to.surface, from.surface, region);
}

void BlitImage::replay(Executor& executor) const {
  const TexelBox to = between(executor, target, region.to);
  const TexelBox from = between(executor, source, region.from, filterMargin(region));
  if (QueueObserver* observer = executor.observe("vkCmdBlitImage")) {
    observer->onAccess(AccessKind::read, StageAccess::blitRead, from);
    observer->onAccess(AccessKind::write, StageAccess::blitWrite, to);
  }
  raster::blitTexels(executor.workers(), to.surface, from.surface, region);
}

void ClearImage::replay(Executor& executor) const {
  TexelBox all = texelsOf(executor, target, {}, {});
  all.extent = {all.surface.width, all.surface.height, slices};
  if (QueueObserver* observer = executor.observe(target.id.aspect == VK_IMAGE_ASPECT_COLOR_BIT
                                                     ? "vkCmdClearColorImage"
                                                     : "vkCmdClearDepthStencilImage"))
    observer->onAccess(AccessKind::write, StageAccess::clearWrite, all);
  raster::clearTexels(executor.workers(), all.surface, {}, all.extent, value);
}

}  // namespace tandem::group
