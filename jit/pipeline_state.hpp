// The limits and the fixed-function state that generated code is specialised on. The structures
// have no padding, so their bytes serve as cache keys.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>

namespace tandem::jit {

/// The largest side of a framebuffer or a viewport, in pixels. The guard band and the range of the
/// edge functions depend on it.
constexpr uint32_t maxFramebufferSide = 16384;
constexpr uint32_t maxWorkgroupInvocations = 1024;
constexpr uint32_t maxColorAttachments = 8;
constexpr uint32_t maxVertexAttributes = 32;
constexpr uint32_t maxVertexBindings = 32;
/// The most locations, of four components each, that pass between stages.
constexpr uint32_t maxVaryingLocations = 32;
/// The most clip and cull distances, together.
constexpr uint32_t maxDistances = 8;
constexpr uint32_t maxSamples = 8;
constexpr uint32_t maxPatchVertices = 32;
constexpr uint32_t maxStreams = 4;
constexpr uint32_t maxFeedbackBuffers = 4;
constexpr uint32_t maxGeometryVertices = 256;
constexpr uint32_t maxGeometryInvocations = 32;

struct VertexAttribute {
  /// VK_FORMAT_UNDEFINED where the location has no attribute.
  VkFormat format = VK_FORMAT_UNDEFINED;
  uint32_t binding = 0;
  uint32_t offset = 0;
  VkVertexInputRate rate = VK_VERTEX_INPUT_RATE_VERTEX;
  /// How many consecutive instances read the same element. 0 means that all do.
  uint32_t divisor = 1;
};

/// A pipeline's vertex attributes, indexed by location.
using VertexInput = std::array<VertexAttribute, maxVertexAttributes>;

struct ColorOutput {
  /// VK_FORMAT_UNDEFINED where the attachment is unused.
  VkFormat format = VK_FORMAT_UNDEFINED;
  VkPipelineColorBlendAttachmentState blend{};
};

struct FragmentOutput {
  std::array<ColorOutput, maxColorAttachments> colors{};
  VkBool32 logicOpEnable = VK_FALSE;
  VkLogicOp logicOp = VK_LOGIC_OP_COPY;
  uint32_t samples = 1;
  VkSampleMask sampleMask = ~0U;
  /// Set where sample shading is enabled and its fraction asks for more than one sample.
  VkBool32 sampleShading = VK_FALSE;
  VkBool32 alphaToCoverage = VK_FALSE;
  VkBool32 alphaToOne = VK_FALSE;
};

}  // namespace tandem::jit
