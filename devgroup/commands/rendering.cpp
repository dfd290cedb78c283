#include "devgroup/commands/rendering.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/format.hpp"
#include "devgroup/execution/executor.hpp"
#include "rasterizer/state/draw.hpp"
#include "rasterizer/transfer/transfer.hpp"

namespace tandem::group {
namespace {

int64_t right(const VkRect2D& area) { return int64_t{area.offset.x} + area.extent.width; }
int64_t bottom(const VkRect2D& area) { return int64_t{area.offset.y} + area.extent.height; }
bool isEmpty(const VkRect2D& area) { return area.extent.width == 0 || area.extent.height == 0; }

/// Describes one view of a pass as this device sees it.
class ViewBuilder {
 public:
  ViewBuilder(Executor& executor, const Rendering& rendering, uint32_t view)
      : executor_{executor}, view_{view} {
    constexpr VkRect2D largest{{0, 0}, {raster::maxFramebufferSide, raster::maxFramebufferSide}};
    pass_.area = intersection(rendering.areas.of(executor.device(), view), largest);
    pass_.layers = rendering.viewMask != 0 ? 1 : rendering.layers;
    pass_.viewIndex = view;
    for (size_t index = 0; index < rendering.colors.size(); ++index)
      pass_.colors[index] = attachment(rendering.colors[index], VK_IMAGE_ASPECT_COLOR_BIT);
    pass_.depth = attachment(rendering.depth, VK_IMAGE_ASPECT_DEPTH_BIT);
    pass_.stencil = attachment(rendering.stencil, VK_IMAGE_ASPECT_STENCIL_BIT);
  }

  const raster::PassDescription& pass() const { return pass_; }

 private:
  raster::Attachment attachment(const RenderTarget& target, VkImageAspectFlags aspect) {
    if (!target.image) return {};
    const auto applies = [this](uint32_t views) { return ((views >> view_) & 1U) != 0; };
    raster::Attachment result{.surface = surface(target.image, aspect),
                              .clear = applies(target.clearedViews),
                              .clearValue = target.clearValue,
                              .undefined = applies(target.unloadedViews),
                              .store = !applies(target.unstoredViews)};
    if (result.undefined && executor_.group().poisons()) {
      result.clear = true;
      result.clearValue = poisonValue(result.surface.format, executor_.device());
    }
    if (target.resolveImage && target.resolveMode != VK_RESOLVE_MODE_NONE) {
      result.resolveTarget = surface(target.resolveImage, aspect);
      result.resolveMode = target.resolveMode;
    }
    return result;
  }

  /// Also narrows the pass to the surface, so that a wrong area cannot reach other memory.
  Surface surface(ImagePart part, VkImageAspectFlags aspect) {
    const Surface first = executor_.surface(part, aspect);
    if (view_ >= first.slices) {
      pass_.area = {};
      return first;
    }
    pass_.area = intersection(pass_.area, {{0, 0}, {first.width, first.height}});
    pass_.layers = std::min(pass_.layers, first.slices - view_);
    part.firstSlice += view_;
    return view_ == 0 ? first : executor_.surface(part, aspect);
  }

  Executor& executor_;
  uint32_t view_;
  raster::PassDescription pass_;
};

void poisonUnstored(Executor& executor, const raster::PassDescription& pass) {
  const auto poison = [&](const raster::Attachment& attachment) {
    if (!attachment.surface || attachment.store || isEmpty(pass.area)) return;
    raster::clearTexels(executor.workers(), attachment.surface,
                        {pass.area.offset.x, pass.area.offset.y, 0},
                        {pass.area.extent.width, pass.area.extent.height, pass.layers},
                        poisonValue(attachment.surface.format, executor.device()));
  };
  std::ranges::for_each(pass.colors, poison);
  poison(pass.depth);
  poison(pass.stencil);
}

}  // namespace

VkRect2D intersection(const VkRect2D& first, const VkRect2D& second) {
  const VkOffset2D corner{std::max(first.offset.x, second.offset.x),
                          std::max(first.offset.y, second.offset.y)};
  const int64_t width = std::min(right(first), right(second)) - corner.x;
  const int64_t height = std::min(bottom(first), bottom(second)) - corner.y;
  if (width <= 0 || height <= 0) return {};
  return {corner, {static_cast<uint32_t>(width), static_cast<uint32_t>(height)}};
}

bool encloses(const VkRect2D& outer, const VkRect2D& inner) {
  return isEmpty(inner) || (inner.offset.x >= outer.offset.x && right(inner) <= right(outer) &&
                            inner.offset.y >= outer.offset.y && bottom(inner) <= bottom(outer));
}

std::string describe(const VkRect2D& area) {
  return fmt::format("{}x{} at ({}, {})", area.extent.width, area.extent.height, area.offset.x,
                     area.offset.y);
}

VkRect2D RenderAreas::of(DeviceIndex device, uint32_t view) const {
  const VkRect2D area = byDevice.empty() ? whole : byDevice[number(device)];
  return view < byView.size() ? intersection(area, byView[view]) : area;
}

VkResolveModeFlagBits colorResolveMode(VkFormat format) {
  return formatInfo(format).isInteger() ? VK_RESOLVE_MODE_SAMPLE_ZERO_BIT
                                        : VK_RESOLVE_MODE_AVERAGE_BIT;
}

void BeginRendering::replay(Executor& executor) const {
  EndRendering::replay(executor);
  QueueObserver* observer = executor.observe(renderPassName);
  if (!rendering.areas.byDevice.empty()) executor.yieldTurn();
  for (const uint32_t view : setPositions(drawnViews(rendering.viewMask))) {
    ActiveView added{ViewBuilder{executor, rendering, view}.pass(),
                     rendering.areas.of(executor.device(), view), executor.executingDevices()};
    if (observer != nullptr)
      added.observer = observer->observePass(rendering, added.description, added.givenArea);
    added.pass = std::make_unique<raster::Pass>(executor.workers(), added.description);
    executor.views().push_back(std::move(added));
  }
}

void EndRendering::replay(Executor& executor) {
  if (!executor.views().empty()) executor.observe(renderPassName);
  for (const ActiveView& view : executor.views()) view.pass->finish();
  for (const ActiveView& view : executor.views()) {
    if (view.observer) view.observer->onFlush(true);
    if (executor.group().poisons()) poisonUnstored(executor, view.description);
  }
  executor.views().clear();
  executor.flush();
}

void FlushRendering::replay(Executor& executor) { executor.flush(); }

void ClearAttachments::replay(Executor& executor) const {
  if (executor.discarding()) return;
  executor.observe("vkCmdClearAttachments");
  for (const ActiveView& view : executor.views()) {
    for (const VkClearRect& where : rectangles) {
      if (!encloses(view.givenArea, where.rect)) {
        executor.group().reporter().error(
            "VUID-vkCmdClearAttachments-pRects-00016", executor.debugInfo(),
            fmt::format("the rectangle {} leaves the render area of device {}, {}",
                        describe(where.rect), number(executor.device()), describe(view.givenArea)));
      }
      for (const VkClearAttachment& what : attachments)
        view.pass->clear(what, where, executor.executingDevices() != view.executingDevices);
    }
  }
}

}  // namespace tandem::group
