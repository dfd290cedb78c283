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

/// The command name under which findings report a render pass's loads, clears and stores.
constexpr const char* renderPassName = "a render pass";

constexpr uint32_t maxViews = 16;
constexpr uint32_t maxViewports = 16;

/// The common part of two rectangles, which is empty if they do not meet.
VkRect2D intersection(const VkRect2D& first, const VkRect2D& second);
bool encloses(const VkRect2D& outer, const VkRect2D& inner);
/// Such as "64x32 at (0, 16)".
std::string describe(const VkRect2D& area);

struct RenderAreas {
  VkRect2D whole{};
  /// The areas of VkDeviceGroupRenderPassBeginInfo, which replace `whole`. Empty, or one for each
  /// device.
  std::span<const VkRect2D> byDevice;
  /// The areas of VK_QCOM_multiview_per_view_render_areas, by view. They narrow the device's area.
  std::span<const VkRect2D> byView;

  VkRect2D of(DeviceIndex device, uint32_t view) const;
};

/// One aspect of an attachment. Its masks have a bit for each view, or bit 0 without multiview:
/// the views of a render pass object can begin and end in different subpasses.
struct RenderTarget {
  ImagePart image;
  uint32_t clearedViews = 0;
  VkClearValue clearValue{};
  /// The views whose load operation is DONT_CARE, and those whose store operation is.
  uint32_t unloadedViews = 0;
  uint32_t unstoredViews = 0;
  /// The views whose load operation is LOAD, and those whose store operation is STORE. The other
  /// views that keep their contents have no operation here, or NONE.
  uint32_t loadedViews = 0;
  uint32_t storedViews = 0;
  ImagePart resolveImage;
  VkResolveModeFlagBits resolveMode = VK_RESOLVE_MODE_NONE;
};

/// How a render pass object resolves a colour attachment: the average, or sample 0 for integers.
VkResolveModeFlagBits colorResolveMode(VkFormat format);

/// One render pass instance of dynamic rendering, or one subpass of a render pass object.
struct Rendering {
  /// How it follows the rendering before it.
  enum class Start : uint8_t { newInstance, nextSubpass, resumed };

  Start start = Start::newInstance;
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
