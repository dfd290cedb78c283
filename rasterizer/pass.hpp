// One view of one render pass on one device. A flush runs geometry/, which turns the queued draws
// into binned triangles, and then tiles/, which draws them.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <memory>

#include "base/image_layout.hpp"
#include "rasterizer/scheduling/worker_pool.hpp"
#include "rasterizer/state/draw.hpp"

namespace tandem::raster {

class CoverageRecorder;

struct Attachment {
  /// The attachment's texels, or null if it is unused. It starts at the first layer to draw to, and
  /// has the view's format.
  Surface surface;
  /// Whether the pass starts from `clearValue`. If not, the contents are loaded.
  bool clear = false;
  VkClearValue clearValue{};
  /// Whether the load operation is DONT_CARE. The attachment may still be cleared, to poison.
  bool undefined = false;
  /// Whether the result is stored. If not, memory holds the old contents, the new, or a mix of both
  /// afterwards.
  bool store = true;
  /// Null where there is no resolve.
  Surface resolveTarget;
  VkResolveModeFlagBits resolveMode = VK_RESOLVE_MODE_NONE;
};

struct PassDescription {
  /// The render area. No pixel outside it is read or written. It may be empty.
  VkRect2D area{};
  uint32_t layers = 1;
  uint32_t viewIndex = 0;
  std::array<Attachment, jit::maxColorAttachments> colors{};
  Attachment depth;
  Attachment stencil;
  /// Set while the pass is checked.
  CoverageRecorder* coverageRecorder = nullptr;
};

/// Collects draws and clears, and carries them out tile by tile. Input attachments are read from
/// memory, so they show what was there at the last flush.
class Pass {
 public:
  Pass(WorkerPool& workers, const PassDescription& description);
  /// Drops work that was not flushed.
  ~Pass();
  Pass(const Pass&) = delete;
  Pass& operator=(const Pass&) = delete;

  /// These two queue a draw and a clear, both clipped to the render area. `perDevice` is as in
  /// `Draw`.
  void draw(const Draw& draw);
  void clear(const VkClearAttachment& what, const VkClearRect& where, bool perDevice);

  /// Brings memory up to date with all work so far: for a barrier or a query result in the pass.
  void flush();
  /// Flushes, honouring `store`, and resolves.
  void finish();

 private:
  class Queue;
  std::unique_ptr<Queue> queue_;
};

}  // namespace tandem::raster
