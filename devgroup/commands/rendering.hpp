// Render pass instances: what is drawn to, and the area of each device and view.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <span>
#include <string>

#include "devgroup/mask.hpp"
#include "devgroup/memory/image_part.hpp"
#include "jit/pipeline_state.hpp"

namespace tandem::group {

class Executor;

/// What findings call its loads, clears and stores.
constexpr const char* renderPassName = "a render pass";

constexpr uint32_t maxViews = 16;
constexpr uint32_t maxViewports = 16;

/// Empty if they do not meet.
VkRect2D intersection(const VkRect2D& first, const VkRect2D& second);
bool encloses(const VkRect2D& outer, const VkRect2D& inner);
/// For messages.
std::string describe(const VkRect2D& area);

struct RenderAreas {
  VkRect2D whole{};
  /// Empty, or one for each device. They replace `whole`.
  std::span<const VkRect2D> byDevice;
  /// Indexed by view. They narrow the device's area.
  std::span<const VkRect2D> byView;

  VkRect2D of(DeviceIndex device, uint32_t view) const;
};

/// One aspect of an attachment. Its masks have a bit for each view, or bit 0 without multiview:
/// the views of a render pass object can begin and end in different subpasses.
struct RenderTarget {
  ImagePart image;
  uint32_t clearedViews = 0;
  VkClearValue clearValue{};
  /// Views whose contents do not matter before the pass, and after it.
  uint32_t unloadedViews = 0;
  uint32_t unstoredViews = 0;
  /// Its store operation is NONE.
  bool leavesUndrawn = false;
  ImagePart resolveImage;
  VkResolveModeFlagBits resolveMode = VK_RESOLVE_MODE_NONE;
};

/// The average, unless the format holds integers.
VkResolveModeFlagBits colorResolveMode(VkFormat format);

struct Rendering {
  RenderAreas areas;
  /// Zero without multiview.
  uint32_t viewMask = 0;
  uint32_t layers = 1;
  std::array<RenderTarget, jit::maxColorAttachments> colors{};
  RenderTarget depth;
  RenderTarget stencil;
};

/// The views to draw: view 0 alone without multiview.
constexpr uint32_t drawnViews(uint32_t viewMask) { return viewMask != 0 ? viewMask : 1; }

struct BeginRendering {
  Rendering rendering;

  void replay(Executor& executor) const;
};

struct EndRendering {
  static void replay(Executor& executor);
};

/// Writes the pass's clears and draws so far to memory, where samplers can read them. It is the
/// driver's own command, and no dependency of the program's.
struct FlushRendering {
  static void replay(Executor& executor);
};

struct ClearAttachments {
  std::span<const VkClearAttachment> attachments;
  std::span<const VkClearRect> rectangles;

  void replay(Executor& executor) const;
};

}  // namespace tandem::group
