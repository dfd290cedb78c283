// The second phase of a pass: each tile is loaded or cleared, drawn to, resolved and stored while
// it stays in one core's cache.
#pragma once

#include <array>

#include "rasterizer/geometry/geometry.hpp"
#include "rasterizer/pass.hpp"

namespace tandem::raster {

/// A pass's attachments by number: the colours, then these two.
constexpr uint32_t depthAttachment = jit::maxColorAttachments;
constexpr uint32_t stencilAttachment = depthAttachment + 1;
constexpr uint32_t attachmentCount = stencilAttachment + 1;

const Attachment& attachmentOf(const PassDescription& pass, uint32_t number);

/// The texel that a clear writes. The surface's format says which member of `value` is meant.
TexelWords packClearValue(const Surface& surface, const VkClearValue& value);

/// One round of a pass, as `Geometry` describes them.
struct Round {
  /// Null where there are no commands.
  const Geometry* geometry = nullptr;
  /// Attachments are cleared in the first round of a pass, and resolved in the last.
  bool first = false;
  bool last = false;
};

/// Draws one round's bins into every tile of the render area, on the workers.
void drawTiles(WorkerPool& workers, const PassDescription& pass, const Round& round);

}  // namespace tandem::raster
