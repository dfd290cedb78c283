// Records, for the checker, which pixels the draws of a pass cover.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <span>
#include <vector>

#include "rasterizer/tiles/tiles.hpp"

namespace tandem::raster {

/// Workers add to it while the pass is flushed. A draw is known by the `site` of its
/// `InstrumentationContext`.
class CoverageRecorder {
 public:
  /// A set of pixels in each layer of the pass's area.
  class Pixels {
   public:
    /// Calls `visit` with the rows of pixels that are set.
    void forEachRun(const std::function<void(VkOffset3D first, uint32_t count)>& visit) const;
    /// The site of one of the draws that set the pixels.
    uint32_t site() const { return site_; }

   private:
    friend class CoverageRecorder;
    using Tile = std::array<uint64_t, jit::tileSide>;

    Tile& at(uint32_t tileX, uint32_t tileY, uint32_t layer);

    Bounds tiles_;
    std::vector<Tile> rows_;
    std::atomic<uint32_t> site_ = 0;
  };

  /// `recorded` has a bit for each attachment whose `drawn` and `needed` pixels are wanted, and
  /// `recordsPerDevice` asks for `drawnPerDevice`.
  CoverageRecorder(const PassDescription& pass, uint32_t recorded, bool recordsPerDevice);

  /// The pixels of an attachment that were drawn, and those that a test or a blend read before they
  /// were. `attachment` is as `attachmentOf` numbers them.
  const Pixels& drawn(uint32_t attachment) const { return drawn_.at(attachment); }
  const Pixels& needed(uint32_t attachment) const { return needed_.at(attachment); }
  /// A bit for each attachment that a draw or a clear may have written.
  uint32_t written() const { return written_; }
  /// The pixels of the draws and clears that are `perDevice`, and the attachments that those write.
  /// `clear` keeps both.
  const Pixels& drawnPerDevice() const { return drawnPerDevice_; }
  uint32_t writtenPerDevice() const { return writtenPerDevice_; }
  /// By draw, the bounds of its fragments that lie outside the render area.
  const std::map<uint32_t, Bounds>& outsideRenderArea() const { return outsideRenderArea_; }
  void clear();

  /// Takes triangles that were set up without regard to the area, and cuts them to `context`'s
  /// pixels. Returns how many remain.
  uint32_t confine(const jit::DrawContext& context, std::span<jit::Triangle> triangles);
  void add(const DrawCommand& draw, const jit::DrawContext& context, const jit::TileContext& tile,
           std::span<const uint32_t> triangles);
  void add(const ClearCommand& clear, const jit::TileContext& tile);

 private:
  Pixels::Tile maskOf(const Bounds& pixels, const jit::TileContext& tile) const;

  Bounds area_;
  /// A bit for each attachment that is recorded.
  uint32_t recorded_ = 0;
  std::array<Pixels, attachmentCount> drawn_;
  std::array<Pixels, attachmentCount> needed_;
  Pixels drawnPerDevice_;
  std::atomic<uint32_t> written_ = 0;
  std::atomic<uint32_t> writtenPerDevice_ = 0;
  std::mutex mutex_;
  std::map<uint32_t, Bounds> outsideRenderArea_;
};

}  // namespace tandem::raster
